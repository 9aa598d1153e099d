"""A fleet that grows: it has more places than devices, and each newcomer takes the next one.

Every spare place is dealt links to earlier places at the start, so a newcomer's neighbours always exist,
however empty the fleet. Those links stay EMPTY until the place is taken: they carry nothing and count for
nothing. Agents that rewire are dealt none, and find their peers as the others do.
"""

from dataclasses import dataclass

import numpy as np

from colme_dist.arrays import Indices
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.agents import Agents
from colme_dist.method.links import reopen
from colme_dist.method.messages import EMPTY, Inbox
from colme_dist.method.overlay import NO_SLOTS, Overlay
from colme_dist.readers.recording import Growth
from colme_dist.scenario.graph import DEFAULT_DEGREE, GraphSettings
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.draws import Key, uniforms
from colme_dist.world.graphs import Graph, build_graph, from_edges


@dataclass
class FleetSize:
    """How many places are taken at the tick under way."""

    agents: int


def why_fixed(scenario: Scenario) -> str | None:
    """What keeps devices from joining a fleet, if anything does."""
    method, kind = scenario.method, scenario.graph.kind
    if method.algorithm == "colme":
        return "the algorithm is colme"
    if scenario.network.partitions:
        return "the network has partitions"
    if method.algorithm != "local" and kind != "regular" and (kind != "complete" or method.rewire):
        return f"the graph's kind is {kind}"
    return None


def fit_growing_graph(settings: GraphSettings, growth: Growth) -> GraphSettings:
    degree = min(DEFAULT_DEGREE if settings.degree is None else settings.degree, growth.places - 1)
    return settings.model_copy(update={"degree": degree if settings.kind == "regular" else None})


def growing_graph(settings: GraphSettings, growth: Growth, key: Key, dealing: Key | None) -> Graph:
    """The founders have the graph that they would have by themselves. `dealing` draws the others' links."""
    founders, most = growth.founders, growth.places - 1 if settings.degree is None else settings.degree
    degree = min(most, founders - 1)
    degree -= degree * founders % 2  # every link has two ends
    graph = build_graph(settings.model_copy(update={"degree": degree}), founders, key)
    edges = graph.edges()
    if dealing is not None:
        edges = np.concatenate([edges, _attachments(growth, most, dealing)])
    return from_edges(growth.places, edges)


def _attachments(growth: Growth, degree: int, key: Key) -> np.ndarray:
    """Each spare place cuts those before it into `degree` equal spans, and draws a neighbour from each."""
    places = np.arange(growth.founders, growth.places)[:, None]
    bounds = places * np.arange(degree + 1) // max(degree, 1)
    widths = np.diff(bounds)
    peers = bounds[:, :-1] + (uniforms(key, widths.size).reshape(widths.shape) * widths).astype(np.int64)
    return np.column_stack([np.broadcast_to(places, widths.shape)[widths > 0], peers[widths > 0]])


class GrowingOverlay(Overlay):
    def __init__(self, agents: Agents, size: FleetSize) -> None:
        self._agents, self._size, self._opened_for = agents, size, size.agents
        links = agents.links
        self._later_end = np.maximum(agents.ids[links.owner], agents.peers)
        dealt = self._later_end >= size.agents
        links.verdict[dealt], agents.weights[:, dealt] = EMPTY, 0.0
        reopen(links, agents.method.reconnect)

    def update(self, tick: int, inbox: Inbox) -> Indices:
        agents, links = self._agents, self._agents.links
        if self._opened_for == self._size.agents:
            return NO_SLOTS
        self._opened_for = self._size.agents
        made = np.flatnonzero((links.verdict == EMPTY) & (self._later_end < self._size.agents)).astype(
            np.uint32
        )
        links.verdict[made], inbox.verdict[made] = UP, NOTHING
        agents.relink(made)
        return made
