"""B-colME: tables of sums, passed on hop by hop.

Row 1 of the table from p to a is p's own sums. Row k adds up row k − 1 of the tables that p has
just received, weighted, from its neighbours other than a. So p's payload is its totals over *all*
neighbours, and the table for a is that payload less a's share of it, the echo.

In lockstep, payloads come whole, and a works out p's echo to the same bits. It is the table that a gave at
the last tick, weighted: a's payload of the tick before that, less what had then come from p.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices, aligned_rows
from colme_dist.compiled import kernel
from colme_dist.compiled.vectors import load, store, zeros
from colme_dist.method.interfaces import COUNT, PLAIN, SUM, Pooling, Pools, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import UP, Inbox
from colme_dist.scenario.method import Method
from colme_dist.state import Gathered, LiveState


class Echoes(NamedTuple):
    shares: Floats  # the part of our payload that came over each link
    row: Indices  # of each link. In lockstep no network reads them, so they close ranks to stay in the cache
    blank: Flags  # per link: whether its share is known to be zero


class Given(NamedTuple):
    """What the tables that went out at the last tick were made of, in lockstep."""

    payloads: Floats
    weights: Floats  # per link


class BColme(Pooling):
    def __init__(self, method: Method, columns: int) -> None:
        self._method, self._columns = method, columns
        self.payload_size = method.depth * columns
        self.echo_size = self.payload_size - columns

    def attach(self, links: Links, ids: Indices, lockstep: bool) -> None:
        super().attach(links, ids, lockstep)
        count, self._links, self._lockstep = len(links.verdict), links, lockstep
        self._totals = aligned_rows(len(ids) * self._method.thrifty, self.payload_size)
        self._busy, self._busy_start = np.zeros(len(links.open), np.uint32), np.zeros_like(links.open_start)
        if lockstep:  # a share is next needed two ticks later, so even and odd ticks each keep their own
            self._echoes = [_new_echoes(count, max(self.echo_size - self._columns, 0)) for _ in range(2)]
            self._given = Given(aligned_rows(len(ids), self.payload_size), np.zeros(count))
        else:
            self._echoes = [_new_echoes(count, self.echo_size)] * 2
            self.echoes = self._echoes[0].shares
            self._given = Given(np.zeros((0, 0)), np.zeros(0))

    def pool(self, tick: Tick, pools: Pools) -> None:
        echoes, links = self._echoes[tick.number % 2], tick.links
        if self._method.reconnect and tick.has_news:  # cut links stay open then, but have nothing to add
            links = links._replace(open=self._busy, open_start=self._busy_start)
            _list_busy(tick.links, tick.inbox, echoes.blank, self._given.weights, links)
        method = self._method
        pass_tables = _pass_tables(
            method.depth, self._columns, self._lockstep, method.reconnect, method.thrifty
        )
        pass_tables(pools, links, tick.inbox, echoes, self._given, tick.has_news, self._totals)
        # These become the next tick's `sending`, of which each row is read before it is written.
        self._given = self._given._replace(payloads=pools.sent)

    def kinds(self, sums: dict[int, int]) -> list[int]:
        rows, columns = range(0, self.payload_size, self._columns), range(self._columns)
        return [row + sums[column] if column in sums else PLAIN for row in rows for column in columns]

    def forget(self, links: Indices) -> None:
        if self._lockstep:  # the open links' rows make room for the new ones
            opened = self._links.open[: self._links.open_start[-1]]
            for shares, row, _ in self._echoes:
                shares[: len(opened)] = shares[row[opened]]
                row[opened] = np.arange(len(opened))
                shares[row[links]] = self._given.weights[links] = 0.0

    def state(self) -> LiveState:
        if not self._lockstep:
            return {"link.echo": self.echoes}
        even, odd = (Gathered(shares, row) for shares, row, _ in self._echoes)
        payloads, weights = self._given
        return {
            "link.even_echo": even,
            "link.odd_echo": odd,
            "link.given_weight": weights,
            "agent.given_payload": payloads[:, : self.echo_size],
        }

    def by_depth(self, payloads: Floats, pooled: Floats) -> Floats:
        rows = payloads.reshape(len(payloads), self._method.depth, self._columns)
        totals = np.concatenate([rows.cumsum(axis=1), pooled[:, None]], axis=1)
        return totals[..., SUM] / totals[..., COUNT]


def _new_echoes(links: int, cells: int) -> Echoes:
    return Echoes(aligned_rows(links, cells), np.arange(links, dtype=np.uint32), np.zeros(links, np.bool_))


@kernel
def _list_busy(links: Links, inbox: Inbox, blank: Flags, given: Floats, busy: Links) -> None:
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
def _pass_tables(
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
            store(pools.sending[a], load(pools.own[a], columns, 0), columns)
            store(pools.sending[a, columns:], totals, passed_on)
            for column in range(columns):
                pooled = totals[passed_on + column] + pools.own[a, column]
                for depth_row in range(depth - 1):
                    pooled += totals[depth_row * columns + column]
                pools.pooled[a, column] = pooled

    return pass_tables
