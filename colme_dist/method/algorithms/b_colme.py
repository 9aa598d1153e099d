"""B-colME: tables of sums, passed on hop by hop.

Row 1 of the table from p to a is p's own sums. Row k adds up row k − 1 of the tables that p has
just received, weighted, from its neighbours other than a. So p's payload is its totals over *all*
neighbours, and the table for a is that payload less a's share of it, the echo.
"""

import numpy as np

from colme_dist.arrays import Floats, Indices, aligned_rows
from colme_dist.method.algorithms.tables import Given, list_busy, new_echoes, table_passer
from colme_dist.method.interfaces import COUNT, PLAIN, SUM, Pooling, Pools, Tick
from colme_dist.method.links import Links
from colme_dist.scenario.method import Method
from colme_dist.state import Gathered, LiveState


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
            self._echoes = [new_echoes(count, max(self.echo_size - self._columns, 0)) for _ in range(2)]
            self._given = Given(aligned_rows(len(ids), self.payload_size), np.zeros(count))
        else:
            self._echoes = [new_echoes(count, self.echo_size)] * 2
            self.echoes = self._echoes[0].shares
            self._given = Given(np.zeros((0, 0)), np.zeros(0))

    def pool(self, tick: Tick, pools: Pools) -> None:
        method, echoes, links = self._method, self._echoes[tick.number % 2], tick.links
        if method.reconnect and tick.has_news:  # cut links stay open then, but have nothing to add
            links = links._replace(open=self._busy, open_start=self._busy_start)
            list_busy(tick.links, tick.inbox, echoes.blank, self._given.weights, links)
        pass_tables = table_passer(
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
