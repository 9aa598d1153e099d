"""B-colME on payloads that come whole, so that nothing is copied for each link.

An agent a works out its neighbour p's echo, to the same bits. It is the table that a gave at the last tick,
weighted: a's payload of the tick before that, less what had then come from p.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices, aligned_rows
from colme_dist.compiled import kernel
from colme_dist.compiled.vectors import load, store, zeros
from colme_dist.core.tables import pass_on
from colme_dist.core.wire.layout import UP
from colme_dist.method.algorithms.b_colme import BColme, BusyLinks
from colme_dist.method.interfaces import Pools, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import Inbox
from colme_dist.state import Gathered, LiveState


class Echoes(NamedTuple):
    shares: Floats  # the part of our payload that came over each link
    row: Indices  # of each link. No network reads them, so they close ranks to stay in the cache
    blank: Flags  # per link: whether its share is known to be zero


class Given(NamedTuple):
    """What the tables that went out at the last tick were made of."""

    payloads: Floats
    weights: Floats  # per link


class LockstepBColme(BColme):
    def attach(self, links: Links, ids: Indices) -> None:
        count, columns, self._links = len(links.verdict), len(self.row), links
        kept = max(self.rows - 2, 0) * columns
        # A share is next needed two ticks later, so even and odd ticks each keep their own.
        self._echoes = [
            Echoes(aligned_rows(count, kept), np.arange(count, dtype=np.uint32), np.zeros(count, np.bool_))
            for _ in range(2)
        ]
        self._given = Given(aligned_rows(len(ids), self.rows * columns), np.zeros(count))
        self._busy = BusyLinks(links) if self._method.reconnect else None
        self._pass_tables = _table_passer(self.rows, columns)

    def pool(self, tick: Tick, pools: Pools) -> None:
        echoes = self._echoes[tick.number % 2]
        if self._busy:
            np.logical_and(echoes.blank, self._given.weights == 0, out=echoes.blank)
            self._busy.update(tick, echoes.blank)
        links = self._busy.links if self._busy else tick.links
        self._pass_tables(pools, links, tick.inbox, echoes, self._given, self._method.reconnect)
        # These become the next tick's `sending`, of which each row is read before it is written.
        self._given = self._given._replace(payloads=pools.sent)

    def forget(self, links: Indices) -> None:
        opened = self._links.open[: self._links.open_start[-1]]
        for shares, row, _ in self._echoes:  # the open links' rows make room for the new ones
            shares[: len(opened)] = shares[row[opened]]
            row[opened] = np.arange(len(opened))
            shares[row[links]] = self._given.weights[links] = 0.0

    def state(self) -> LiveState:
        even, odd = (Gathered(shares, row) for shares, row, _ in self._echoes)
        payloads, weights = self._given
        return {
            "link.even_echo": even,
            "link.odd_echo": odd,
            "link.given_weight": weights,
            "agent.given_payload": payloads[:, : (self.rows - 1) * len(self.row)],
        }


@cache
def _table_passer(depth: int, columns: int) -> Callable[..., None]:
    cells = depth * columns
    passed_on = cells - columns  # the last row stops here
    kept = max(passed_on - columns, 0)  # of an echo
    unaffected = cells - kept

    @kernel
    def pass_tables(
        pools: Pools, links: Links, inbox: Inbox, echoes: Echoes, given: Given, reconnect: bool
    ) -> None:
        for a in range(len(pools.own)):
            totals, gave = zeros(cells), load(given.payloads[a], passed_on, columns)  # a row further down
            for place in open_places(links, a):
                link = links.open[place]
                look_ahead(inbox.payloads, inbox.payload_row, links, place)
                look_ahead(echoes.shares, echoes.row, links, place)
                weight = links.weight[link] if inbox.verdict[link] == UP else 0.0
                last_weight, given.weights[link] = given.weights[link], weight
                their_echo = last_weight * (gave - load(echoes.shares[echoes.row[link]], kept, unaffected))
                received = weight * (load(inbox.payloads[inbox.payload_row[link]], cells, 0) - their_echo)
                row = echoes.row[link] = echoes.row[link] if reconnect else np.uint32(place)
                store(echoes.shares[row], received, kept)
                totals = totals + received
            pass_on(load(pools.own[a], columns, 0), totals, columns, cells, pools.sending[a], pools.pooled[a])

    return pass_tables
