"""The calibrated rule: cut a link when the difference between its ends leaves an always-valid boundary.

For a statistic that differs by Δ between two ends with m effective readings each, and whose
variances are s/m and s'/m,

    g² = Δ² / (h (s + s' + Δ²))          h = (1 + ρ/m) ln((1 + m/ρ) / δ²) / m

h is the normal-mixture boundary of Robbins. The Δ² below the line makes the test self-normalized,
which is what keeps heavy tails, rare events and short records from cutting true links.
"""

import math
from collections import namedtuple

from ..arithmetic import INF, NAN, Row, div, either
from ..moments import Moments
from ..numbers import known, square
from ..wire.layout import BOUNDARY, BY_KURTOSIS, BY_MEAN, BY_SD, MEAN, SHAPE, SHAPE_S, VARIANCE, VARIANCE_S
from .residuals import Residuals, effective_count, shape_of, variance_of

_RHO = 20.0  # the boundary is tightest near 15ρ readings, and changes little for ten times more or fewer
_SHARPNESS, _SHARPEST = 22.0, 1.5
_VARIANCE_RATIO, _BOUNDARY_RATIO = 3.0, 2.0  # how unequal two ends may be before their link weighs less
# In the warm-up h is infinite, and links weigh nothing, so that no wild reading gets into a pool unjudged.
# Without `early` h is NaN, and they weigh this, as an agent with no reading has only its pool to go by.
_WARM_UP_WEIGHT = 1e-7

Level = namedtuple("Level", "delta warmup unready")  # δ for each fold, and h in the warm-up


def level_of(delta: float, folds: int, warmup: int, early: bool) -> Level:
    return Level(delta / max(folds, 1), warmup, INF if early else NAN)


def boundary(delta: float, count: float) -> float:
    """h: the squared distance from 0 that a mean of unit variance ever reaches with chance `delta`."""
    return (1 + _RHO / count) * math.log((1 + count / _RHO) / delta**2) / count


def write_statistics(moments: Moments, residuals: Residuals, size: int, cells: Row, first: int) -> None:
    """A summary of this size, from `cells[first]` on. In the place of h it leaves m."""
    n = moments.count
    cells[first + BOUNDARY], cells[first + MEAN] = effective_count(residuals, n), moments.mean
    cells[first + VARIANCE], variance_s = variance_of(residuals, n)
    if size > VARIANCE_S:
        cells[first + VARIANCE_S] = variance_s
    if size > SHAPE:
        cells[first + SHAPE], cells[first + SHAPE_S] = shape_of(residuals, n)


def write_boundary(level: Level, n: float, cells: Row, first: int) -> None:
    """Turn that m into h. It is a step apart, as a logarithm keeps the emulator from vector lanes."""
    cells[first + BOUNDARY] = (
        boundary(level.delta, cells[first + BOUNDARY]) if n > level.warmup else level.unready
    )


def _squared_gap_in(column: int, ours: Row, theirs: Row) -> float:
    apart = square(ours[column] - theirs[column])
    our_s, their_s, our_h, their_h = ours[column + 1], theirs[column + 1], ours[BOUNDARY], theirs[BOUNDARY]
    # Ends that are alike share one s. If their counts differ, either may hold the better estimate of it.
    noise = max(our_s * our_h + their_s * their_h, our_s * their_h + their_s * our_h)
    return div(apart, noise + apart * max(our_h, their_h))


def gap(folds: tuple, ours: Row, theirs: Row) -> tuple[float, int]:
    """g², which exceeds 1 when g does and needs no root, and its fold."""
    mean = _squared_gap_in(MEAN, ours, theirs) if folds[0] else 0.0
    variance = _squared_gap_in(VARIANCE, ours, theirs) if folds[1] else 0.0
    shape = _squared_gap_in(SHAPE, ours, theirs) if folds[2] else 0.0
    largest = max(max(max(0.0, mean), variance), shape)  # in this order, NaN counts as 0
    return largest, BY_MEAN if largest == mean else BY_SD if largest == variance else BY_KURTOSIS


def weigh(gap: float, ours: Row, theirs: Row) -> float:
    """Weights do the sorting while the boundary is wide. As it narrows they ease off, so true links count.

    Any sharper, and pools fill with agents that agree by chance, which shrinkage takes for being alike.
    """
    sharpness = min(_SHARPNESS * max(ours[BOUNDARY], theirs[BOUNDARY]), _SHARPEST)
    agreement = (1 - min(1.0, sharpness * gap**2) / 2) ** 32  # close to exp(−sharpness (2g)⁴), and cheaper
    # The test excuses any difference from an end that knows its mean poorly: one that is new, has stuck or
    # jumped (all widen h), or has taken a wild reading. Such an end must not move the other, or join classes.
    counts = _evenness(ours[BOUNDARY], theirs[BOUNDARY], _BOUNDARY_RATIO)
    weight = agreement * counts**2 * _evenness(ours[VARIANCE], theirs[VARIANCE], _VARIANCE_RATIO)
    both = ours[BOUNDARY] + theirs[BOUNDARY]
    return either(both < INF, weight, either(known(both), 0.0, _WARM_UP_WEIGHT))


def _evenness(ours: float, theirs: float, allowed: float) -> float:
    """1 up to the allowed ratio, and then falling. A variance of 0 passes: events may be rare."""
    limit, larger = allowed * min(ours, theirs), max(ours, theirs)
    return limit / larger if 0 < limit < larger else 1.0
