"""The most general network: each message is an addressed packet, which can be lost, delayed or overtaken.

The receiver's shard decides what becomes of each. The agent holds the newest that has reached it,
in place of any older one, until it has grown too old.
"""

from collections.abc import Iterator

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices, aligned_planes
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.agents import Agents
from colme_dist.method.messages import ENVELOPE, Inbox
from colme_dist.method.screening import Screen
from colme_dist.scenario.network import Network as Settings
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import Gathered, LiveState, State, planes
from colme_dist.world.networks import fate
from colme_dist.world.networks.channels import (
    ROW,
    Channels,
    advance_bursts,
    launcher,
    receive,
    route,
)
from colme_dist.world.networks.interface import Block, Network, Reception, Territory
from colme_dist.world.networks.outbox import HEAD, VERDICT, Outbox
from colme_dist.world.networks.stand_ins import StandIns
from colme_dist.world.networks.traffic import new_traffic, traffic_state

_PACKETS = 2  # the table that its blocks belong to


class PacketNetwork(Network):
    stand_ins: StandIns | None = None

    def __init__(self, scenario: Scenario, realization: int, territory: Territory) -> None:
        self._settings, self._territory = scenario.network, territory
        self._scenario, self._conditions = scenario, fate.conditions_of(scenario, realization)
        reachable = territory.owner if scenario.method.rewire else territory.owner[territory.graph.peers]
        heard = np.flatnonzero(np.bincount(reachable))
        self.neighbours = heard[heard != territory.shard].tolist()
        self.traffic = new_traffic(len(territory.ids))
        self._buffers: dict[int, Floats] = {}

    @staticmethod
    def bytes_per_link(settings: Settings, summary: int, payload: int, echo: int) -> int:
        return (settings.slowest + 1) * (summary + payload + 28) + 20 + 2 * echo * settings.broadcast

    def attach(self, agents: Agents, online: Flags) -> None:
        self._agents, self._online = agents, online
        self._screen = Screen(agents) if self._scenario.faults.liars else None  # the others' would all pass
        self._outbox = Outbox(agents, self._territory, self._settings.broadcast)
        links, turns, layout = len(agents.peers), self._settings.slowest, agents.layout
        rows = np.arange((turns + 1) * links, dtype=np.uint32)
        source = rows[:links].copy()  # a message's two parts have the same row
        self.inbox = Inbox(
            verdict=np.full(links, NOTHING, np.uint8),
            summary_row=source,
            payload_row=source,
            summaries=aligned_planes(layout.quantities, len(rows), layout.summary_size),
            payloads=aligned_planes(layout.quantities, len(rows), layout.payload_size),
            envelopes=np.zeros((links, ENVELOPE), np.uint32),
        )
        flight = np.zeros((turns * links, ROW + 1), np.uint32)
        flight[:, ROW] = rows[links:]
        self._by_arrival = flight.reshape(turns, links, ROW + 1)
        row_of = np.zeros(len(self._territory.owner), np.uint32)
        row_of[self._territory.ids] = np.arange(agents.count)
        addresses, losing, stirred = (
            self._outbox.addresses,
            np.zeros(links, np.bool_),
            np.ones(links, np.bool_),
        )
        self._channels = Channels(
            row_of, agents.peers, addresses, losing, flight, stirred, agents.method.rewire
        )
        self._ticks_in_flight, self._oldest_held = turns, 0  # at most, as a checkpoint may bring some
        self._news, self._all = np.empty(links, np.uint8), np.arange(links, dtype=np.uint32)
        self._targets = np.empty((len(self._outbox.new_buffer()), 2), np.uint32)

    def deliver(self, tick: int) -> Inbox:
        agents, settings, sent_at = self._agents, self._settings, tick - 1
        if not self._outbox.silent:
            for packets in self._outbox.packets(sent_at, self._territory.shard):
                self._launch(sent_at, packets)
        if self.stand_ins:
            packets, most = self.stand_ins.packets(self.traffic), len(self._targets)
            for first in range(0, len(packets), most):
                self._launch(sent_at, packets[first : first + most])
        if settings.burst > 1 and settings.sends_at(sent_at):
            advance_bursts(sent_at, self._conditions, self._channels, agents.links, self._territory.ids)
        oldest = tick - agents.publisher.schedule.age_limit(tick)
        if self._ticks_in_flight > 0 or oldest > self._oldest_held:  # between thrifty messages, neither
            self._receive(tick, oldest)
        return self.inbox

    def send(self, tick: int) -> None:
        speakers = self._online & ~self.stand_ins.real if self.stand_ins else self._online
        self._outbox.post(tick, speakers, self.inbox.verdict, self.traffic)

    def outgoing(self, tick: int, other: int) -> Iterator[Block]:
        for number, packets in enumerate(self._outbox.packets(tick, other)):
            yield Block(_PACKETS, number * len(self._targets), packets)

    def incoming(self, tick: int, other: int) -> Reception:
        if other not in self._buffers:
            self._buffers[other] = self._outbox.new_buffer()
        buffer, first = self._buffers[other], 0
        count = len(buffer)
        while count == len(buffer):
            count = yield Block(_PACKETS, first, buffer, may_be_short=True)
            self._launch(tick, buffer[:count])
            first += count

    def state(self) -> LiveState:
        inbox, flight = self.inbox, self._by_arrival.swapaxes(0, 1)
        return {
            **traffic_state(self.traffic),
            **self._outbox.state(),
            "link.losing": self._channels.losing,
            "link.flight_envelope": flight[..., :ROW],
            **_gathered("link.flight_summary", inbox.summaries, flight[..., ROW]),
            **_gathered("link.flight_payload", inbox.payloads, flight[..., ROW]),
            "link.held_verdict": inbox.verdict,
            "link.held_envelope": inbox.envelopes,
            **_gathered("link.held_summary", inbox.summaries, inbox.summary_row),
            **_gathered("link.held_payload", inbox.payloads, inbox.payload_row),
        }

    def restore(self, saved: State) -> None:
        super().restore(saved)
        self._outbox.restore(saved)

    def _may_have_news(self) -> Indices:
        return self._all

    def _receive(self, tick: int, oldest: int) -> None:
        agents, inbox = self._agents, self.inbox
        changes, self._oldest_held = receive(
            self._may_have_news(),
            self._by_arrival[tick % self._settings.slowest],
            oldest,
            agents.method.reconnect,
            self._online,
            agents.peers,
            agents.links,
            inbox,
            self.traffic,
            self._news,
        )
        self._ticks_in_flight -= 1
        if changes and self.stand_ins:
            self.stand_ins.collect(inbox, self._news)
        if changes:
            agents.publisher.hear(tick, inbox, self._news)

    def _launch(self, sent_at: int, packets: Floats) -> None:
        if not len(packets):
            return
        self._ticks_in_flight = self._settings.slowest
        inbox, heads = self.inbox, packets.view(np.uint32)
        edges = fate.partition_edges(self._scenario, sent_at, len(self._territory.owner))
        links, channels = self._agents.links, self._channels
        kept = route(sent_at, self._conditions, edges, channels, links, self.traffic, heads, self._targets)
        targets = self._targets[:kept]
        if self._screen:
            passed = self._screen(packets[:, HEAD:], heads[:, VERDICT] == UP)[targets[:, 0]]
            targets, self.refused = targets[passed], self.refused + int(np.count_nonzero(~passed))
        launch = launcher(inbox.summaries.shape[2], inbox.payloads.shape[2])
        launch(sent_at, targets, heads, packets, channels.flight, inbox)


def _gathered(name: str, tables: Floats, rows: np.ndarray) -> LiveState:
    return planes(name, (Gathered(each, rows) for each in tables))
