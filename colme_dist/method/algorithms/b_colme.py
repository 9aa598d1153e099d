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
        self._depth, self._columns, self._reconnect = method.depth, columns, method.reconnect
        self.payload_size = method.depth * columns
        self.echo_size = self.payload_size - columns

    def attach(self, links: Links, ids: Indices, lockstep: bool) -> None:
        super().attach(links, ids, lockstep)
        count, self._links, self._lockstep = len(links.verdict), links, lockstep
        if lockstep:  # a share is next needed two ticks later, so even and odd ticks each keep their own
            self._echoes = [_new_echoes(count, max(self.echo_size - self._columns, 0)) for _ in range(2)]
            self._given = Given(aligned_rows(len(ids), self.payload_size), np.zeros(count))
        else:
            self._echoes = [_new_echoes(count, self.echo_size)] * 2
            self.echoes = self._echoes[0].shares
            self._given = Given(np.zeros((0, 0)), np.zeros(0))

    def pool(self, tick: Tick, pools: Pools) -> None:
        pass_tables = _pass_tables(self._depth, self._columns, self._lockstep, self._reconnect)
        pass_tables(pools, tick.links, tick.inbox, self._echoes[tick.number % 2], self._given)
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
        rows = payloads.reshape(len(payloads), self._depth, self._columns)
        totals = np.concatenate([rows.cumsum(axis=1), pooled[:, None]], axis=1)
        return totals[..., SUM] / totals[..., COUNT]


def _new_echoes(links: int, cells: int) -> Echoes:
    return Echoes(aligned_rows(links, cells), np.arange(links, dtype=np.uint32), np.zeros(links, np.bool_))


@cache
def _pass_tables(
    depth: int, columns: int, lockstep: bool, reconnect: bool
) -> Callable[[Pools, Links, Inbox, Echoes, Given], None]:
    cells = depth * columns  # of a table, whose rows lie end to end
    passed_on = cells - columns  # the last row stops here
    kept = max(passed_on - columns, 0) if lockstep else passed_on  # of an echo
    unaffected = cells - kept

    @kernel
    def pass_tables(pools: Pools, links: Links, inbox: Inbox, echoes: Echoes, given: Given) -> None:
        for a in range(len(pools.own)):
            totals = gave = zeros(cells)
            if lockstep:
                gave = load(given.payloads[a], passed_on, columns)  # a row further down, as it comes back
            for place in open_places(links, a):
                link = row = links.open[place]
                look_ahead(inbox.payloads, inbox.payload_row, links, place)
                weight, last_weight = links.weight[link] if inbox.verdict[link] == UP else 0.0, 0.0
                if lockstep:
                    last_weight, given.weights[link] = given.weights[link], weight
                if reconnect:  # cut links stay open then, but have nothing to add
                    if weight == 0 and echoes.blank[link] and (not lockstep or echoes.row[link] == place):
                        continue
                    echoes.blank[link] = weight == 0
                table = load(inbox.payloads[inbox.payload_row[link]], cells, 0)
                if lockstep:
                    our_echo = load(echoes.shares[echoes.row[link]], kept, unaffected)
                    table = table - last_weight * (gave - our_echo)
                    row = echoes.row[link] = np.uint32(place)
                received = weight * table
                store(echoes.shares[row], received, kept)
                totals = totals + received

            store(pools.sending[a], load(pools.own[a], columns, 0), columns)
            store(pools.sending[a, columns:], totals, passed_on)
            for column in range(columns):
                pooled = totals[passed_on + column] + pools.own[a, column]
                for depth_row in range(depth - 1):
                    pooled += totals[depth_row * columns + column]
                pools.pooled[a, column] = pooled

    return pass_tables
