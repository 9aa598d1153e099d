"""The lossy network for fixed links and plain messages, where each message has a known place.

It does just what the packet network would, at less than half the cost. A message is written once, into a
ring of the last few ticks' sends, and the receiver's inbox points at it there. Only one that is still held
when its place in the ring comes round again is copied out.
"""

from collections.abc import Iterator

import numpy as np

from colme_dist.arrays import Flags, Indices, aligned_rows
from colme_dist.method.agents import Agents
from colme_dist.method.messages import NO_ENVELOPES, NOTHING, Inbox
from colme_dist.scenario.network import Network as Settings
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import Gathered, LiveState
from colme_dist.world.draws import Key
from colme_dist.world.networks import fate
from colme_dist.world.networks.interface import Block, Network, Reception, Territory, rows_per_block
from colme_dist.world.networks.posting import Poster, select_posted
from colme_dist.world.networks.ring_kernels import (
    Arrival,
    Layer,
    Ways,
    dispatch,
    evictor,
    expire,
    key_links,
    pick_equal,
    take_in,
    writer,
)
from colme_dist.world.networks.routes import link_routes
from colme_dist.world.networks.traffic import new_traffic, traffic_state

_FIRST_TABLE = 3  # of its blocks: verdicts, summaries and payloads


class RingNetwork(Network):
    """The inbox's tables have a layer for each turn of the ring, and a last one for messages copied out."""

    def __init__(self, scenario: Scenario, realization: int, territory: Territory) -> None:
        self._scenario, self._settings, self._territory = scenario, scenario.network, territory
        self._conditions = fate.conditions_of(scenario, realization)
        self._routes, self._row = link_routes(territory)
        self._turns = _ring_turns(scenario.network)
        self.neighbours = [shard for shard in self._routes if shard != territory.shard]
        self.traffic = new_traffic(len(territory.ids))

    @staticmethod
    def bytes_per_link(settings: Settings, message: int, echo: int) -> int:
        return (_ring_turns(settings) + 1) * (message + 3) + 40

    def attach(self, agents: Agents, online: Flags) -> None:
        self._agents, self._online, self._poster = agents, online, Poster(agents, broadcast=False)
        links, turns = len(agents.peers), self._turns
        sizes = (agents.summaries.shape[1], agents.payloads.shape[1])
        summaries, payloads = (aligned_rows((turns + 1) * links, size) for size in sizes)
        source = np.arange(turns * links, (turns + 1) * links, dtype=np.uint32)
        self._inbox = Inbox(np.full(links, NOTHING, np.uint8), source, summaries, payloads, NO_ENVELOPES)
        self._layers = [each.reshape(turns + 1, links, each.shape[1]) for each in (summaries, payloads)]
        self._verdicts = np.full(links, NOTHING, np.uint8)  # of the last sends, by row
        self._sent_at = np.zeros(links, np.uint32)  # of the message that each link holds
        self._places, self._step = np.empty(links, np.uint32), rows_per_block(max(sizes))
        keys, losing = np.empty(links, Key), np.zeros(links, np.bool_)
        self._ways = Ways(agents.ids, agents.peers, self._row, keys, losing, self._places)
        key_links(self._conditions, self._ways, agents.links.owner)
        self._coming = np.full((turns, links), NOTHING, np.uint8)  # the verdicts of those under way
        self._waits = np.zeros((turns, links), np.uint16)  # and their jitter
        self._write, self._evict = writer(*sizes, agents.pooling.echo_size), evictor(*sizes)
        self._buffers: dict[int, Layer] = {}

    def deliver(self, tick: int) -> Inbox:
        settings, links, inbox = self._settings, self._agents.links, self._inbox
        if settings.sends_at(tick - 1):
            self._dispatch(tick - 1)
        latest = tick - 1 - settings.delay
        for sent_at in filter(settings.sends_at, range(latest - settings.jitter, latest + 1)):
            turn, sizes = self._turn(sent_at), self._agents.sender.sizes(sent_at)
            arrival = Arrival(sent_at, latest - sent_at, turn * len(self._row), sizes)
            take_in(
                arrival,
                self._coming[turn],
                self._waits[turn],
                self._online,
                self._row,
                self._sent_at,
                links,
                inbox,
                self.traffic,
            )
        if settings.sends_at(too_old := tick - settings.age_limit - 1):
            sizes, reconnect = self._agents.sender.sizes(too_old), self._agents.method.reconnect
            expire(self._holding(too_old), sizes, reconnect, links, inbox, self.traffic)
        return inbox

    def send(self, tick: int) -> None:
        settings, inbox = self._settings, self._inbox
        self._poster.post(tick, self._online, inbox.verdict, self.traffic)
        if settings.sends_at(tick) and (overwritten := tick - self._turns * settings.send_interval) > 0:
            self._evict(self._holding(overwritten), self._turns * len(self._row), inbox)

    def outgoing(self, tick: int, other: int) -> Iterator[Block]:
        links = self._routes[other].send
        if other not in self._buffers:
            self._buffers[other] = Layer(
                *map(np.copy, self._layer(tick).rows(slice(min(self._step, len(links)))))
            )
        for first in self._block_starts(tick, len(links)):
            chosen = links[first : first + self._step]
            messages = self._buffers[other].rows(slice(len(chosen)))
            self._compose(chosen, messages)
            yield from _blocks(first, messages)

    def incoming(self, tick: int, other: int) -> Reception:
        theirs = self._layer(tick).rows(self._routes[other].receive)
        for first in self._block_starts(tick, len(theirs.verdicts)):
            yield from _blocks(first, theirs.rows(slice(first, first + self._step)))

    def state(self) -> LiveState:
        inbox, (summaries, payloads) = self._inbox, (each[:-1].swapaxes(0, 1) for each in self._layers)
        return {
            **traffic_state(self.traffic),
            **self._poster.state(),
            "link.losing": self._ways.losing,
            "link.ring_verdict": self._coming.T,
            "link.ring_wait": self._waits.T,
            "link.ring_summary": Gathered(summaries, self._row),
            "link.ring_payload": Gathered(payloads, self._row),
            "link.held_verdict": inbox.verdict,
            "link.held_sent_at": self._sent_at,
            "link.held_summary": Gathered(inbox.summaries, inbox.source),
            "link.held_payload": Gathered(inbox.payloads, inbox.source),
        }

    def _dispatch(self, sent_at: int) -> None:
        """Write our own agents' messages beside those that have come, and lose each or put it on its way."""
        if local := self._routes.get(self._territory.shard):
            self._compose(local.send, self._layer(sent_at).rows(local.receive))
        turn, sizes = self._turn(sent_at), self._agents.sender.sizes(sent_at)
        edges = fate.partition_edges(self._scenario, sent_at, len(self._territory.owner))
        dispatch(
            sent_at,
            sizes,
            self._conditions,
            edges,
            self._ways,
            self._agents.links,
            self._verdicts,
            self._coming[turn],
            self._waits[turn],
            self.traffic,
        )

    def _compose(self, links: np.ndarray | range, messages: Layer) -> None:
        links, posted = np.asarray(links), self._poster.posts.verdict
        places = self._places[: select_posted(links, posted, self._places)]
        self._write(links, places, self._agents.links.owner, posted, self._poster.bodies(), messages)

    def _holding(self, sent_at: int) -> Indices:
        """The links whose latest message was sent then."""
        return self._places[: pick_equal(self._sent_at, sent_at, self._places)]

    def _turn(self, sent_at: int) -> int:
        return (sent_at - 1) // self._settings.send_interval % self._turns

    def _layer(self, sent_at: int) -> Layer:
        return Layer(self._verdicts, *(each[self._turn(sent_at)] for each in self._layers))

    def _block_starts(self, tick: int, rows: int) -> range:
        return range(0, rows if self._settings.sends_at(tick) else 0, self._step)


def _ring_turns(settings: Settings) -> int:
    """Enough for all that is under way, and one for what has just arrived."""
    return -(-settings.slowest // settings.send_interval) + 1


def _blocks(first: int, messages: Layer) -> Reception:
    verdicts = messages.verdicts.astype(np.float64)[:, None]  # frames hold floats
    for number, rows in enumerate((verdicts, messages.summaries, messages.payloads), _FIRST_TABLE):
        if rows.shape[1]:
            yield Block(number, first, rows)
    messages.verdicts[:] = verdicts[:, 0]  # if they were filled in
