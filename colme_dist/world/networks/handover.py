"""A shortcut for agents that rewire, on a network with no delay.

Few links change hands at any one tick. Over the others, a message between two agents of one shard goes
straight into the inbox, and its summary is written once for all who hear it. The rest go as packets.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices, aligned_planes
from colme_dist.compiled import kernel
from colme_dist.compiled.vectors import load, store, stream
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.agents import Agents
from colme_dist.method.links import Links
from colme_dist.method.messages import EMPTY, SENDER, SENT_AT, SIZE, Inbox, copy_row
from colme_dist.method.publishing.publisher import Bodies
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.draws import branch
from colme_dist.world.networks.channels import ROW, Channels
from colme_dist.world.networks.fate import Conditions, is_blocked, is_lost, link_key, partition_edges
from colme_dist.world.networks.outbox import FROM, THERE, TO
from colme_dist.world.networks.packets import PacketNetwork

_NOWHERE = 2**32 - 1


class Sent(NamedTuple):
    """The messages of one tick, and what may stop them."""

    at: int
    sizes: tuple[int, int]
    posted: Codes
    edges: Indices  # of partitions
    conditions: Conditions


class Pairs(NamedTuple):
    """Per link."""

    twin: Indices  # its other end, if that is in this shard
    handed: Flags  # whether it was handed a message at this tick


class HandoverNetwork(PacketNetwork):
    @staticmethod
    def suits(scenario: Scenario) -> bool:
        """Whether a message can be there at the next tick, just as its sender knew it."""
        method, network = scenario.method, scenario.network
        altered = method.thrifty or network.broadcast or scenario.faults.liars or scenario.real
        return method.rewire and network.slowest == 1 and not altered

    def attach(self, agents: Agents, online: Flags) -> None:
        super().attach(agents, online)
        planes, self._own_rows, size = self.inbox.summaries.shape
        summaries = aligned_planes(planes, self._own_rows + agents.count, size)  # the senders' come last
        self.inbox = self.inbox._replace(summaries=summaries, summary_row=self.inbox.summary_row.copy())
        links = len(agents.peers)
        self._pairs = Pairs(np.full(links, _NOWHERE, np.uint32), np.zeros(links, np.bool_))

    def deliver(self, tick: int) -> Inbox:
        agents, inbox, layout, sent_at = self._agents, self.inbox, self._agents.layout, tick - 1
        outbox, twins = self._outbox, self._pairs.twin
        unpaired = np.flatnonzero((twins == _NOWHERE) & (agents.links.verdict < EMPTY))
        _pair(outbox.readdressed, unpaired, outbox.addresses, agents.links, twins)
        edges = partition_edges(self._scenario, sent_at, len(self._territory.owner))
        sent = Sent(sent_at, agents.publisher.sizes(sent_at), outbox.posted, edges, self._conditions)
        _hand_over(sent, agents.ids, agents.links, self._channels, self._online, inbox, self._pairs)
        write = _writer(layout.payload_size, layout.echo_size)
        for k, bodies in enumerate(agents.bodies() if layout.payload_size else ()):
            write(agents.links.start, self._pairs, bodies, inbox.payloads[k])
        inbox.summaries[:, self._own_rows :] = agents.summaries
        self._oldest_held = 0  # not known, so any message that was not replaced may expire
        return super().deliver(tick)

    def _may_have_news(self) -> Indices:
        links = np.flatnonzero(self._channels.stirred).astype(np.uint32)
        self._channels.stirred[:] = False
        return links


@kernel
def _pair(
    changed: np.ndarray, unpaired: np.ndarray, addresses: Indices, links: Links, twins: Indices
) -> None:
    for link in changed:
        if twins[link] != _NOWHERE:
            twins[twins[link]] = twins[link] = _NOWHERE
    for link in unpaired:
        twin = min(addresses[link, THERE], len(twins) - 1)  # it may be out of date, or in another shard
        ours, theirs = addresses[link], addresses[twin]
        if ours[TO] == theirs[FROM] and ours[FROM] == theirs[TO] and links.verdict[twin] < EMPTY:
            twins[link], twins[twin] = twin, link


@kernel
def _hand_over(
    sent: Sent, ids: Indices, links: Links, channels: Channels, online: Flags, inbox: Inbox, pairs: Pairs
) -> None:
    """Deliver what needs no packet, but for the payloads."""
    conditions, posted = sent.conditions, sent.posted
    shared, may_be_lost = np.uint32(inbox.payloads.shape[1]), conditions.loss > 0 or len(sent.edges) > 0
    for link in range(np.uintp(len(posted))):
        twin, peer, row = pairs.twin[link], channels.peers[link], inbox.payload_row[link]
        arrives = twin != _NOWHERE and (posted[twin] != NOTHING) & online[links.owner[link]]
        if arrives and may_be_lost:
            receiver = ids[links.owner[link]]
            key = branch(link_key(conditions, peer, receiver), sent.at)
            lost = is_lost(conditions, key, sent.at, channels.losing[link])
            arrives = not (lost or is_blocked(sent.edges, peer, receiver))
        pairs.handed[link] = arrives
        if arrives:
            verdict, posted[twin], held = posted[twin], NOTHING, inbox.envelopes[link]
            held[SENT_AT], held[SENDER] = sent.at, peer
            held[SIZE] = sent.sizes[0] if verdict == UP else sent.sizes[1]
            inbox.verdict[link], inbox.summary_row[link] = verdict, shared + channels.row_of[peer]
            if row != link:  # a packet has traded its rows. In the links' order they are read much faster
                inbox.payload_row[link], channels.flight[link, ROW] = link, row
            continue
        channels.stirred[link] |= inbox.verdict[link] != NOTHING
        if inbox.summary_row[link] != row:  # the summary that it holds is about to be written over
            copy_row(inbox.summaries, inbox.summary_row[link], row)
            inbox.summary_row[link] = row


@cache
def _writer(payload: int, echo: int) -> Callable[[Indices, Pairs, Bodies, Floats], None]:
    plain, fills_lines = payload - echo, payload % 8 == 0

    # In the senders' order: to write all over memory need not wait, where to read would.
    @kernel
    def write(start: Indices, pairs: Pairs, bodies: Bodies, held: Floats) -> None:
        for a in range(len(start) - 1):
            for link in range(start[a], start[a + 1]):
                twin = pairs.twin[link]
                if twin != _NOWHERE and pairs.handed[twin]:
                    table = load(bodies.payloads[a], payload, 0) - load(bodies.echoes[link], echo, plain)
                    if fills_lines:
                        stream(held[twin], table)
                    else:
                        store(held[twin], table, payload)

    return write
