"""The loop that passes B-colME's tables.

In lockstep, payloads come whole, and a works out p's echo to the same bits. It is the table that a gave at
the last tick, weighted: a's payload of the tick before that, less what had then come from p.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices, aligned_rows
from colme_dist.compiled import kernel
from colme_dist.compiled.vectors import load, part, store, zeros
from colme_dist.method.interfaces import Pools
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import UP, Inbox


class Echoes(NamedTuple):
    shares: Floats  # the part of our payload that came over each link
    row: Indices  # of each link. In lockstep no network reads them, so they close ranks to stay in the cache
    blank: Flags  # per link: whether its share is known to be zero


class Given(NamedTuple):
    """What the tables that went out at the last tick were made of, in lockstep."""

    payloads: Floats
    weights: Floats  # per link


def new_echoes(links: int, cells: int) -> Echoes:
    return Echoes(aligned_rows(links, cells), np.arange(links, dtype=np.uint32), np.zeros(links, np.bool_))


@kernel
def list_busy(links: Links, inbox: Inbox, blank: Flags, given: Floats, busy: Links) -> None:
    """Open in `busy` the links that weigh something, or that have a share or a given weight to clear."""
    count = np.uintp(0)
    for a in range(len(links.open_count)):
        for place in open_places(links, a):
            link = busy.open[count] = links.open[place]
            idle = (links.weight[link] == 0) | (inbox.verdict[link] != UP)
            count += np.uintp(~(idle & blank[link] & (len(given) == 0 or given[link] == 0)))
            blank[link] = idle
        busy.open_start[a + 1] = count


@cache
def table_passer(
    depth: int, columns: int, lockstep: bool, reconnect: bool, thrifty: bool
) -> Callable[..., None]:
    cells = depth * columns  # of a table, whose rows lie end to end
    passed_on = cells - columns  # the last row stops here
    kept = max(passed_on - columns, 0) if lockstep else passed_on  # of an echo
    unaffected = cells - kept

    @kernel
    def pass_tables(
        pools: Pools,
        links: Links,
        inbox: Inbox,
        echoes: Echoes,
        given: Given,
        has_news: bool,
        last_totals: Floats,
    ) -> None:
        for a in range(len(pools.own)):
            totals = gave = zeros(cells)
            if lockstep:
                gave = load(given.payloads[a], passed_on, columns)  # a row further down, as it comes back
            first, end = links.open_start[a], links.open_start[a + 1]
            if thrifty and not has_news:  # the links would add up to just what they did
                totals, end = load(last_totals[a], cells, 0), first
            for place in range(first, end):
                link = row = links.open[place]
                look_ahead(inbox.payloads, inbox.payload_row, links, place)
                weight, last_weight = links.weight[link] if inbox.verdict[link] == UP else 0.0, 0.0
                if lockstep:
                    last_weight, given.weights[link] = given.weights[link], weight
                table = load(inbox.payloads[inbox.payload_row[link]], cells, 0)
                if lockstep:
                    our_echo = load(echoes.shares[echoes.row[link]], kept, unaffected)
                    table = table - last_weight * (gave - our_echo)
                    row = echoes.row[link] = echoes.row[link] if reconnect else np.uint32(place)
                received = weight * table
                store(echoes.shares[row], received, kept)
                totals = totals + received

            if thrifty:
                store(last_totals[a], totals, cells)
            own = load(pools.own[a], columns, 0)
            store(pools.sending[a], own, columns)
            store(pools.sending[a, columns:], totals, passed_on)
            pooled = part(totals, passed_on, columns) + own
            for first_cell in range(columns, cells, columns):
                pooled = pooled + load(pools.sending[a, first_cell:], columns, 0)
            store(pools.pooled[a], pooled, columns)

    return pass_tables
