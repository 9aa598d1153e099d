"""B-colME with the defence, for a shard. `core/robust/tables.py` has it as one agent runs it."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.records import row
from colme_dist.compiled.vectors import load, store, zeros
from colme_dist.core.arithmetic import div, either, sqrt
from colme_dist.core.robust import tables as t
from colme_dist.core.robust.jury import MOST_JURORS
from colme_dist.core.tables import pass_on
from colme_dist.core.vector import greater, lesser
from colme_dist.core.wire.layout import COUNT, PLAIN, POOL_SPREAD, SUM, UP
from colme_dist.method.algorithms.b_colme import BColme
from colme_dist.method.interfaces import Pools, Tick
from colme_dist.method.links import LOOK_AHEAD, Links, open_places
from colme_dist.state import LiveState


class Lanes(NamedTuple):
    """What sets a row's columns apart."""

    sides: Floats
    is_mass: Floats
    is_mean: Floats
    is_square: Floats  # in the first row,
    scales: Floats  # as are these
    unleashed: Floats  # infinite for a column that is no level, and else 0


class Room(NamedTuple):
    """Working space for one agent."""

    links: Indices  # those that hold a table
    rows: Floats  # for each: its ratios, with its mass in the place of the count
    odd: np.ndarray
    ranks: Floats  # the jury's, with each column in order
    totals: Floats


class RobustBColme(BColme):
    def attach(self, links: Links, ids: Indices) -> None:
        super().attach(links, ids)
        most, columns = int(np.diff(links.start).max(initial=0)), np.arange(len(self.row))
        rows, ranks = np.zeros((most, len(columns))), np.zeros((MOST_JURORS, len(columns)))
        totals = np.zeros(self.rows * len(columns))
        self._room = Room(np.zeros(most, np.uint32), rows, np.zeros(most, np.bool_), ranks, totals)
        is_plain, is_mass = np.equal(self.row, PLAIN), columns == COUNT
        self._lanes = Lanes(
            sides=np.array([t.sides_for(*each) for each in enumerate(self.row)]),
            is_mass=1.0 * is_mass,
            is_mean=1.0 * (columns == SUM),
            is_square=1.0 * (is_plain & (columns == POOL_SPREAD)),
            scales=np.array([t.scale_for(*each) for each in enumerate(self.row)]),
            unleashed=np.where(is_plain | is_mass, np.inf, 0),
        )

    def pool(self, tick: Tick, pools: Pools) -> None:
        _table_passer(self.rows, len(self.row))(
            tick, pools, self._lanes, self._room, self.echoes, self.suspicion
        )

    def forget(self, links: Indices) -> None:
        self.suspicion[links] = 0.0

    def state(self) -> LiveState:
        return super().state() | {"link.suspicion": self.suspicion}


@cache
def _table_passer(depth: int, columns: int) -> Callable[..., None]:
    cells, echoed = depth * columns, (depth - 1) * columns

    # `vet` in vector form, with a lane for each column. Tests hold it to that.
    @kernel
    def pass_tables(
        tick: Tick, pools: Pools, lanes: Lanes, room: Room, echoes: Floats, suspicion: Floats
    ) -> None:
        links, inbox = tick.links, tick.inbox
        is_mass, is_mean = load(lanes.is_mass, columns, 0), load(lanes.is_mean, columns, 0)
        for a in range(len(pools.own)):
            held, heaviest = 0, 0.0
            for place in open_places(links, a):
                link = links.open[place]
                prefetch(inbox.payloads, inbox.payload_row[links.open[np.uintp(place + LOOK_AHEAD)]])
                store(echoes[link], zeros(cells), echoed)
                if inbox.verdict[link] == UP:
                    room.links[held], room.odd[held], held = link, False, held + 1
                    heaviest = max(heaviest, links.weight[link])
            own = t.yardstick_of(pools.own[a], row(tick.moments, a))
            has_own = int(own.count > 0)
            ours = (
                load(pools.own[a], columns, 0) / either(has_own > 0, own.count, 1.0) - is_mass
            )  # a mass of 0
            leash = load(lanes.unleashed, columns, 0) + t.FAR * sqrt(own.noise)

            for first in range(0, cells, columns):
                store(room.ranks[0], ours, columns)
                seated = has_own
                for i in range(held):
                    link = room.links[i]
                    numbers, weight = (
                        load(inbox.payloads[inbox.payload_row[link]][first:], columns, 0),
                        links.weight[link],
                    )
                    count = t.counted(numbers[COUNT])
                    ratios = either(count > 0, div(1, count), 0.0) * numbers
                    mass = t.mass_of(own, weight, count, ratios[SUM])
                    x = ratios * (1 - is_mass) + mass * is_mass
                    store(room.rows[i], x, columns)
                    if t.is_juror(mass, weight, heaviest) & (seated - has_own < MOST_JURORS - 1):
                        for rank in range(seated):
                            there = load(room.ranks[rank], columns, 0)
                            store(room.ranks[rank], lesser(x, there), columns)
                            x = greater(x, there)
                        store(room.ranks[seated], x, columns)
                        seated += 1

                jurors, total = seated - has_own, zeros(columns)
                if jurors:
                    usual, quarter = room.ranks[has_own + (jurors - 1) // 2, COUNT], (seated - 1) // 4
                    lower = load(room.ranks[quarter], columns, 0)
                    upper = load(room.ranks[seated - 1 - quarter], columns, 0)
                    middle = (
                        load(room.ranks[(seated - 1) // 2], columns, 0)
                        + load(room.ranks[seated // 2], columns, 0)
                    ) / 2
                    width = load(lanes.sides, columns, 0) * lesser(middle - lower, upper - middle)
                    width = greater(width, t.least_width(own, usual) * is_mean)
                    squares = (first == 0) * load(lanes.is_square, columns, 0)
                    low = (middle - width) * (1 - squares)
                    high = (middle + width) * (1 - squares) + t.MOST_SQUARE * middle * squares
                    scale = (1 - is_mass) * ((first == 0) * load(lanes.scales, columns, 0) + (first > 0))
                    for i in range(held):
                        link, x = room.links[i], load(room.rows[i], columns, 0)
                        count = t.counted(inbox.payloads[inbox.payload_row[link], first + COUNT])
                        room.odd[i] |= (jurors > 1) & t.is_odd(
                            own, count, x[SUM], middle[SUM], (upper - lower)[SUM]
                        )
                        clipped = lesser(greater(lesser(greater(x, low), high), ours - leash), ours + leash)
                        taken = min(x[COUNT], t.MOST_MASS * usual) * (scale * clipped + is_mass)
                        total = total + taken
                        if first < echoed:
                            store(echoes[link][first:], taken, columns)
                store(room.totals[first:], total, columns)

            for i in range(held):
                link = room.links[i]
                suspicion[link] = t.suspected(suspicion[link], room.odd[i], links.weight[link], tick.number)
            pass_on(pools.own[a], room.totals, columns, cells, pools.sending[a], pools.pooled[a])

    return pass_tables
