"""B-colME's tables are compared row by row, and each is taken only as far as it agrees with the others.

A row is a *mass*, its count times its link's weight, and *ratios*, its other numbers over its count.

1. A row whose mean is far from the agent's own has no mass.
2. The agent and the rows that are left are the *jury*. Each mass and each ratio is clipped to near the jury's
   median, as in W-MSR (LeBlanc et al., 2013) and ClippedGossip (He, Karimireddy and Jaggi, 2022).
3. A link whose means are clearly *odd* for long enough is cut.

The emulator does `vet` in vector form, for speed.
"""

from collections import namedtuple

from ..arithmetic import INF, Row, Table, div, sqrt
from ..moments import Moments, persistence_of
from ..numbers import clipped, fmax, square
from ..wire.layout import COUNT, PLAIN, POOL_SPREAD, SUM
from .jury import MOST_JURORS, quartiles

FAR = 6.0  # standard errors of a mean, and standard deviations of a tracker's faster averages
MOST_MASS = 1.1  # times the median
MOST_SQUARE = 3.0  # likewise, for a neighbour's own spread, which is a single square
_NOISE_SCALE, _SPREAD_SCALE = 1.12, 1.45
_MEAN_SIDES, _FASTER_SIDES, _EVIDENCE_SIDES, _OVERLAP = 1.5, 3.0, 0.5, 0.7
_LIGHTEST = 0.1  # of the heaviest link's weight
_TRUSTED, _ODD, _ODD_RANGES, _MOST_WORTH = 0.5, 25.0, 6.0, 6.0
_LEAST_PATIENCE, _MOST_PATIENCE = 32.0, 2000.0  # ticks

# What an agent goes by: its own row's count and mean, and the variance of one reading's worth of that mean.
Yardstick = namedtuple("Yardstick", "count mean noise")


def yardstick_of(own: Row, moments: Moments) -> Yardstick:
    """Moves count as noise. An agent whose readings are all equal has no idea of what is far."""
    noise = div(moments.scatter, moments.count - 1) * fmax(persistence_of(moments), 1.0)
    return Yardstick(own[COUNT], div(own[SUM], own[COUNT]), noise if noise > 0 else INF)


def sides_for(column: int, kind: int) -> float:
    return _MEAN_SIDES if column == SUM else _EVIDENCE_SIDES if kind == PLAIN else _FASTER_SIDES


def scale_for(column: int, kind: int) -> float:
    """A neighbour's own noise and spread are skewed, so clipping takes this much off their means."""
    return 1.0 if kind != PLAIN else _SPREAD_SCALE if column == POOL_SPREAD else _NOISE_SCALE


def counted(count: float) -> float:
    """A row of less than one reading may be nothing but rounding."""
    return count if count >= 1 else 0.0


def mass_of(own: Yardstick, weight: float, count: float, mean: float) -> float:
    is_far = square(mean - own.mean) > FAR * FAR * own.noise * (div(1, own.count) + div(1, count))
    return 0.0 if is_far else weight * count


def is_juror(mass: float, weight: float, heaviest: float) -> bool:
    """A light link may be of another class."""
    return (mass > 0) & (weight >= _LIGHTEST * heaviest)


def least_width(own: Yardstick, usual_mass: float) -> float:
    """That of the means, as a few jurors may agree by chance. A large mass repeats its readings."""
    width = sqrt(div(own.noise, usual_mass) + div(_OVERLAP * own.noise, sqrt(own.count * usual_mass)))
    return width if width < INF else 0.0


def is_odd(own: Yardstick, count: float, mean: float, middle: float, between: float) -> bool:
    """The jury's quartiles are `between` apart. A large count may have the same readings many times."""
    beyond = abs(mean - middle) - _ODD_RANGES * between
    return (
        (beyond > 0)
        & (square(beyond) * min(count, _MOST_WORTH * own.count) > _ODD * own.noise)
        & (abs(mean - own.mean) > abs(middle - own.mean))
    )


def suspected(suspicion: float, odd: bool, weight: float, tick: int) -> float:
    """Over 1 cuts the link. A neighbour that does not claim to be alike may well have other tables."""
    patience = min(max(tick / 4, _LEAST_PATIENCE), _MOST_PATIENCE)
    return suspicion + (2 * (odd & ((weight >= _TRUSTED) | (suspicion > 1))) - suspicion) / patience


def vet(tables: Table, weights: Row, kinds: list, own: Row, moments: Moments) -> list:
    """Make each table what is pooled of it, weight and all. Return whether each is odd."""
    of, odd = yardstick_of(own, moments), [False] * len(tables)
    for first in range(0, len(tables[0]), len(own)):
        at, counts = first + COUNT, [counted(table[first + COUNT]) for table in tables]
        jury: list = []
        for table, weight, count in zip(tables, weights, counts):
            _scale(table, first, len(own), 1 / count if count > 0 else 0.0)
            table[at] = mass_of(of, weight, count, table[first + SUM])
            if is_juror(table[at], weight, max(weights)) and len(jury) < MOST_JURORS - 1:
                jury.append(table)
        usual = sorted([table[at] for table in jury] or [0.0])[(len(jury) - 1) // 2]
        for column, kind in enumerate(kinds if jury else ()):
            if column == COUNT:
                continue
            cell, ours = first + column, div(own[column], of.count)
            ranks = sorted([table[cell] for table in jury] + [ours] * (of.count > 0))
            lower, middle, upper = quartiles(ranks, len(ranks))
            width = sides_for(column, kind) * min(middle - lower, upper - middle)
            if column == SUM:
                width = max(width, least_width(of, usual))
                for k, count in enumerate(counts if len(jury) > 1 else ()):
                    odd[k] |= is_odd(of, count, tables[k][cell], middle, upper - lower)
            low, high, scale = middle - width, middle + width, 1.0 if first else scale_for(column, kind)
            if cell == POOL_SPREAD and kind == PLAIN:
                low, high = 0.0, MOST_SQUARE * middle
            leash = INF if kind == PLAIN else FAR * sqrt(of.noise)
            for table in tables:
                table[cell] = scale * clipped(clipped(table[cell], low, high), ours - leash, ours + leash)
        for table in tables:
            mass, table[at] = min(table[at], MOST_MASS * usual), 1.0
            _scale(table, first, len(own), mass)
    return odd


def _scale(table: Row, first: int, columns: int, by: float) -> None:
    for cell in range(first, first + columns):
        table[cell] *= by
