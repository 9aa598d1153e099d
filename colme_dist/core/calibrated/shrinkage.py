"""An estimate that moves from the local mean towards the pooled mean only as far as is safe.

With D = pooled mean − local mean, the estimate is local mean + trust × D. By Stein's lemma the best
trust is c / E D², where c is the part of the local mean's variance that the pool does not share.
Pools carry both, so each agent learns how much of its pool's disagreement is only noise:

    trust = min(1, 1.35 noise / spread)²

*Noise* and *spread* are the pool's averages of n c and n D², which are on the scale of one reading.
The 1.35 gives a pool of alike agents full trust in spite of sampling error. The square takes trust
away quickly from any other, whose c is too hopeful because links were chosen by the same noise.
"""

from collections import namedtuple

from ..arithmetic import Row, div, either, sqrt
from ..moments import Moments
from ..numbers import fmax, fmin, square
from ..wire.layout import COUNT, POOL_NOISE, POOL_SPREAD, SUM
from .wander import Wander

_SLACK = 1.35
_FREE_SHARE = 0.1  # a pool may share this much of an agent's noise, as any pool of ten does
_ENOUGH_LINKS = 4
_LOUDEST = 3.0  # times the pool's average; or one wild reading would decide everybody's trust
_REACH, _LEAST_REACH, _MOST_REACH = 12.0, 2.0, 16.0  # in squared standard errors
_POOL_MARGIN = 3.0  # a pool's variance rests on about ten swings, and a consensus hides nearly half of each

# With `early`, a prior takes up what trust leaves, so trust can be more careful at little cost.
_PATIENCE = 400.0  # the independent readings in a pool by which half of the slack is given
_LEAF_TRUST = 0.5  # the most, for an agent whose only link nobody can confirm
_HIDDEN, _SORTING = 0.17, 600.0  # of the spread, by weights that favour agreement, for so many readings

Manner = namedtuple("Manner", "warmup early")
Degree = namedtuple("Degree", "room up")  # how many links an agent has room for, and how many are up
Shrinkage = namedtuple("Shrinkage", "deviation noise spread trust")  # the first is D
NO_SHRINKAGE = Shrinkage(0.0, 0.0, 0.0, 0.0)


def record_length(manner: Manner, tick: int, n: float) -> float:
    """What evidence ages by. Without `early` it is the tick, which holds only if all agents start at once."""
    return max(n, 1.0) if manner.early else float(tick)


def _unshared_noise(wander: Wander, degree: Degree) -> float:
    """c. As with James and Stein, what is shared counts twice: it is in D, and in the trust put in D."""
    noise = wander.own - 2 * max(abs(wander.shared) - _FREE_SHARE * wander.own, 0.0)
    # The last few links of an agent that has cut the rest may well have lasted by chance.
    enough = min(degree.room, _ENOUGH_LINKS)
    return either(degree.up >= enough, noise, div(noise * degree.up, enough))


def contribute(
    moments: Moments,
    wander: Wander,
    last: Shrinkage,
    degree: Degree,
    say: float,
    length: float,
    row: Row,
    at: int,
) -> None:
    """Write what the agent puts into its pool, from `row[at]` on. Evidence is weighted by n, as the mean is.

    Agreement among short records says little of longer ones, so the noise is sent times √n and read over the
    receiver's √n: it fades as records grow, over however many hops.
    """
    n, loudest = moments.count, _LOUDEST * max(abs(last.noise), last.spread)
    too_loud = (last.noise != 0) & (n * wander.own > loudest)  # 0 until variances are known
    weight = say * either(too_loud, div(n * loudest, wander.own), n * n)
    row[at + SUM], row[at + COUNT] = either(n > 0, n * moments.mean, 0.0), n
    row[at + POOL_NOISE] = weight * sqrt(length) * _unshared_noise(wander, degree)
    row[at + POOL_SPREAD] = weight * square(last.deviation)


def read_pool(row: Row, at: int, length: float) -> tuple[float, float, float]:
    """Its mean, noise and spread, if its records are so long."""
    count = row[at + COUNT]
    noise = div(1 / sqrt(length) * row[at + POOL_NOISE], count)
    return div(row[at + SUM], count), noise, div(row[at + POOL_SPREAD], count)


def _reach(moments: Moments, wander: Wander, noise: float) -> float:
    """The largest D² of an agent that belongs to its pool.

    If it belongs, its readings vary as the pool's do, so the pool's noise is the yardstick. Its own would
    excuse a high count by the high variance that comes with it. The least reach lets in an agent that one
    wild reading has moved, which is by one of its own standard errors.
    """
    n = moments.count
    own = max(div(moments.squares, 2 * (n - 1) * n), wander.own)
    return min(max(div(_REACH * noise, n), _LEAST_REACH * own), _MOST_REACH * own)


def _slack(manner: Manner, n: float, wander: Wander) -> float:
    """With `early` it grows with the readings in the pool. A few short records agree by chance too often."""
    short = div(_PATIENCE * wander.pool, n * wander.own)
    earned = either(short >= 0, 1 / (1 + square(short)), 0.0)
    return 1 + (_SLACK - 1) * earned if manner.early else _SLACK


def shrunk(
    manner: Manner,
    moments: Moments,
    wander: Wander,
    room: int,
    pooled_mean: float,
    noise: float,
    spread: float,
) -> Shrinkage:
    n = moments.count
    deviation, reach = either(n > 0, pooled_mean - moments.mean, 0.0), _reach(moments, wander, noise)
    explained = min(1.0, div(_slack(manner, n, wander) * noise, max(spread, 0.0)))
    explained = either(square(deviation) > reach, min(explained, div(reach, square(deviation))), explained)
    # Its pool knows nothing of how agents of its age differ until they have pooled for a while.
    most = min(either(room < 2, _LEAF_TRUST, 1.0), square(n / manner.warmup - 1))
    trust = min(square(explained), either(manner.early, most, 1.0))
    return Shrinkage(deviation, noise, spread, either((n > manner.warmup) & (noise > 0), trust, 0.0))


def estimate_of(moments: Moments, of: Shrinkage, pooled_mean: float) -> float:
    return either(moments.count > 0, moments.mean + of.trust * of.deviation, pooled_mean)


def variance_of(manner: Manner, moments: Moments, wander: Wander, of: Shrinkage, local: float) -> float:
    """The local mean's variance and the pool's, mixed by trust, plus the doubt that the agent belongs."""
    n, local = max(moments.count, 1.0), max(local, wander.own)
    if local == 0:  # it may just have seen no event yet
        local = fmax(of.noise, 0.0) / n
    hidden = _HIDDEN * min(_SORTING / n, 1.0) if manner.early else 0.0
    pool = fmin(_POOL_MARGIN * wander.pool + max(of.spread - (1 - hidden) * of.noise, 0.0) / n, local)
    far = fmin(div(square(of.deviation), _reach(moments, wander, of.noise)), 1.0)
    mixed = (1 - of.trust) * local + of.trust * pool + square(of.trust * of.deviation) * square(far)
    return mixed if moments.count > 0 else pool
