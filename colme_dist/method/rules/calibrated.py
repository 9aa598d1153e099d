"""The calibrated rule: cut a link when the difference between its ends leaves an always-valid boundary.

For a statistic that differs by Δ between two ends with m effective readings each, and whose
variances are s/m and s'/m,

    g² = Δ² / (h (s + s' + Δ²))          h = (1 + ρ/m) ln((1 + m/ρ) / δ²) / m

h is Robbins's normal-mixture boundary. The Δ² below the line makes the test self-normalized, which
is what keeps heavy tails, rare events and short records from cutting true links.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined, kernel
from colme_dist.method.interfaces import Rule, Tick
from colme_dist.method.links import Folds
from colme_dist.method.messages import BY_KURTOSIS, BY_MEAN, BY_SD
from colme_dist.method.moments import Moments
from colme_dist.method.rules.residuals import (
    Residuals,
    add_residuals,
    effective_count,
    new_residuals,
    shape_of,
    variance_of,
)
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState

# The columns of a summary. It ends after the last one that the folds need. Each statistic is
# followed by its s, and the mean's s is the variance.
BOUNDARY, MEAN, VARIANCE, VARIANCE_S, SHAPE, SHAPE_S = range(6)
_RHO = 20.0  # the boundary is tightest near 15ρ readings, and changes little for ten times more or fewer
_SHARPNESS, _SHARPEST = 22.0, 1.5
_VARIANCE_RATIO, _BOUNDARY_RATIO = 3.0, 2.0  # how unequal two ends may be before their link weighs less
# In the warm-up h is infinite, and links weigh nothing, so that no wild reading gets into a pool unjudged.
# Without `early` h is NaN, and they weigh this, as an agent with no reading has only its pool to go by.
_WARM_UP_WEIGHT = 1e-7


class Level(NamedTuple):
    delta: float  # for each fold
    warmup: int
    unready: float  # h in the warm-up


@inlined
def boundary(delta: float, count: float) -> float:
    """h: the squared distance from 0 that a mean of unit variance ever reaches with chance `delta`."""
    return (1 + _RHO / count) * math.log((1 + count / _RHO) / delta**2) / count


@inlined
def _squared_gap_in(column: int, ours: Floats, theirs: Floats) -> float:
    square = (ours[column] - theirs[column]) ** 2
    our_s, their_s, our_h, their_h = ours[column + 1], theirs[column + 1], ours[BOUNDARY], theirs[BOUNDARY]
    # Ends that are alike share one s. If their counts differ, either may hold the better estimate of it.
    noise = max(our_s * our_h + their_s * their_h, our_s * their_h + their_s * our_h)
    return square / (noise + square * max(our_h, their_h))


@inlined
def _gap(folds: Folds, ours: Floats, theirs: Floats) -> tuple[float, int]:
    """g², which exceeds 1 when g does and needs no root."""
    mean = _squared_gap_in(MEAN, ours, theirs) if folds[0] else 0.0
    variance = _squared_gap_in(VARIANCE, ours, theirs) if folds[1] else 0.0
    shape = _squared_gap_in(SHAPE, ours, theirs) if folds[2] else 0.0
    largest = max(max(max(0.0, mean), variance), shape)  # in this order, NaN counts as 0
    return largest, BY_MEAN if largest == mean else BY_SD if largest == variance else BY_KURTOSIS


@inlined
def _weigh(gap: float, ours: Floats, theirs: Floats) -> float:
    """Weights do the sorting while the boundary is wide. As it narrows they ease off, so true links count.

    Any sharper, and pools fill with agents that agree by chance, which shrinkage takes for being alike.
    """
    both = ours[BOUNDARY] + theirs[BOUNDARY]
    if not both < math.inf:
        return _WARM_UP_WEIGHT if math.isnan(both) else 0.0
    sharpness = min(_SHARPNESS * max(ours[BOUNDARY], theirs[BOUNDARY]), _SHARPEST)
    agreement = (1 - min(1.0, sharpness * gap**2) / 2) ** 32  # close to exp(−sharpness (2g)⁴), and cheaper
    # The test excuses any difference from an end that knows its mean poorly: one that is new, has stuck or
    # jumped (all widen h), or has taken a wild reading. Such an end must not move the other, or join classes.
    counts = _evenness(ours[BOUNDARY], theirs[BOUNDARY], _BOUNDARY_RATIO)
    return agreement * counts**2 * _evenness(ours[VARIANCE], theirs[VARIANCE], _VARIANCE_RATIO)


@inlined
def _evenness(ours: float, theirs: float, allowed: float) -> float:
    """1 up to the allowed ratio, and then falling. A variance of 0 passes: events may be rare."""
    limit, larger = allowed * min(ours, theirs), max(ours, theirs)
    return limit / larger if 0 < limit < larger else 1.0


@cache
def _summarizer(size: int, stride: int) -> Callable[[Level, Floats, Moments, Residuals, Floats], None]:
    @kernel
    def summarize(
        level: Level, readings: Floats, moments: Moments, residuals: Residuals, cells: Floats
    ) -> None:
        """`cells` is the summaries end to end. The logarithm would keep the first loop from vector lanes."""
        add_residuals(residuals, readings, moments)
        for a in range(len(moments.count)):
            n, row = moments.count[a], a * stride
            cells[row + BOUNDARY], cells[row + MEAN] = effective_count(residuals, a, n), moments.mean[a]
            cells[row + VARIANCE], variance_s = variance_of(residuals, a, n)
            if size > VARIANCE_S:
                cells[row + VARIANCE_S] = variance_s
            if size > SHAPE:
                cells[row + SHAPE], cells[row + SHAPE_S] = shape_of(residuals, a, n)
        for a, n in enumerate(moments.count):
            cell = a * stride + BOUNDARY
            cells[cell] = boundary(level.delta, cells[cell]) if n > level.warmup else level.unready

    return summarize


class CalibratedRule(Rule):
    levels = (MEAN,)
    gap, weigh = staticmethod(_gap), staticmethod(_weigh)

    def __init__(self, method: Method, agents: int) -> None:
        delta = method.delta / max(len(set(method.folds)), 1)
        self._level = Level(delta, method.warmup, math.inf if method.early else math.nan)
        self._residuals, self._size = new_residuals(agents), self.summary_size(method)

    @staticmethod
    def summary_size(method: Method) -> int:
        if "kurtosis" in method.folds:
            return SHAPE_S + 1
        return VARIANCE_S + 1 if "sd" in method.folds else VARIANCE + 1

    def summarize(self, tick: Tick) -> None:
        _summarizer(self._size, tick.summaries.shape[1])(
            self._level, tick.readings, tick.moments, self._residuals, tick.summaries.ravel()
        )

    def local_variance(self, moments: Moments) -> Floats:
        """The variance of each local mean, allowing for correlated readings."""
        n = moments.count
        return self._residuals.persistence * self._residuals.second / (n * (n - 1))

    def state(self) -> LiveState:
        of = self._residuals
        return {
            "agent.residual_first": of.first,
            "agent.residual_second": of.second,
            "agent.residual_third": of.third,
            "agent.residual_fourth": of.fourth,
            "agent.residual_signed": of.signed,
            "agent.residual_persistence": of.persistence,
            "agent.residual_level_trail": of.level_trail,
            "agent.residual_level_overlap": of.level_overlap,
            "agent.residual_size_trail": of.size_trail,
            "agent.residual_size_overlap": of.size_overlap,
            "agent.residual_size_squares": of.size_squares,
        }
