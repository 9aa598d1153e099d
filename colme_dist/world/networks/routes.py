"""Which rows of its tables a shard sends to each other shard, and where it puts theirs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.world.networks.interface import Block, Reception, Territory, rows_per_block

_NEARLY_ALL = 0.95  # if this share of a shard's agents is wanted, sending all is quicker than picking them


class Route(NamedTuple):
    send: np.ndarray | range  # our rows, in the order that the other shard stores them
    receive: slice  # the spare rows for theirs

    def outgoing(self, number: int, planes: Floats) -> Iterator[Block]:
        for table in planes:
            for span in _spans(table, len(self.send)):
                rows = self.send[span]
                picked = (
                    table[rows.start : rows.stop] if isinstance(rows, range) else table.take(rows, axis=0)
                )
                yield Block(number, span.start, picked)

    def incoming(self, number: int, planes: Floats) -> Reception:
        for theirs in planes[:, self.receive]:
            for span in _spans(theirs, len(theirs)):
                yield Block(number, span.start, theirs[span])


def _spans(table: Floats, rows: int) -> Iterator[slice]:
    if table.shape[1]:
        step = rows_per_block(table.shape[1])
        yield from (slice(first, first + step) for first in range(0, rows, step))


Routes = dict[int, Route]  # by the other shard's number


def spare_rows(routes: Routes) -> int:
    return sum(route.receive.stop - route.receive.start for route in routes.values())


def agent_routes(territory: Territory) -> tuple[Routes, Indices]:
    """The routes, and for each link the row of the neighbour.

    Our own agents come first, then their neighbours elsewhere, by shard and id.
    """
    shard, ids, graph, owner = territory
    if len(ids) == len(owner):
        return {}, graph.peers
    row_of = np.empty(len(owner), np.uint32)
    row_of[ids] = np.arange(len(ids))
    heard = np.zeros(len(owner), np.bool_)
    heard[graph.peers] = True
    far_shard, near_row = owner[graph.peers], graph.rows
    routes, used = {}, len(ids)
    for other in np.flatnonzero(np.bincount(owner[heard])).tolist():
        if other != shard:
            members = np.flatnonzero(owner == other)
            theirs = members[_to_send(np.flatnonzero(heard[members]), len(members))]
            ours = _to_send(np.flatnonzero(np.bincount(near_row[far_shard == other])), len(ids))
            routes[other] = Route(ours, slice(used, used + len(theirs)))
            row_of[theirs] = np.arange(used, used + len(theirs))
            used += len(theirs)
    return routes, row_of[graph.peers]


def _to_send(wanted: np.ndarray, count: int) -> np.ndarray | range:
    return range(count) if len(wanted) >= _NEARLY_ALL * count else wanted


def link_routes(territory: Territory) -> tuple[Routes, Indices]:
    """Routes for tables with a row per link, our own shard's included, and the row that each link hears.

    Each shard's rows are in the order of its own links.
    """
    peers = territory.graph.peers
    far_shard, row = territory.owner[peers], np.empty(len(peers), np.uint32)
    routes, used = {}, 0
    for other in np.flatnonzero(np.bincount(far_shard)).tolist():
        links = np.flatnonzero(far_shard == other).astype(np.uint32)
        routes[other] = Route(links, slice(used, used + len(links)))
        row[links[np.argsort(peers[links], kind="stable")]] = np.arange(used, used + len(links))
        used += len(links)
    return routes, row
