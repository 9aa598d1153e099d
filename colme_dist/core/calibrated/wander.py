"""How far off a running mean is, judged by how much it still moves.

A mean of n readings has variance σ²/n, and its n-th step has variance σ²/(n(n − 1)). So recent steps
tell the variance of the mean, whatever went into it: correlated readings, agents counted twice, a
consensus. The *swing* z is the sum of the steps, fading by λ = n/(n + 16) with each, and

    σ² ≈ the average of z² (1 − λ²) n (n − 1)

Pools change, so the average favours recent steps.
"""

import math
from collections import namedtuple

from ..arithmetic import INF, div, either, sqrt
from ..moments import Moments
from ..numbers import known, square
from ..records import A_LEVEL

_SWINGS = 16.0  # a swing spans a sixteenth of the record
_RECENCY = 4.0  # the average spans a quarter of it
_LARGEST_SWING = 10.0  # of a pool, in the agent's standard errors. More is a wild reading passing through

Wander = namedtuple("Wander", "own_anchor pool_anchor own pool shared")
NO_WANDER = Wander(
    own_anchor=A_LEVEL,  # the local mean, less its faded swing
    pool_anchor=A_LEVEL,
    own=0.0,  # the variance of the local mean
    pool=0.0,  # of the pooled mean
    shared=0.0,  # their covariance
)


def _pace(n: float) -> tuple[float, float, float]:
    """λ, and the `keep` and `gain` by which the n-th step takes a variance v to keep × v + gain × z²."""
    fade, share = n / (n + _SWINGS), _RECENCY / (n - 2 + _RECENCY)
    return fade, div((1 - share) * (n - 1), n), share * (1 - fade**2) * (n - 1)


def _swing(anchor: float, value: float, largest: float) -> float:
    """Its square is at most `largest`, or it might never fade."""
    swing = either(known(value - anchor), value - anchor, 0.0)
    return either(square(swing) > largest, math.copysign(sqrt(largest), swing), swing)


def watched(of: Wander, moments: Moments, read: bool, pooled_mean: float, age: float, early: bool) -> Wander:
    """After a tick, at which the pooled mean may take its step number `age`.

    With `early` it does so only with a reading: a pool that stands still for want of them is no better known.
    """
    n, steps = moments.count, read | (not early)
    largest = either(early, div(_LARGEST_SWING**2 * moments.scatter, square(n)), INF)
    own, pool = _swing(of.own_anchor, moments.mean, INF), _swing(of.pool_anchor, pooled_mean, largest)
    (fade, keep, gain), (pool_fade, pool_keep, pool_gain) = _pace(n), _pace(age)
    return Wander(
        own_anchor=either(read, moments.mean - fade * own, of.own_anchor),
        pool_anchor=either(steps, pooled_mean - pool_fade * pool, of.pool_anchor),
        own=either(read, keep * of.own + gain * square(own), of.own),
        pool=either(steps, pool_keep * of.pool + pool_gain * square(pool), of.pool),
        shared=either(read, keep * of.shared + gain * own * pool, of.shared),
    )
