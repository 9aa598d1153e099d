"""The lossy network for fixed links and plain messages, where each message has a known place.

It does just what the packet network would, at less than half the cost. A message is written once, into a
buffer whose layers the ticks take in turn: its summary for the sender, and its payload for the link. The
receiver's inbox points at it there. Only one that is still held when its turn comes again is copied out.
"""

from collections.abc import Iterator

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.core.wire.layout import NOTHING
from colme_dist.method.agents import Agents
from colme_dist.method.messages import NO_ENVELOPES, Inbox
from colme_dist.scenario.network import Network as Settings
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import LiveState
from colme_dist.world.draws import Key
from colme_dist.world.networks import fate
from colme_dist.world.networks.interface import Block, Network, Reception, Territory, rows_per_block
from colme_dist.world.networks.posting import Poster, select_posted
from colme_dist.world.networks.routes import agent_routes, link_routes, spare_rows
from colme_dist.world.networks.traffic import new_traffic, traffic_state
from colme_dist.world.networks.turn_kernels import (
    Arrival,
    Held,
    Underway,
    Ways,
    dispatch,
    expire,
    key_links,
    pick_equal,
    take_in,
    writer,
)
from colme_dist.world.networks.turn_table import TurnTable

_VERDICTS, _SUMMARIES, _PAYLOADS = 3, 4, 5  # the tables of its blocks


class TurnNetwork(Network):
    def __init__(self, scenario: Scenario, realization: int, territory: Territory) -> None:
        self._scenario, self._settings, self._territory = scenario, scenario.network, territory
        self._conditions = fate.conditions_of(scenario, realization)
        self._routes, self._row = link_routes(territory)
        self._senders, self._sender_row = agent_routes(territory)
        self._turns = _turns_needed(scenario.network)
        self.neighbours = [shard for shard in self._routes if shard != territory.shard]
        self.traffic = new_traffic(len(territory.ids))

    @staticmethod
    def bytes_per_link(settings: Settings, summary: int, payload: int, echo: int) -> int:
        return _turns_needed(settings) * (summary // 4 + payload + 3) + summary + payload + 48

    def attach(self, agents: Agents, online: Flags) -> None:
        self._agents, self._online, self._poster = agents, online, Poster(agents, broadcast=False)
        links, turns, layout = len(agents.peers), self._turns, agents.layout
        senders, payload = agents.count + spare_rows(self._senders), layout.payload_size
        summaries = TurnTable(layout.quantities, turns, senders, layout.summary_size, self._sender_row)
        payloads = TurnTable(layout.quantities, turns, links, payload, self._row)
        self._summaries, self._payloads = summaries, payloads
        self._verdicts = np.full(links, NOTHING, np.uint8)  # of the last sends, by row
        self._coming = np.full((turns, links), NOTHING, np.uint8)
        self._waits = np.zeros((turns, links), np.uint16)
        self._held = held = Held(self._verdicts.copy(), np.zeros(links, np.uint32), np.zeros(links, np.uint8))
        self._inbox = Inbox(
            held.verdicts, summaries.held, summaries.rows, payloads.held, payloads.rows, NO_ENVELOPES
        )
        keys, losing, self._picked = np.empty(links, Key), np.zeros(links, np.bool_), np.empty_like(self._row)
        self._ways = Ways(agents.ids, agents.peers, self._row, keys, losing, self._picked)
        key_links(self._conditions, self._ways, agents.links.owner)
        self._write, self._step = writer(payload, layout.echo_size), rows_per_block(max(payload, 1))
        self._buffers: dict[int, Floats] = {}

    def deliver(self, tick: int) -> Inbox:
        settings, links = self._settings, self._agents.links
        if settings.sends_at(tick - 1):
            self._dispatch(tick - 1)
        latest = tick - 1 - settings.delay
        for sent_at in filter(settings.sends_at, range(latest - settings.jitter, latest + 1)):
            arrival = Arrival(sent_at, latest - sent_at, self._agents.publisher.sizes(sent_at))
            take_in(arrival, self._underway(sent_at), self._online, self._held, links, self.traffic)
            for table in (self._summaries, self._payloads):
                table.hold(self._held.is_new, self._turn(sent_at))
        if settings.sends_at(too_old := tick - settings.age_limit - 1):
            sizes, reconnect = self._agents.publisher.sizes(too_old), self._agents.method.reconnect
            expire(self._holding(too_old), sizes, reconnect, links, self._held, self.traffic)
        return self._inbox

    def send(self, tick: int) -> None:
        settings = self._settings
        self._poster.post(tick, self._online, self._held.verdicts, self.traffic)
        if settings.sends_at(tick) and (overwritten := tick - self._turns * settings.send_interval) > 0:
            links = self._holding(overwritten)
            for table in (self._summaries, self._payloads):
                table.copy_out(links)

    def outgoing(self, tick: int, other: int) -> Iterator[Block]:
        if not self._settings.sends_at(tick):
            return
        yield from self._senders[other].outgoing(_SUMMARIES, self._agents.summaries)
        links = self._routes[other].send
        if other not in self._buffers:
            self._buffers[other] = np.zeros_like(self._payloads.rows[:, : min(self._step, len(links))])
        for first in range(0, len(links), self._step):
            chosen = links[first : first + self._step]
            verdicts, payloads = np.empty(len(chosen), np.uint8), self._buffers[other][:, : len(chosen)]
            self._compose(chosen, verdicts, payloads)
            yield from _blocks(first, verdicts, payloads)

    def incoming(self, tick: int, other: int) -> Reception:
        if not self._settings.sends_at(tick):
            return
        turn, span = self._turn(tick), self._routes[other].receive
        yield from self._senders[other].incoming(_SUMMARIES, self._summaries.layers[:, turn])
        verdicts, payloads = self._verdicts[span], self._payloads.layers[:, turn, span]
        for first in range(0, len(verdicts), self._step):
            rows = slice(first, first + self._step)
            yield from _blocks(first, verdicts[rows], payloads[:, rows])

    def state(self) -> LiveState:
        return {
            **traffic_state(self.traffic),
            **self._poster.state(),
            **self._summaries.state("summary"),
            **self._payloads.state("payload"),
            "link.losing": self._ways.losing,
            "link.ring_verdict": self._coming.T,
            "link.ring_wait": self._waits.T,
            "link.held_verdict": self._held.verdicts,
            "link.held_sent_at": self._held.sent_at,
        }

    def _dispatch(self, sent_at: int) -> None:
        """Write our own agents' messages beside those that have come, and lose each or put it on its way."""
        agents, turn = self._agents, self._turn(sent_at)
        self._summaries.layers[:, turn, : agents.count] = agents.summaries
        if local := self._routes.get(self._territory.shard):
            rows = local.receive
            self._compose(local.send, self._verdicts[rows], self._payloads.layers[:, turn, rows])
        dispatch(
            sent_at,
            agents.publisher.sizes(sent_at),
            self._conditions,
            fate.partition_edges(self._scenario, sent_at, len(self._territory.owner)),
            self._ways,
            agents.links,
            self._verdicts,
            self._underway(sent_at),
            self.traffic,
        )

    def _compose(self, links: np.ndarray | range, verdicts: Codes, payloads: Floats) -> None:
        links, posted, owner = np.asarray(links), self._poster.posts.verdict, self._agents.links.owner
        places = self._picked[: select_posted(links, posted, self._picked)]
        for k, bodies in enumerate(self._agents.bodies()):
            self._write(links, places, owner, posted, bodies, (verdicts, payloads[k]))

    def _holding(self, sent_at: int) -> Indices:
        """The links whose latest message was sent then."""
        return self._picked[: pick_equal(self._held.sent_at, sent_at, self._picked)]

    def _underway(self, sent_at: int) -> Underway:
        return Underway(self._coming[self._turn(sent_at)], self._waits[self._turn(sent_at)])

    def _turn(self, sent_at: int) -> int:
        return (sent_at - 1) // self._settings.send_interval % self._turns


def _turns_needed(settings: Settings) -> int:
    """Enough for all that is under way, and one for what has just arrived."""
    return -(-settings.slowest // settings.send_interval) + 1


def _blocks(first: int, verdicts: Codes, payloads: Floats) -> Reception:
    as_floats = verdicts.astype(np.float64)[:, None]
    yield Block(_VERDICTS, first, as_floats)
    verdicts[:] = as_floats[:, 0]  # if they were filled in
    for table in payloads if payloads.size else ():
        yield Block(_PAYLOADS, first, table)
