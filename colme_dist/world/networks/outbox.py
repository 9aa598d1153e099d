"""The sending half of a packet network: a packet for each message, with its address."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.vectors import copy, load, store
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.agents import Agents
from colme_dist.method.messages import DOOR
from colme_dist.method.publishing.publisher import Bodies
from colme_dist.state import LiveState, State, Stateful
from colme_dist.world.networks.interface import Territory, rows_per_block
from colme_dist.world.networks.posting import Poster, Posts, select_posted
from colme_dist.world.networks.traffic import Traffic

# A packet is a row of floats: a head, and then a summary and a payload for each quantity.
# Its head holds these 32-bit integers.
# THERE and HERE are the link's numbers in the receiver's shard and in the sender's. They only save a search.
TO, FROM, THERE, HERE, VERDICT, BYTES = range(6)
HEAD = 3  # floats
_ROW = 3  # in an address, in the place of HERE: the sender's row
_AHEAD = 16  # packets; enough to hide the wait for memory
_FEW = 0.05  # of the links. Packets over fewer need no order
_SORT_EVERY = 512  # ticks, where links change hands


class Outbox(Stateful):
    """Packets go in the order of their receivers, which then write through their memory from end to end."""

    def __init__(self, agents: Agents, territory: Territory, broadcast: bool) -> None:
        links, self._agents, self._owner = agents.links, agents, territory.owner
        self._broadcast, self._poster = broadcast, Poster(agents, broadcast)
        self.addresses = np.zeros((len(agents.peers), _ROW + 1), np.uint32)
        self.addresses[:, FROM], self.addresses[:, _ROW] = agents.ids[links.owner], links.owner
        self._peers = np.zeros_like(agents.peers)  # as in the addresses
        self._shards = np.arange(int(territory.owner.max()) + 2)
        self._places, self.silent = np.empty(len(agents.peers), np.uint32), True
        self._buffers: dict[int, Floats] = {}
        self.posted = self._poster.posts.verdict
        self._readdress(sort=True)

    def post(self, tick: int, online: Flags, held: Codes, traffic: Traffic) -> None:
        self.silent = not self._poster.post(tick, online, held, traffic)
        if self._agents.method.rewire:
            self._readdress(sort=tick % _SORT_EVERY == 0)

    def new_buffer(self) -> Floats:
        columns = HEAD + self._agents.layout.quantities * len(self._agents.layout.kinds)
        return np.empty((rows_per_block(columns), columns))

    def packets(self, tick: int, shard: int) -> Iterator[Floats]:
        """Those for one shard's agents, a buffer at a time. Only the last is not full; it may be empty."""
        agents, posts = self._agents, self._poster.posts
        queue = self._queue(shard)
        if shard not in self._buffers:
            self._buffers[shard] = self.new_buffer()
        buffer, sizes = self._buffers[shard], agents.publisher.sizes(tick)
        layout, width = agents.layout, len(agents.layout.kinds)
        echo_size = layout.echo_size if agents.publisher.removes_echoes else 0
        pack = _packer(layout.summary_size, layout.payload_size, echo_size, self._broadcast)
        for first in range(0, len(queue) + 1, len(buffer)):
            chosen = queue[first : first + len(buffer)]
            packets = buffer[: len(chosen)]
            for k, bodies in enumerate(agents.bodies() if len(chosen) else ()):
                at = HEAD + k * width
                pack(chosen, self.addresses, posts, sizes, bodies, packets, packets.view(np.uint32), at)
                agents.publisher.say(tick, k, chosen, packets[:, at : at + width])
            yield packets

    def state(self) -> LiveState:
        return self._poster.state()

    def restore(self, saved: State) -> None:
        super().restore(saved)
        self.silent = False
        self._readdress(sort=True)

    def _queue(self, shard: int) -> Indices:
        """The links that have a packet for this shard."""
        if np.count_nonzero(waiting := self.posted != NOTHING) < _FEW * len(waiting):
            few = np.flatnonzero(waiting).astype(np.uint32)
            return few[self._owner[self._peers[few]] == shard]
        span = slice(self._start[shard], self._start[shard + 1])
        links, places = self._order[span], self._places[span]
        return links.take(places[: select_posted(links, self.posted, places)])

    def _readdress(self, sort: bool) -> None:
        """Group the links by the shard that they lead to. The order within a group matters only for speed."""
        peers, changed = self._peers, np.flatnonzero(self._peers != self._agents.peers)
        peers[changed] = self.addresses[changed, TO] = self._agents.peers[changed]
        self.readdressed = changed
        if sort:
            self._order = np.argsort(peers, kind="stable").astype(np.uint32)
        if sort or len(self._shards) > 2:
            shards = self._owner[peers[self._order]]
            grouped = np.argsort(shards, kind="stable")
            self._order, self._start = self._order[grouped], np.searchsorted(shards[grouped], self._shards)


@cache
def _packer(summary: int, payload: int, echo: int, broadcast: bool) -> Callable[..., None]:
    plain = payload - echo

    @kernel
    def pack(
        chosen: Indices,
        addresses: Indices,
        posts: Posts,
        sizes: tuple[int, int],
        bodies: Bodies,
        packets: Floats,
        heads: Indices,
        at: int,
    ) -> None:
        last = len(chosen) - 1
        for i, link in enumerate(chosen):
            prefetch(addresses, chosen[np.uintp(min(i + 2 * _AHEAD, last))])
            coming = chosen[np.uintp(min(i + _AHEAD, last))]
            prefetch(bodies.echoes, coming)
            prefetch(bodies.summaries, addresses[coming, _ROW])
            prefetch(bodies.payloads, addresses[coming, _ROW])

            a, verdict, head, body = (
                addresses[link, _ROW],
                posts.verdict[link],
                heads[i],
                packets[i, np.uintp(at) :],
            )
            head[TO], head[FROM], head[THERE] = (
                addresses[link, TO],
                addresses[link, FROM],
                addresses[link, THERE],
            )
            head[HERE], head[VERDICT], head[BYTES] = link, verdict, sizes[0] if verdict == UP else sizes[1]
            if broadcast and verdict < DOOR:
                head[BYTES] = posts.broadcast[a]
            copy(bodies.summaries[a], body, summary)
            if echo:
                table = load(bodies.payloads[a], payload, 0) - load(bodies.echoes[link], echo, plain)
                store(body[summary:], table, payload)
            else:
                copy(bodies.payloads[a], body[summary:], payload)

    return pack
