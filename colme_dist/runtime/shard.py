"""A shard: some agents of one realization, in their world. Frames in, frames and sums out.

It knows nothing of Ray, files or clocks.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.core.wire.layout import UP
from colme_dist.method.agents import Agents
from colme_dist.method.overlay import FixedOverlay, Overlay
from colme_dist.method.rewiring import Rewiring
from colme_dist.runtime.checkpoints.upgrade import upgrade
from colme_dist.runtime.frames import wire
from colme_dist.runtime.frames.exchange import Exchange
from colme_dist.runtime.placement import Plan
from colme_dist.runtime.sampling import Sampler
from colme_dist.state import LiveState, Outline, Stateful, outlines_of
from colme_dist.world.draws import stream
from colme_dist.world.graphs import Graph, from_degrees
from colme_dist.world.growth import FleetSize, GrowingOverlay
from colme_dist.world.link_scores import ALONE
from colme_dist.world.networks.choice import choose_network
from colme_dist.world.networks.interface import Network
from colme_dist.world.networks.traffic import TRAFFIC
from colme_dist.world.oracle import CLASS_SUMS
from colme_dist.world.peer_sampling import PeerSampler
from colme_dist.world.scoring import SUMS, Scorer
from colme_dist.world.sensors import Sensors


@dataclass
class Sums:
    """What some agents add to the scores of a span of ticks, a row a tick."""

    realization: int
    scores: Floats
    classes: Floats
    traffic: Floats
    details: list[dict[str, Floats]] = field(default_factory=list)


class Outcome(NamedTuple):
    """Where some agents stand."""

    realization: int
    ids: Indices
    columns: dict[str, np.ndarray]  # of agents.csv
    up: Graph  # the links that they hold to be up
    largest_message: int  # bytes


class Snapshot(NamedTuple):
    """What a shard has for a checkpoint, but for the values."""

    realization: int
    shard: int
    ids: Indices
    degrees: Indices
    outlines: dict[str, Outline]


class Shard:
    def __init__(self, plan: Plan) -> None:
        scenario, (self.number, ids, graph, _) = plan.scenario, plan.territory
        assert scenario.ticks is not None
        self.realization, self.ids, self.tick, self._graph = plan.realization, ids, plan.tick, graph
        network = choose_network(scenario, plan.state)
        self._network: Network = network(scenario, plan.realization, plan.territory)
        self.agents = Agents(
            scenario,
            plan.algorithm,
            ids,
            graph.start,
            graph.peers,
            shortcuts=self._network,
            key=int(stream(scenario.seed, plan.realization, "algorithm")),
        )
        self._sensors = Sensors(scenario, plan.realization, plan.population, ids)
        self._network.attach(self.agents, self._sensors.online)
        self.fleet_size, self._grows = FleetSize(plan.founders), plan.founders < len(plan.territory.owner)
        self._overlay = self._new_overlay(plan)
        self._scorer = Scorer(self._sensors.truth, self.agents, plan.population.later)
        self._sampler = Sampler(plan.sample, ids, graph, scenario.ticks, plan.realization)
        self._parts: list[Stateful] = [self.agents, self._overlay, self._sensors, self._network, self._scorer]
        if plan.state is not None:
            saved = upgrade(plan.state, self.agents, plan.tick)
            for part in self._parts:
                part.restore(saved)
        self._scorer.begin(plan.tick)
        self.exchange = Exchange(self._network, self.realization, self.tick, self.number)

    def new_sums(self, ticks: int) -> Sums:
        shapes = [(SUMS,), (len(self._sensors.truth.class_means), CLASS_SUMS), (len(TRAFFIC),)]
        scores, classes, traffic = (np.zeros((ticks, *shape)) for shape in shapes)
        return Sums(self.realization, scores, classes, traffic)

    def step(self, recorded: Floats | None, sums: Sums, row: int) -> None:
        """Run the next tick, once all its frames are in, and score it in a row of `sums`."""
        if not self.exchange.done:
            raise wire.FrameError(f"Some frames of tick {self.tick} have not come.")
        self.tick = tick = self.tick + 1
        self._sensors.read(tick, recorded)
        readings, truth = self._sensors.readings, self._sensors.truth
        self._scorer.score_forecasts(readings, sums.scores[row])
        inbox = self._network.deliver(tick)
        replaced = self._overlay.update(tick, inbox)
        flipped = self.agents.step(tick, readings, inbox)
        self._network.send(tick)
        self.exchange = Exchange(self._network, self.realization, tick, self.number)

        totals = self._network.traffic.totals
        sums.traffic[row], totals[:] = totals, 0
        self._scorer.score(tick, readings, replaced, flipped, sums.scores[row], sums.classes[row])
        if self._grows:  # a place that no device has taken is not an agent alone
            sums.scores[row, ALONE] -= np.count_nonzero(self.ids >= self.fleet_size.agents)
        if details := self._sampler.record(tick, self.agents, readings, truth):
            sums.details.append(details)

    def state(self) -> LiveState:
        return {name: values for part in self._parts for name, values in part.state().items()}

    def snapshot(self) -> Snapshot:
        return Snapshot(
            realization=self.realization,
            shard=self.number,
            ids=self.ids,
            degrees=self._graph.degrees,
            outlines=outlines_of(self.state()),
        )

    def outcome(self) -> Outcome:
        agents, traffic = self.agents, self._network.traffic
        counts = dict(zip(TRAFFIC, traffic.by_agent.astype(np.int64), strict=True))
        up = from_degrees(agents.links.up_count, agents.peers[agents.links.verdict == UP])
        truth: dict[str, np.ndarray] = {
            "class": self._sensors.truth.labels,
            "true_mean": self._sensors.truth.means,
        }
        return Outcome(
            self.realization, self.ids, agents.columns() | truth | counts, up, int(traffic.largest.max())
        )

    def _new_overlay(self, plan: Plan) -> Overlay:
        if not plan.scenario.method.rewire:
            return GrowingOverlay(self.agents, self.fleet_size) if self._grows else FixedOverlay()
        key = stream(plan.scenario.seed, plan.realization, "meet")
        service = PeerSampler(key, self.ids, self.fleet_size, plan.reach)
        return Rewiring(self.agents, plan.scenario.network, self._sensors.online, service)
