"""The receiving half of a packet network: what becomes of each packet, and what each agent then holds.

Each link has a row of the inbox's tables for the message that it holds, and one for each tick of
arrival. A packet is copied once, into the row of its arrival, which then trades places with the held one.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.vectors import copy
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.links import Links
from colme_dist.method.messages import DOOR, ENVELOPE, HELLO, PLEA, SENDER, SENT_AT, SIZE, Inbox
from colme_dist.method.publishing.publisher import CHANGED, FIRST, SAME
from colme_dist.world.draws import Key, branch
from colme_dist.world.networks.fate import Conditions, extra_delay, is_blocked, is_lost, link_key
from colme_dist.world.networks.outbox import BYTES, FROM, HEAD, HERE, THERE, TO, VERDICT
from colme_dist.world.networks.traffic import EXPIRED, LOST, Traffic, tally

# A message in flight is its envelope and these cells. Of those that arrive together only the newest is
# kept, but DUE and DUE_BYTES count them all.
ITS_VERDICT, DUE, DUE_BYTES, ROW = range(ENVELOPE, ENVELOPE + 4)
_LOST = 2**32 - 1  # in the place of a place in flight
_AHEAD = 12  # packets; enough to hide the wait for memory


class Channels(NamedTuple):
    """The ways from the neighbours to a shard's agents."""

    row_of: Indices  # by id, for the shard's agents
    peers: Indices
    addresses: Indices  # the outbox's, which learn each link's number at its other end
    losing: Flags  # per link: whether it lost the message before, or would have
    flight: Indices  # a row for each link, for one tick of arrival after another, in turns
    stirred: Flags  # per link: set when a packet comes for it
    doors: bool  # whether each agent's last slot takes greetings, and all messages from strangers


@inlined
def _find_link(channels: Channels, links: Links, a: int, head: Indices) -> int:
    first, last, link = links.start[a], links.start[a + 1] - np.uint32(1), head[THERE]
    if head[VERDICT] > DOOR:
        return np.uint32(last)  # type: ignore[return-value]
    if not first <= link <= last - channels.doors or channels.peers[link] != head[FROM]:
        link = first
        while link < last and channels.peers[link] != head[FROM]:
            link += np.uint32(1)
    return np.uint32(link)  # type: ignore[return-value]


@kernel
def route(
    sent_at: int,
    conditions: Conditions,
    partitions: Indices,
    channels: Channels,
    links: Links,
    traffic: Traffic,
    heads: Indices,
    targets: Indices,
) -> int:
    """Lose each packet, or list it in `targets` with its place in flight. Return how many are listed."""
    count = len(channels.peers)
    turns = len(channels.flight) // count
    soonest = (sent_at + 1 + conditions.delay) % turns
    for i in range(len(heads)):
        targets[i, 0] = _find_link(channels, links, channels.row_of[heads[i, TO]], heads[i])
    for i in range(len(heads)):
        sender, receiver, link = heads[i, FROM], heads[i, TO], targets[i, 0]
        key, lost = np.uint64(0), is_blocked(partitions, sender, receiver)
        if conditions.loss or conditions.jitter:
            key = branch(link_key(conditions, sender, receiver), sent_at)
            lost |= is_lost(conditions, key, sent_at, channels.losing[link])
        arrival = (soonest + extra_delay(conditions, key)) % turns if conditions.jitter else soonest
        targets[i, 1] = (arrival * count + link) | (_LOST * lost)

    kept, lost_bytes = np.uintp(0), 0
    for i in range(len(heads)):  # with no branch on a loss, which could not be predicted
        link, place = targets[i, 0], targets[i, 1]
        lost, a = place == _LOST, links.owner[link]
        channels.addresses[link, THERE], channels.stirred[link] = heads[i, HERE], True
        traffic.by_agent[LOST, a] += lost
        traffic.by_agent[LOST + 1, a] += lost * heads[i, BYTES]
        lost_bytes += lost * heads[i, BYTES]
        targets[kept, 0], targets[kept, 1] = i, place
        kept += np.uintp(not lost)
    traffic.totals[LOST] += len(heads) - np.int64(kept)
    traffic.totals[LOST + 1] += lost_bytes
    return kept  # type: ignore[return-value]


@inlined
def _rank(verdict: int, sender: int, sent_at: int) -> tuple[int, Key]:
    """A door admits one stranger a tick: the most urgent, and then by lot, whatever order they came in."""
    urgency = 3 if verdict == UP else 2 if verdict == PLEA else 1 if verdict == HELLO else 0
    return urgency, branch(np.uint64(sent_at), sender)


@cache
def launcher(summary: int, payload: int) -> Callable[[int, Indices, Indices, Floats, Indices, Inbox], None]:
    @kernel
    def launch(
        sent_at: int, targets: Indices, heads: Indices, packets: Floats, flight: Indices, inbox: Inbox
    ) -> None:
        last = len(targets) - 1
        for n in range(len(targets)):
            coming = flight[targets[np.uintp(min(n + _AHEAD, last)), 1], ROW]
            head, packet, slot = heads[targets[n, 0]], packets[targets[n, 0]], flight[targets[n, 1]]
            rivals = slot[DUE] > 0 and slot[SENT_AT] == sent_at  # only at a door
            slot[DUE] += 1
            slot[DUE_BYTES] += head[BYTES]
            if rivals and _rank(head[VERDICT], head[FROM], sent_at) < _rank(
                slot[ITS_VERDICT], slot[SENDER], sent_at
            ):
                continue
            slot[SENT_AT], slot[SENDER], slot[SIZE] = sent_at, head[FROM], head[BYTES]
            slot[ITS_VERDICT] = head[VERDICT]
            for k in range(len(inbox.summaries)):
                prefetch(inbox.summaries[k], coming)
                prefetch(inbox.payloads[k], coming)
                body = packet[HEAD + k * (summary + payload) :]
                copy(body, inbox.summaries[k, slot[ROW]], summary)
                copy(body[summary:], inbox.payloads[k, slot[ROW]], payload)

    return launch


@kernel
def advance_bursts(
    sent_at: int, conditions: Conditions, channels: Channels, links: Links, ids: Indices
) -> None:
    """A spell of losses runs its course whether or not the link carried a message."""
    for link, peer in enumerate(channels.peers):
        key = branch(link_key(conditions, peer, ids[links.owner[link]]), sent_at)
        channels.losing[link] = is_lost(conditions, key, sent_at, channels.losing[link])


@kernel
def receive(
    chosen: Indices,
    arriving: Indices,
    oldest: int,
    reconnect: bool,
    online: Flags,
    peers: Indices,
    links: Links,
    inbox: Inbox,
    traffic: Traffic,
    news: Codes,
) -> tuple[int, int]:
    """Move the messages that arrive now into the inbox, and drop those sent before the tick `oldest`.

    Write in `news` what has happened to each of the `chosen` links, and return for how many something has,
    and the tick of the oldest message that they still hold.
    """
    changes, oldest_held = 0, 2**32
    for link in chosen:
        slot, held, before = arriving[link], inbox.envelopes[link], inbox.verdict[link]
        news[link] = SAME
        if slot[DUE]:
            if not online[links.owner[link]]:
                tally(traffic, links.owner[link], LOST, slot[DUE], slot[DUE_BYTES])
            elif slot[SENT_AT] > held[SENT_AT] and (
                slot[SENDER] == peers[link] or links.verdict[link] >= DOOR
            ):
                inbox.verdict[link], news[link] = slot[ITS_VERDICT], FIRST if before == NOTHING else CHANGED
                inbox.payload_row[link], slot[ROW] = slot[ROW], inbox.payload_row[link]
                inbox.summary_row[link] = inbox.payload_row[link]
                held[SENT_AT], held[SENDER], held[SIZE] = slot[SENT_AT], slot[SENDER], slot[SIZE]
                changes += 1
            slot[DUE] = slot[DUE_BYTES] = 0
        if (held[SENT_AT] < oldest) & (inbox.verdict[link] != NOTHING):
            inbox.verdict[link], news[link] = NOTHING, CHANGED
            changes += 1
            if links.verdict[link] == UP or reconnect:  # else it was no longer wanted
                tally(traffic, links.owner[link], EXPIRED, 1, held[SIZE])
        oldest_held = min(oldest_held, held[SENT_AT] + 2**32 * (inbox.verdict[link] == NOTHING))
    return changes, oldest_held
