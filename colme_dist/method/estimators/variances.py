"""How far off a running mean is, judged by how much it still moves.

A mean of n readings has variance σ²/n, and its n-th step has variance σ²/(n(n − 1)). So recent steps
tell the variance of the mean, whatever went into it: correlated readings, agents counted twice, a
consensus. The *swing* z is the sum of the steps, fading by λ = n/(n + 16) with each, and

    σ² ≈ the average of z² (1 − λ²) n (n − 1)

Pools change, so the average favours recent steps.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined

_SWINGS = 16.0  # a swing spans a sixteenth of the record
_RECENCY = 4.0  # the average spans a quarter of it


class Variances(NamedTuple):
    own_anchor: Floats  # the local mean, less its faded swing
    pool_anchor: Floats
    own: Floats  # the variance of the local mean
    pool: Floats  # of the pooled mean
    shared: Floats  # their covariance


def new_variances(agents: int) -> Variances:
    return Variances(*np.full((2, agents), np.nan), *np.zeros((3, agents)))


class Pace(NamedTuple):
    """The constants of the n-th step, which takes a variance v to keep × v + gain × z²."""

    fade: float
    keep: float
    gain: float


@inlined
def pace_at(n: float) -> Pace:
    fade, share = n / (n + _SWINGS), _RECENCY / (n - 2 + _RECENCY)
    return Pace(fade, (1 - share) * (n - 1) / n, share * (1 - fade**2) * (n - 1))


@inlined
def watch_pool(variances: Variances, a: int, pooled_mean: float, pace: Pace, largest: float) -> float:
    """Take in this tick's pooled mean, and return its swing. A square over `largest` might never fade."""
    swing = _swing(variances.pool_anchor, a, pooled_mean, pace, largest)
    variances.pool[a] = pace.keep * variances.pool[a] + pace.gain * swing**2
    return swing


@inlined
def watch_own(variances: Variances, a: int, mean: float, pool_swing: float, pace: Pace) -> None:
    """Take in the local mean after a new reading."""
    swing = _swing(variances.own_anchor, a, mean, pace, math.inf)
    variances.own[a] = pace.keep * variances.own[a] + pace.gain * swing**2
    variances.shared[a] = pace.keep * variances.shared[a] + pace.gain * swing * pool_swing


@inlined
def _swing(anchors: Floats, a: int, value: float, pace: Pace, largest: float) -> float:
    swing = value - anchors[a]
    if math.isnan(swing):
        swing = 0.0
    if swing**2 > largest:
        swing = math.copysign(math.sqrt(largest), swing)
    anchors[a] = value - pace.fade * swing
    return swing
