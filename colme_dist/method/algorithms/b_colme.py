"""B-colME for a shard. `core/tables.py` has the algorithm as one agent runs it."""

from collections.abc import Callable
from functools import cache

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices, aligned_rows
from colme_dist.compiled import kernel
from colme_dist.compiled.vectors import load, store, zeros
from colme_dist.core.tables import pass_on
from colme_dist.core.wire.layout import COUNT, SUM, UP
from colme_dist.method.interfaces import Pooling, Pools, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import Inbox
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState


class BusyLinks:
    """Cut links stay open if they can reconnect, but have nothing to add."""

    def __init__(self, links: Links) -> None:
        self.links = links._replace(
            open=np.zeros_like(links.open), open_start=np.zeros_like(links.open_start)
        )

    def update(self, tick: Tick, blank: Flags) -> None:
        """Keep those that weigh something, or whose echo is not yet `blank`."""
        _list_busy(tick.links, tick.inbox, blank, self.links)


class BColme(Pooling):
    def __init__(self, method: Method, kinds: list[int]) -> None:
        self._method, self.row, self.rows = method, kinds, method.depth

    def attach(self, links: Links, ids: Indices) -> None:
        columns, count = len(self.row), len(links.verdict)
        self.echoes, self._blank = aligned_rows(count, (self.rows - 1) * columns), np.zeros(count, np.bool_)
        self._totals = aligned_rows(len(ids) * self._method.thrifty, self.rows * columns)
        self._busy = BusyLinks(links) if self._method.reconnect else None
        self._pass_tables = _table_passer(self.rows, columns)

    def pool(self, tick: Tick, pools: Pools) -> None:
        if self._busy and tick.has_news:
            self._busy.update(tick, self._blank)
        links = self._busy.links if self._busy else tick.links
        self._pass_tables(pools, links, tick.inbox, self.echoes, tick.has_news, self._totals)

    def state(self) -> LiveState:
        return {"link.echo": self.echoes}

    def by_depth(self, payloads: Floats, pooled: Floats) -> Floats:
        rows = payloads.reshape(len(payloads), self.rows, len(self.row))
        totals = np.concatenate([rows.cumsum(axis=1), pooled[:, None]], axis=1)
        return totals[..., SUM] / totals[..., COUNT]


@kernel
def _list_busy(links: Links, inbox: Inbox, blank: Flags, busy: Links) -> None:
    count = np.uintp(0)
    for a in range(len(links.open_count)):
        for place in open_places(links, a):
            link = busy.open[count] = links.open[place]
            idle = (links.weight[link] == 0) | (inbox.verdict[link] != UP)
            count += np.uintp(~(idle & blank[link]))
            blank[link] = idle
        busy.open_start[a + 1] = count


@cache
def _table_passer(depth: int, columns: int) -> Callable[..., None]:
    cells, echoed = depth * columns, (depth - 1) * columns

    # `weigh_table` and `add_share` in vector form, as half of a tick is spent here. Tests compare them.
    @kernel
    def pass_tables(
        pools: Pools, links: Links, inbox: Inbox, echoes: Floats, has_news: bool, kept: Floats
    ) -> None:
        thrifty = len(kept) > 0
        for a in range(len(pools.own)):
            totals, first, end = zeros(cells), links.open_start[a], links.open_start[a + 1]
            if thrifty and not has_news:  # the links would add up to just what they did
                totals, end = load(kept[a], cells, 0), first
            for place in range(first, end):
                link = links.open[place]
                look_ahead(inbox.payloads, inbox.payload_row, links, place)
                weight = links.weight[link] if inbox.verdict[link] == UP else 0.0
                received = weight * load(inbox.payloads[inbox.payload_row[link]], cells, 0)
                store(echoes[link], received, echoed)
                totals = totals + received
            if thrifty:
                store(kept[a], totals, cells)
            pass_on(load(pools.own[a], columns, 0), totals, columns, cells, pools.sending[a], pools.pooled[a])

    return pass_tables
