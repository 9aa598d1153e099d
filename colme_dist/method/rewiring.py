"""Rewiring: agents with room for more links meet random peers, and link to those that look alike.

An agent has a fixed number of slots for links, and one more, its *door*, for strangers' messages.

1. An agent with a slot that is empty or cut sends its summary to a candidate: a HELLO, or a PLEA if
   fewer than half of its slots hold a link that is up.
2. If their link would weigh at least a half for some quantity, the candidate gives it a slot, and starts to
   send its ordinary messages. For a PLEA it gives up its weakest link if it must, or the last agents to
   look would find all their peers full.
3. The first of those messages to come through the first agent's door is judged in the same way, and
   completes the link. Nothing is acknowledged: a link that stays silent is given up.

The candidates come from a peer-sampling service, as in T-Man (Jelasity, Montresor and Babaoglu, 2009).
"""

from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.core.verdicts import shared_gap
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.agents import Agents
from colme_dist.method.links import Folds, Gap, Links, Weigh, folds_of, reopen
from colme_dist.method.messages import DOOR, EMPTY, ENVELOPE, HELLO, PLEA, SENDER, Inbox, copy_row
from colme_dist.method.overlay import Overlay
from colme_dist.scenario.network import Network
from colme_dist.state import LiveState, planes

# Gives a random peer for each of these agents at this tick, or the agent itself if it can reach none.
SamplePeers = Callable[[int, Indices], Indices]

_ALIKE = 0.5  # the least weight that a new link may have
_PATIENCE = 512  # meetings, over (1 + links)², after which the wait between them doubles
_MOST_DOUBLINGS = 10


class Slots(NamedTuple):
    ids: Indices  # per agent
    peers: Indices  # in an empty slot, the agent itself
    weights: Floats  # by quantity and slot
    since: Indices  # the tick from which the link has had time to speak
    changed: Indices  # out: those that changed hands


class Search(NamedTuple):
    """A row for each agent."""

    links: Indices  # how many it had up when it last looked
    meetings: Indices  # since that number changed
    next_at: Indices
    seekers: Indices  # out: those that greet a candidate now


class Rewiring(Overlay):
    def __init__(self, agents: Agents, network: Network, online: Flags, sample_peers: SamplePeers) -> None:
        self._network = network
        self._agents, self._online, self._sample_peers = agents, online, sample_peers
        links = agents.links
        since, changed = np.zeros((2, len(agents.peers)), np.uint32)
        self._slots = Slots(agents.ids, agents.peers, agents.weights, since, changed)
        self._search = Search(*np.zeros((len(Search._fields), agents.count), np.uint32))
        self._answer = _answerer(agents.rule.gap, agents.rule.weigh, folds_of(agents.method))

        unused = agents.peers == agents.ids[links.owner]
        links.verdict[unused], agents.weights[:, unused] = EMPTY, 0.0
        self._doors = links.start[1:] - 1
        links.verdict[self._doors] = DOOR
        reopen(links, agents.method.reconnect)

    def update(self, tick: int, inbox: Inbox) -> Indices:
        agents, slots, search = self._agents, self._slots, self._search
        links, method = agents.links, agents.method
        own, at_doors = agents.rule.to_compare(agents.summaries, inbox, links, self._doors)
        count = self._answer(tick, own, at_doors, slots, links, inbox)
        timeout = self._network.age_limit + self._network.slowest  # for an answer, there and back
        listening = links.verdict < EMPTY if method.reconnect else links.verdict == UP
        silent = np.flatnonzero(listening & (inbox.verdict == NOTHING)).astype(np.uint32)
        count = _drop(silent, tick, timeout, self._online, slots, links, inbox, count)
        changed = slots.changed[:count]
        if count:
            agents.relink(changed)
        if not self._network.sends_at(tick):
            return changed
        readings = reduce(np.maximum, [each.moments.count for each in agents.quantities])
        if count := _choose_seekers(tick, method.warmup, readings, self._online, search, links):
            seekers = search.seekers[:count]
            _greet(seekers, self._sample_peers(tick, seekers), slots, links)
        return changed

    def state(self) -> LiveState:
        return {
            "link.peer": self._slots.peers,
            **planes("link.weight", self._slots.weights),
            "link.since": self._slots.since,
            "agent.search_links": self._search.links,
            "agent.search_meetings": self._search.meetings,
            "agent.search_next_at": self._search.next_at,
        }


@inlined
def _door_of(links: Links, a: int) -> int:
    return np.int64(links.start[a + 1]) - 1  # type: ignore[return-value]


@inlined
def _slot_of(peer: int, slots: Slots, links: Links, a: int) -> int:
    for link in range(np.int64(links.start[a]), _door_of(links, a)):
        if slots.peers[link] == peer:
            return link
    return -1


@inlined
def _slot_for(peer: int, pleads: bool, slots: Slots, links: Links, a: int) -> int:
    """The slot to give to a peer, or −1: its old one, an empty one, a cut one, or the weakest."""
    old = _slot_of(peer, slots, links, a)
    if old >= 0:
        return -1 if links.verdict[old] == UP else old
    best, least = -1, np.inf
    for link in range(np.int64(links.start[a]), _door_of(links, a)):
        verdict = links.verdict[link]
        worth = -2.0 if verdict == EMPTY else -1.0
        for k in range(len(slots.weights) if verdict == UP else 0):
            worth = max(worth, slots.weights[k, link])
        if worth < least:
            best, least = link, worth
    return best if least < 0 or (pleads and links.up_count[a] > 1) else -1


@inlined
def _assign(link: int, peer: int, verdict: int, tick: int, slots: Slots, links: Links, inbox: Inbox) -> None:
    slots.peers[link], slots.since[link] = peer, tick
    links.verdict[link] = verdict
    for k in range(len(slots.weights)):
        slots.weights[k, link] = 0.0
    _clear(inbox, link)


@inlined
def _clear(inbox: Inbox, link: int) -> None:
    inbox.verdict[link] = NOTHING
    inbox.envelopes[link] = 0


@inlined
def _let_in(inbox: Inbox, door: int, link: int) -> None:
    """The link now holds the message that is at the door."""
    inbox.verdict[link], inbox.summary_row[link] = UP, inbox.payload_row[link]
    for cell in range(ENVELOPE):
        inbox.envelopes[link, cell] = inbox.envelopes[door, cell]
    copy_row(inbox.summaries, inbox.summary_row[door], inbox.summary_row[link])
    copy_row(inbox.payloads, inbox.payload_row[door], inbox.payload_row[link])


@cache
def _answerer(gap: Gap, weigh: Weigh, folds: Folds) -> Callable[..., int]:
    @kernel
    def answer(tick: int, summaries: Floats, seen: Inbox, slots: Slots, links: Links, inbox: Inbox) -> int:
        """Deal with the message at each door, as the rule has `seen` it. Return how many slots changed."""
        changes = 0
        for a in range(len(slots.ids)):
            door = _door_of(links, a)
            knock, links.verdict[door] = inbox.verdict[door], DOOR
            if knock == NOTHING:
                continue
            peer = inbox.envelopes[door, SENDER]
            if knock in (UP, HELLO, PLEA):
                row, largest, alike = seen.summary_row[door], 0.0, False
                for k in range(len(summaries)):
                    largest = max(largest, gap(folds, summaries[k, a], seen.summaries[k, row])[0])
                for k in range(len(summaries) if largest <= 1 else 0):
                    ours, theirs = summaries[k, a], seen.summaries[k, row]
                    g = shared_gap(gap(folds, ours, theirs)[0], largest)
                    # Weighed as between equals, or a newcomer, whose links are light, would never get one.
                    alike |= min(weigh(g, ours, ours), weigh(g, theirs, theirs)) >= _ALIKE
                link = _slot_for(peer, knock == PLEA, slots, links, a) if alike else -1
                if link >= 0:
                    _assign(link, peer, UP, tick, slots, links, inbox)
                    if knock == UP:  # it is the link's first message
                        _let_in(inbox, door, link)
                    slots.changed[changes] = link
                    changes += 1
            _clear(inbox, door)
        return changes

    return answer


@kernel
def _drop(
    silent: Indices,
    tick: int,
    timeout: int,
    online: Flags,
    slots: Slots,
    links: Links,
    inbox: Inbox,
    changes: int,
) -> int:
    for link in silent:
        a = links.owner[link]
        if not online[a]:  # it cannot tell, and its neighbours may still have room when it is back
            slots.since[link] = tick
        elif tick - slots.since[link] > timeout:
            _assign(link, slots.ids[a], EMPTY, tick, slots, links, inbox)
            slots.changed[changes] = link
            changes += 1
    return changes


@kernel
def _choose_seekers(
    tick: int, warmup: int, readings: Floats, online: Flags, search: Search, links: Links
) -> int:
    """An agent looks at every tick at first, and ever more seldom while nothing comes of it."""
    count = 0
    for a, up in enumerate(links.up_count):
        if up != search.links[a]:
            search.links[a], search.meetings[a], search.next_at[a] = up, 0, 0
        room = _door_of(links, a) - links.start[a] > up
        if room and online[a] and readings[a] > warmup and tick >= search.next_at[a]:
            search.meetings[a] += 1
            doublings = int(search.meetings[a] / max(_PATIENCE // (1.0 + up) ** 2, 1.0))
            search.next_at[a] = tick + 2 ** min(doublings, _MOST_DOUBLINGS)
            search.seekers[count] = a
            count += 1
    return count


@kernel
def _greet(seekers: Indices, candidates: Indices, slots: Slots, links: Links) -> None:
    for i, a in enumerate(seekers):
        peer, door = candidates[i], _door_of(links, a)
        known = _slot_of(peer, slots, links, a)
        if peer != slots.ids[a] and (known < 0 or links.verdict[known] != UP):
            slots.peers[door] = peer
            links.verdict[door] = PLEA if 2 * links.up_count[a] < door - links.start[a] else HELLO
