"""A shard: some agents of one realization, in their world. Frames in, frames and sums out.

It knows nothing of Ray, files or clocks.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices, side_by_side
from colme_dist.core.wire.layout import UP
from colme_dist.method.agents import Agents
from colme_dist.method.overlay import FixedOverlay, Overlay
from colme_dist.method.rewiring import Rewiring
from colme_dist.runtime.checkpoints.upgrade import upgrade
from colme_dist.runtime.frames import wire
from colme_dist.runtime.frames.exchange import Exchange
from colme_dist.runtime.placement import Plan
from colme_dist.runtime.sampling import Sampler
from colme_dist.state import ByQuantity, LiveState, Outline, Stateful, outlines_of
from colme_dist.world.draws import stream
from colme_dist.world.graphs import Graph, from_degrees
from colme_dist.world.growth import FleetSize, GrowingOverlay
from colme_dist.world.liars import Liars
from colme_dist.world.link_scores import ALONE
from colme_dist.world.networks.choice import choose_network
from colme_dist.world.networks.interface import Network
from colme_dist.world.networks.packets import PacketNetwork
from colme_dist.world.networks.stand_ins import StandIns
from colme_dist.world.networks.traffic import TRAFFIC
from colme_dist.world.peer_sampling import PeerSampler
from colme_dist.world.scoring import CLASS_SUMS, REFUSED, SUMS, Scorer
from colme_dist.world.sensors import Sensors


@dataclass
class Sums:
    """What some agents add to one quantity's scores in a span of ticks, a row a tick."""

    realization: int
    quantity: int
    scores: Floats
    classes: Floats
    traffic: Floats
    details: list[dict[str, Floats]] = field(default_factory=list)


class Outcome(NamedTuple):
    """Where some agents stand."""

    realization: int
    ids: Indices
    columns: dict[str, np.ndarray]  # of agents.csv, side by side where they differ by quantity
    up: Graph  # the links that they hold to be up
    largest_message: int  # bytes
    believed: Indices | None  # where there are liars: one's id for each link over which it is believed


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
            plan.custom,
            ids,
            graph.start,
            graph.peers,
            shortcuts=self._network,
            key=int(stream(scenario.seed, plan.realization, "algorithm")),
            quantities=len(plan.populations),
        )
        self._sensors = [Sensors(scenario, plan.realization, each, ids) for each in plan.populations]
        self._online, self._readings = self._sensors[0].online, [each.readings for each in self._sensors]
        self._network.attach(self.agents, self._online)
        self.fleet_size, self._grows = FleetSize(plan.founders), plan.founders < len(plan.territory.owner)
        self._overlay = self._new_overlay(plan)
        self._liars = None
        if scenario.faults.liars:
            assert isinstance(self._network, PacketNetwork)
            self._liars = Liars(
                scenario, plan.realization, plan.populations[0], self.agents, self._network.inbox
            )
        self._real = plan.populations[0].real
        self.stand_ins = StandIns(self._real[ids], self.agents) if scenario.real else None
        if self.stand_ins:
            assert isinstance(self._network, PacketNetwork)
            self._network.stand_ins = self.stand_ins
        self._scorers = [
            Scorer(self._sensors[k].truth, self.agents, each, scenario.epsilon_of(k))
            for k, each in enumerate(plan.populations)
        ]
        self._sampler = Sampler(plan.sample, ids, graph, scenario.ticks, plan.realization)
        sensors, scorers = ByQuantity(self._sensors), ByQuantity(self._scorers)
        self._parts: list[Stateful] = [self.agents, self._overlay, sensors, self._network, scorers]
        self._parts += [self.stand_ins] if self.stand_ins else []
        if plan.state is not None:
            saved = upgrade(plan.state, self.agents, plan.tick)
            for part in self._parts:
                part.restore(saved)
        for scorer in self._scorers:
            scorer.begin(plan.tick)
        self.exchange = Exchange(self._network, self.realization, self.tick, self.number)

    def new_sums(self, ticks: int) -> list[Sums]:
        """For each quantity. They share their traffic, as one message carries all."""
        classes, traffic = len(self._sensors[0].truth.class_means), np.zeros((ticks, len(TRAFFIC)))
        return [
            Sums(
                self.realization, k, np.zeros((ticks, SUMS)), np.zeros((ticks, classes, CLASS_SUMS)), traffic
            )
            for k in range(len(self._sensors))
        ]

    def step(self, recorded: Floats | None, sums: list[Sums], row: int) -> None:
        """Run the next tick, once all its frames are in, and score it in a row of `sums`."""
        if not self.exchange.done:
            raise wire.FrameError(f"Some frames of tick {self.tick} have not come.")
        self.tick = tick = self.tick + 1
        for k, sensors in enumerate(self._sensors):
            sensors.read(tick, None if recorded is None else recorded.reshape(len(self.ids), -1)[:, k])
            self._scorers[k].score_forecasts(sensors.readings, sums[k].scores[row])
        inbox = self._network.deliver(tick)
        replaced = self._overlay.update(tick, inbox)
        flipped = self.agents.step(tick, self._readings, inbox)
        if self._liars:
            flipped = self._liars.hold_on(tick, flipped)
        if self.stand_ins:
            flipped = self.stand_ins.follow(inbox, flipped)
        self._network.send(tick)
        self.exchange = Exchange(self._network, self.realization, tick, self.number)

        totals = self._network.traffic.totals
        sums[0].traffic[row], totals[:] = totals, 0
        refused, self._network.refused = self._network.refused, 0
        for k, (sensors, its) in enumerate(zip(self._sensors, sums, strict=True)):
            self._scorers[k].score(
                tick, sensors.readings, replaced, flipped, its.scores[row], its.classes[row]
            )
            its.scores[row, REFUSED] = refused
            if self._grows:  # a place that no device has taken is not an agent alone
                its.scores[row, ALONE] -= np.count_nonzero(self.ids >= self.fleet_size.agents)
            if details := self._sampler.record(tick, self.agents, k, sensors.readings, sensors.truth):
                its.details.append(details)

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

    def columns(self, quantity: int, only_estimate: bool = False) -> dict[str, np.ndarray]:
        """What each agent says of itself."""
        known = self.agents.quantities[quantity]
        columns = {"estimate": known.estimator.estimate} if only_estimate else known.columns()
        return self.stand_ins.with_reports(quantity, columns) if self.stand_ins else columns

    def outcome(self) -> Outcome:
        agents, traffic = self.agents, self._network.traffic
        counts = dict(zip(TRAFFIC, traffic.by_agent.astype(np.int64), strict=True))
        is_up = agents.links.verdict == UP
        up = from_degrees(agents.links.up_count, agents.peers[is_up])
        if self.stand_ins:  # a device that is not heard cuts no link, and would join unlike groups
            assert isinstance(self._network, PacketNetwork)
            up = up.keeping(~self._real[up.peers] | (self._network.inbox.verdict[is_up] == UP))
        columns = side_by_side(
            [self.columns(k) | scorer.columns(self.tick) for k, scorer in enumerate(self._scorers)]
        )
        believed = self._liars.believed() if self._liars else None
        return Outcome(self.realization, self.ids, columns | counts, up, int(traffic.largest.max()), believed)

    def _new_overlay(self, plan: Plan) -> Overlay:
        if not plan.scenario.method.rewire:
            return GrowingOverlay(self.agents, self.fleet_size) if self._grows else FixedOverlay()
        key = stream(plan.scenario.seed, plan.realization, "meet")
        service = PeerSampler(key, self.ids, self.fleet_size, plan.reach)
        return Rewiring(self.agents, plan.scenario.network, self._online, service)
