"""A scenario made concrete: its files read, its defaults filled in, its graphs on demand."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.readers.recording import Growth, Recording
from colme_dist.scenario.custom import BUILT_IN, Custom
from colme_dist.scenario.graph import GraphSettings
from colme_dist.scenario.scenario import DEFAULT_TICKS, Scenario
from colme_dist.wording import quoted, quoted_list
from colme_dist.world.draws import stream
from colme_dist.world.graphs import Graph, build_graph, fit_graph, from_edges, mean_degree
from colme_dist.world.growth import fit_growing_graph, growing_graph, why_fixed
from colme_dist.world.nearest import nearest_edges
from colme_dist.world.peer_sampling import thinned
from colme_dist.world.population import Population, agent_names, populate, real_agents

LARGEST_COLME_FLEET = 5000


@dataclass(frozen=True)
class World:
    """It holds no path that must still be opened, so it can be sent to any machine."""

    scenario: Scenario  # with `ticks` and the graph's degree filled in
    agents: int
    ticks: int
    recording: Recording | None
    edges: np.ndarray | None
    notes: tuple[str, ...]
    custom: Custom = field(default=BUILT_IN, kw_only=True)

    @property
    def growth(self) -> Growth | None:
        return self.recording.growth if self.recording else None

    @property
    def places(self) -> int:
        """The agents that shards hold, those that no device has claimed yet included."""
        return self.growth.places if self.growth else self.agents

    def size_at(self, tick: int) -> int:
        """How many agents there are by then."""
        return int(self.growth.sizes(tick, tick)[0]) if self.growth else self.agents

    @property
    def names(self) -> Sequence[str] | None:
        """Of the agents so far. Without any, they go by their numbers."""
        return self.recording.agents if self.recording else None

    @property
    def quantities(self) -> tuple[str, ...]:
        """Their names, only where there are several."""
        return _quantities_of(self.scenario, self.recording)

    @property
    def dimensions(self) -> int:
        """The number of quantities."""
        return len(self.quantities) or 1

    def of(self, quantity: int) -> "World":
        """As if that were the only quantity."""
        recording = self.recording and self.recording.of(quantity)
        scenario = self.scenario.of(quantity)
        return World(scenario, self.agents, self.ticks, recording, self.edges, self.notes, custom=self.custom)

    @property
    def link_ends(self) -> int:
        """About twice the number of links."""
        if self.edges is not None:
            return 2 * len(self.edges)
        return round(self.agents * min(mean_degree(self._graph_settings, self.agents), self.agents - 1))

    @property
    def link_ends_held(self) -> int:
        """With those that are dealt to spare places."""
        spare = self.places - self.size_at(0)
        return self.link_ends + round(2 * spare * mean_degree(self._graph_settings, self.places))

    @property
    def class_names(self) -> list[str]:
        """By label. Empty if there are no true classes to score against."""
        if self.recording is not None:
            return sorted(set(self.recording.classes or ()))
        classes = self.scenario.fleet.classes if self.scenario.fleet else ()
        return [str(n + 1) for n in range(len(classes))] if all(each.alike for each in classes) else []

    @property
    def tick_zero(self) -> float | None:
        """The monotonic time that ticks count from, if they follow the wall clock."""
        return None

    def info(self) -> dict[str, Any]:
        """What it has to add to run.json by now."""
        return {}

    def times(self, ticks: int) -> Floats | None:
        """Of so many ticks, in seconds since 1970, if they are known."""
        return (
            None if self.recording is None or self.recording.times is None else self.recording.times[:ticks]
        )

    def heard(self, first: int, last: int) -> dict[int, Any]:
        """What real devices said before each of these ticks, if anything."""
        return {}

    def graph(self, realization: int) -> Graph:
        """The links that are emulated. Two real devices talk to each other directly."""
        graph = self.whole_graph(realization)
        if not self.scenario.real:
            return graph
        real = real_agents(self.scenario, self.recording, self.agents)
        return graph.keeping(~(real[graph.rows] & real[graph.peers]))

    def whole_graph(self, realization: int) -> Graph:
        if self.edges is not None:
            return from_edges(self.agents, self.edges)
        settings, key = self._graph_settings, stream(self.scenario.seed, realization, "graph")
        if self.growth:
            dealing = None if self.scenario.method.rewire else stream(self.scenario.seed, realization, "grow")
            return growing_graph(settings, self.growth, key, dealing)
        if (reach := self.reach(realization)) is None:
            return build_graph(settings, self.agents, key)
        most = self.most_links
        return (
            reach if most is None else thinned(reach, most, stream(self.scenario.seed, realization, "thin"))
        )

    @property
    def most_links(self) -> int | None:
        """That an agent may hold when it rewires. None: as many as it began with."""
        settings = self._graph_settings
        return None if settings.kind == "erdos-renyi" else settings.degree  # whose degree is only a mean

    def reach(self, realization: int) -> Graph | None:
        """Who is in whose radio range, where agents rewire and that limits them."""
        key, settings = stream(self.scenario.seed, realization, "graph"), self._reach_settings
        return build_graph(settings, self.agents, key) if settings else None

    @property
    def reach_ends(self) -> int:
        """About twice the number of pairs in `reach`, which can be far more than are linked."""
        settings = self._reach_settings
        return round(self.agents * mean_degree(settings, self.agents)) if settings else 0

    def population(self, realization: int, quantity: int = 0) -> Population:
        return populate(self.scenario, realization, self.recording, self.places, quantity)

    def readings(self, first: int, last: int) -> Floats | None:
        """These ticks' readings, a row a tick; None where the shards draw their own."""
        return None if self.recording is None else self.recording.values[first - 1 : last]

    def fingerprint(self) -> str:
        """Changes with anything that was read from a file."""
        digest = hashlib.sha256(self.recording.digest().encode() if self.recording else b"")
        if self.edges is not None:
            digest.update(self.graph(0).peers.data)
            digest.update(self.graph(0).start.data)
        return digest.hexdigest()

    @property
    def _graph_settings(self) -> GraphSettings:
        graphless = {"colme": GraphSettings(kind="complete"), "local": GraphSettings(degree=0)}
        return graphless.get(self.scenario.method.algorithm, self.scenario.graph)

    @property
    def _reach_settings(self) -> GraphSettings | None:
        settings = self._graph_settings
        if not self.scenario.method.rewire or settings.kind != "geometric":
            return None
        return settings.model_copy(update={"degree": None}) if settings.radius else settings


def make_world(scenario: Scenario, recording: Recording | None = None, custom: Custom = BUILT_IN) -> World:
    """Read what the scenario names, unless `recording` already holds its readings."""
    custom.check_has_all(scenario.method)
    if recording is None:
        recording = _recording_of(scenario)
    _check_epsilon(scenario, len(_quantities_of(scenario, recording)) or 1)
    if scenario.quantity is not None:
        scenario, recording = _narrowed(scenario, recording)
    if recording and recording.growth and (why_fixed(scenario) or scenario.real):
        recording = replace(recording, growth=None)  # a replay with other settings
    notes = list(recording.notes) if recording else []
    agents = len(recording.agents) if recording else scenario.fleet.agents  # type: ignore[union-attr]
    ticks = scenario.ticks or (len(recording.values) if recording else DEFAULT_TICKS)
    if recording and not scenario.live and ticks > len(recording.values):
        notes.append(f"The record ends after {len(recording.values):,} of the {ticks:,} ticks asked for.")
        ticks = len(recording.values)

    if scenario.real:
        real_agents(scenario, recording, agents)  # which refuses an unknown id
    graph, edges = _links_of(scenario, recording, agents, notes)
    resolved = scenario.model_copy(update={"ticks": ticks, "graph": graph})
    return World(resolved, agents, ticks, recording, edges, (*notes, *custom.notes), custom=custom)


def _recording_of(scenario: Scenario) -> Recording | None:
    if scenario.live and not scenario.fleet:
        raise InputError("Live devices can only be run. Use `colme run`, then the replay.toml in its folder.")
    if scenario.data is None:
        return None
    if not scenario.data.path:
        raise InputError("The scenario names no data file. Set data.path, or pass --data FILE.")
    from colme_dist.readers.reading import read_recording

    return read_recording(scenario.data)


def _links_of(
    scenario: Scenario, recording: Recording | None, agents: int, notes: list[str]
) -> tuple[GraphSettings, np.ndarray | None]:
    """The graph's settings, fitted to the fleet, and its edges if a file gives them."""
    graph, edges = scenario.graph, None
    if scenario.method.algorithm == "colme" and agents > LARGEST_COLME_FLEET:
        raise InputError(
            f"colme keeps a record of every pair of agents in memory, so it takes at most "
            f"{LARGEST_COLME_FLEET:,} agents, not {agents:,}. Use b-colme or c-colme."
        )
    if recording and recording.growth:
        graph = fit_growing_graph(graph, recording.growth)
    elif scenario.method.algorithm not in ("colme", "local"):
        graph, note = fit_graph(graph, agents)
        if scenario.method.rewire and graph.radius and (most := scenario.graph.degree) is not None:
            graph, note = graph.model_copy(update={"degree": min(most, agents - 1)}), None
        notes += [note] if note else []
        if graph.path is not None:
            from colme_dist.readers.edges import read_edges

            edges = read_edges(graph.path, agent_names(recording, agents))
        if graph.positions is not None:
            from colme_dist.readers.positions import read_positions

            points, note = read_positions(graph.positions, agent_names(recording, agents), scenario.data)
            edges = nearest_edges(points, graph.degree or 0)
            notes.append(note)
    return graph, edges


def _quantities_of(scenario: Scenario, recording: Recording | None) -> tuple[str, ...]:
    return recording.quantities if recording else scenario.fleet.quantities if scenario.fleet else ()


def _check_epsilon(scenario: Scenario, quantities: int) -> None:
    if isinstance(scenario.epsilon, tuple) and len(scenario.epsilon) != quantities:
        raise InputError(
            f"A list as epsilon needs one entry for each quantity, so {quantities} and not "
            f"{len(scenario.epsilon)}. To compare several, use `colme sweep --vary epsilon=0.1,0.01`."
        )


def _narrowed(scenario: Scenario, recording: Recording | None) -> tuple[Scenario, Recording | None]:
    """To the one quantity that the scenario asks for."""
    names, wanted = _quantities_of(scenario, recording), scenario.quantity or ""
    if wanted not in names:
        fix = f"Choose from {quoted_list(names, len(names))}." if names else "There is only one: drop it."
        raise InputError(f"The readings have no quantity {quoted(wanted)}. {fix}")
    scenario = scenario.model_copy(update={"epsilon": scenario.epsilon_of(names.index(wanted))})
    if recording is None:
        return scenario.of(names.index(wanted)), None
    one = recording.of(names.index(wanted))
    notes = (*one.notes, f"Only the quantity {quoted(wanted)} is run.")
    return scenario, replace(one, values=np.ascontiguousarray(one.values), notes=notes)
