"""The graphs that a fleet can be linked by."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from colme_dist.arrays import Flags, Indices, spans
from colme_dist.compiled import kernel
from colme_dist.errors import InputError
from colme_dist.scenario.graph import DEFAULT_DEGREE, NEAREST_DEGREE, GraphSettings
from colme_dist.world.draws import Key, uniforms
from colme_dist.world.regular import regular_peers


@dataclass(frozen=True)
class Graph:
    """Agent `a` has the neighbours `peers[start[a] : start[a + 1]]`, in ascending order."""

    start: Indices
    peers: Indices

    @property
    def degrees(self) -> Indices:
        return np.diff(self.start)

    @property
    def rows(self) -> Indices:
        """The row that each entry of `peers` is in."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.uint32), self.degrees)

    def edges(self) -> np.ndarray:
        """Each link once, as `from_edges` takes them."""
        return np.column_stack([self.rows, self.peers])[self.rows < self.peers]

    def matrix(self) -> Any:
        """As a SciPy adjacency matrix."""
        from scipy.sparse import csr_array

        entries = (np.ones(len(self.peers), np.bool_), self.peers.view(np.int32), self.start.view(np.int32))
        return csr_array(entries, shape=(len(self.start) - 1,) * 2)

    def links_of(self, ids: Indices) -> np.ndarray | slice:
        """Where these agents' links are. `ids` is ascending."""
        if len(ids) and ids[-1] - ids[0] + 1 == len(ids):
            return slice(self.start[ids[0]], self.start[ids[-1] + 1])
        return spans(self.start[ids], self.degrees[ids])

    def keeping(self, links: Flags) -> "Graph":
        return from_degrees(np.bincount(self.rows[links], minlength=len(self.degrees)), self.peers[links])

    def part(self, ids: Indices) -> "Graph":
        """These agents' rows."""
        return from_degrees(self.degrees[ids], self.peers[self.links_of(ids)])


def from_degrees(degrees: np.ndarray, peers: np.ndarray) -> Graph:
    start = np.zeros(len(degrees) + 1, np.uint32)
    np.cumsum(degrees, out=start[1:])
    return Graph(start, peers.astype(np.uint32, copy=False).ravel())


def from_edges(agents: int, edges: np.ndarray) -> Graph:
    """From distinct pairs of agents, each given in one direction."""
    first, second = edges.astype(np.int64).T
    rows, peers = np.divmod(
        np.sort(np.concatenate([first * agents + second, second * agents + first])), agents
    )
    return from_degrees(np.bincount(rows, minlength=agents), peers)


def while_room(pairs: np.ndarray, agents: int, most: int) -> np.ndarray:
    """The pairs that are kept if they are taken in order, while both agents have fewer than `most` links."""
    kept = np.empty(len(pairs), np.bool_)
    _take(pairs, np.full(agents, most), kept)
    return pairs[kept]


@kernel
def _take(pairs: Indices, room: np.ndarray, kept: Flags) -> None:
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        kept[i] = room[a] > 0 and room[b] > 0
        room[a] -= kept[i]
        room[b] -= kept[i]


def fit_graph(settings: GraphSettings, agents: int) -> tuple[GraphSettings, str | None]:
    """The settings with their defaults filled in for this fleet, and anything the user should know."""
    kind, degree = settings.kind, settings.degree
    if kind not in ("regular", "erdos-renyi", "ring", "nearest") and (kind != "geometric" or settings.radius):
        unused = f"graph.degree has no effect on this {kind} graph." if degree is not None else None
        return settings.model_copy(update={"degree": None}), unused
    if degree is None:
        usual = {"ring": 2, "nearest": NEAREST_DEGREE}.get(kind, DEFAULT_DEGREE)
        small = f"The fleet is too small for degree {usual}, so every agent is linked to every other."
        return settings.model_copy(
            update={"degree": min(usual, agents - 1)}
        ), small if agents <= usual else None
    if degree >= agents:
        raise InputError(
            f"{agents} agents cannot each have {degree} neighbours. Set graph.degree to {agents - 1} or less."
        )
    if degree % 2 and degree < agents - 1 and (kind == "ring" or (kind == "regular" and agents % 2)):
        raise InputError(
            f"No {kind} graph gives each of {agents} agents {degree} neighbours. "
            f"Set graph.degree to {degree - 1} or {degree + 1}."
        )
    return settings, None


def mean_degree(settings: GraphSettings, agents: int) -> float:
    """About how many neighbours an agent will have, for fitted settings that name no file."""
    if settings.radius and settings.degree is None:
        return (agents - 1) * min(math.pi * min(settings.radius, 1) ** 2, 1)
    return {"complete": agents - 1, "grid": min(4, agents - 1)}.get(settings.kind, settings.degree or 0)


def build_graph(settings: GraphSettings, agents: int, key: Key) -> Graph:
    """The graph for fitted settings that name no file."""
    kind, degree = settings.kind, settings.degree or 0
    if kind == "complete" or settings.degree == agents - 1:
        others = np.arange(agents - 1, dtype=np.uint32)
        return from_degrees(np.full(agents, agents - 1), others + (others >= np.arange(agents)[:, None]))
    if kind == "regular":
        return from_degrees(np.full(agents, degree), regular_peers(agents, degree, key))
    if kind == "erdos-renyi":
        return from_edges(agents, _erdos_renyi(agents, degree / (agents - 1), key))
    if kind == "ring":
        return from_edges(agents, _ring(agents, degree // 2))
    if kind == "grid":
        return from_edges(agents, _grid(agents))
    from scipy.spatial import KDTree

    places, radius = geometric_layout(settings, agents, key)
    return from_edges(agents, KDTree(places).query_pairs(radius, output_type="ndarray"))


def geometric_layout(settings: GraphSettings, agents: int, key: Key) -> tuple[np.ndarray, float]:
    """Each agent's x and y in the unit square, and the radio range, for fitted geometric settings."""
    places = uniforms(key, 2 * agents).reshape(agents, 2)
    places[:, 0].sort()  # numbered from west to east, neighbours share a shard and lie close in memory
    if settings.degree == agents - 1:
        return places, math.sqrt(2)  # the graph is complete
    return places, settings.radius or math.sqrt((settings.degree or 0) / math.pi / (agents - 1))


def _erdos_renyi(agents: int, chance: float, key: Key) -> np.ndarray:
    """Each pair is linked with this chance. Drawing the gaps between linked pairs takes one draw a link."""
    before = np.arange(agents, dtype=np.int64).cumsum()  # the pairs among the agents up to each
    pairs, count = np.empty(0, np.int64), int(chance * before[-1]) + 1
    while chance and pairs.max(initial=-1) < before[-1]:
        count += 1 + count // 8  # more draws start with the same ones
        pairs = (1 + (np.log(uniforms(key, count)) / math.log1p(-chance)).astype(np.int64)).cumsum() - 1
    pairs = pairs[pairs < before[-1]]
    later = np.searchsorted(before, pairs, side="right")
    return np.column_stack([pairs - before[later - 1], later])


def _ring(agents: int, reach: int) -> np.ndarray:
    first = np.repeat(np.arange(agents), reach)
    return np.column_stack([first, (first + np.tile(np.arange(1, reach + 1), agents)) % agents])


def _grid(agents: int) -> np.ndarray:
    width = math.isqrt(agents - 1) + 1
    across = np.flatnonzero(np.arange(1, agents) % width)
    down = np.arange(agents - width)
    return np.concatenate([np.column_stack([across, across + 1]), np.column_stack([down, down + width])])
