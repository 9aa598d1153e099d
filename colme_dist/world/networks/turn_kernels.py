"""The loops of the turn network. Those over all links have no branch that could not be predicted."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.vectors import load, store, stream
from colme_dist.core.arithmetic import either
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.links import LOOK_AHEAD, Links
from colme_dist.method.publishing.publisher import Bodies
from colme_dist.world.draws import branch
from colme_dist.world.networks.fate import Conditions, extra_delay, is_blocked, is_lost, link_key
from colme_dist.world.networks.traffic import EXPIRED, LOST, Traffic, tally


class Ways(NamedTuple):
    """From the neighbours to a shard's agents."""

    ids: Indices  # per agent
    peers: Indices
    row: Indices  # where in a layer the link's messages are written
    keys: np.ndarray
    losing: Flags
    picked: Indices  # room to list links, so that what few of them need takes no branch in a loop over all


class Underway(NamedTuple):
    """The messages that were sent at one tick, by link."""

    verdicts: Codes  # NOTHING for none, and once it is lost
    waits: np.ndarray  # their jitter


class Held(NamedTuple):
    """The latest message to have come over each link."""

    verdicts: Codes
    sent_at: Indices
    is_new: Codes  # 1 if it came with the last arrival


class Arrival(NamedTuple):
    """Of the messages that were sent at one tick, those that come in now."""

    sent_at: int
    wait: int  # their jitter
    sizes: tuple[int, int]


@kernel
def key_links(conditions: Conditions, ways: Ways, owner: Indices) -> None:
    for link, peer in enumerate(ways.peers):
        ways.keys[link] = link_key(conditions, peer, ways.ids[owner[link]])


@cache
def writer(payload: int, echo: int) -> Callable[..., None]:
    plain, fills_lines = payload - echo, payload % 8 == 0

    @kernel
    def write(
        links: Indices,
        places: Indices,
        owner: Indices,
        posted: Codes,
        bodies: Bodies,
        to: tuple[Codes, Floats],
    ) -> None:
        verdicts, payloads = to
        verdicts[:] = NOTHING
        for i, place in enumerate(places):
            prefetch(bodies.echoes, links[places[min(i + LOOK_AHEAD, len(places) - 1)]])
            link = links[place]
            verdicts[place] = posted[link]
            if not payload:
                continue
            table = load(bodies.payloads[owner[link]], payload, 0) - load(bodies.echoes[link], echo, plain)
            if fills_lines:  # it will not be read for some ticks
                stream(payloads[place], table)
            else:
                store(payloads[place], table, payload)

    return write


@kernel
def dispatch(
    sent_at: int,
    sizes: tuple[int, int],
    conditions: Conditions,
    edges: Indices,
    ways: Ways,
    links: Links,
    verdicts: Codes,
    underway: Underway,
    traffic: Traffic,
) -> None:
    coming, waits = underway
    count, bursts = np.uintp(0), conditions.burst > 1  # a burst also runs its course in silence
    for link in range(len(coming)):
        verdict = coming[link] = verdicts[ways.row[link]]
        ways.picked[count] = link
        count += np.uintp((verdict != NOTHING) | bursts)
    sent = ways.picked[:count]

    if conditions.jitter:
        for link in sent:
            waits[link] = extra_delay(conditions, branch(ways.keys[link], sent_at))
    losses = np.uintp(0)
    for link in sent:
        key = branch(ways.keys[link], sent_at)
        lost = ways.losing[link] = is_lost(conditions, key, sent_at, ways.losing[link])
        ways.picked[losses] = link
        losses += np.uintp(lost)
    for link in ways.picked[:losses]:
        _lose(link, sizes, coming, links, traffic)
    for link in range(len(coming) if len(edges) else 0):
        if is_blocked(edges, ways.peers[link], ways.ids[links.owner[link]]):
            _lose(link, sizes, coming, links, traffic)


@inlined
def _lose(link: int, sizes: tuple[int, int], coming: Codes, links: Links, traffic: Traffic) -> None:
    if coming[link] != NOTHING:
        tally(traffic, links.owner[link], LOST, 1, sizes[0] if coming[link] == UP else sizes[1])
        coming[link] = NOTHING


@kernel
def take_in(
    arrival: Arrival, underway: Underway, online: Flags, held: Held, links: Links, traffic: Traffic
) -> None:
    coming, waits = underway
    sent_at, wait = np.uint32(arrival.sent_at), np.uint16(arrival.wait)  # narrow, for more vector lanes
    for a in range(len(online)):
        if not online[a]:
            for link in range(links.start[a], links.start[a + 1]):
                if waits[link] == wait:
                    _lose(link, arrival.sizes, coming, links, traffic)
    for link in range(len(coming)):
        verdict, offered = coming[link], either(waits[link] == wait, sent_at, np.uint32(0))
        offered = either(verdict == NOTHING, np.uint32(0), offered)
        taken = held.is_new[link] = offered > held.sent_at[link]
        held.sent_at[link] = max(offered, held.sent_at[link])
        held.verdicts[link] = either(taken, verdict, held.verdicts[link])


@kernel
def expire(
    old: Indices, sizes: tuple[int, int], reconnect: bool, links: Links, held: Held, traffic: Traffic
) -> None:
    for link in old:
        verdict, held.verdicts[link] = held.verdicts[link], NOTHING
        if verdict != NOTHING and (links.verdict[link] == UP or reconnect):  # else it was no longer wanted
            tally(traffic, links.owner[link], EXPIRED, 1, sizes[0] if verdict == UP else sizes[1])


@kernel
def pick_equal(values: Indices, wanted: int, picked: Indices) -> int:
    count = np.uintp(0)
    for link in range(len(values)):
        picked[count] = link
        count += np.uintp(values[link] == wanted)
    return count  # type: ignore[return-value]
