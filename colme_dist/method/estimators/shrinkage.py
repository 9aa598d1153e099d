"""An estimate that moves from the local mean towards the pooled mean only as far as is safe.

With D = pooled mean − local mean, the estimate is local mean + trust × D. By Stein's lemma the best
trust is c / E D², where c is the part of the local mean's variance that the pool does not share.
Pools carry both, so each agent learns how much of its pool's disagreement is only noise:

    trust = min(1, 1.35 noise / spread)²

*Noise* and *spread* are the pool's averages of n c and n D², which are on the scale of one reading.
The 1.35 gives a pool of alike agents full trust in spite of sampling error. The square takes trust
away quickly from any other, whose c is too hopeful because links were chosen by the same noise.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.either import either
from colme_dist.method.estimators.means import PooledMean
from colme_dist.method.estimators.variances import Variances, new_variances, pace_at, watch_own, watch_pool
from colme_dist.method.interfaces import COUNT, SUM, Standing, Tick
from colme_dist.method.links import Links
from colme_dist.method.moments import Moments
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState

# Both are weighted by n, as the mean is. Agreement among short records says little of longer ones, so
# NOISE is sent times √n and read over the receiver's √n: it fades as records grow, over however many hops.
NOISE, SPREAD = COUNT + 1, COUNT + 2
_COLUMNS = SPREAD + 1  # kernels take rows end to end: with a constant stride they run in vector lanes

_SLACK = 1.35
_FREE_SHARE = 0.1  # a pool may share this much of an agent's noise, as any pool of ten does
_ENOUGH_LINKS = 4
_LOUDEST = 3.0  # times the pool's average; or one wild reading would decide everybody's trust
_REACH, _LEAST_REACH, _MOST_REACH = 12.0, 2.0, 16.0  # in squared standard errors
_POOL_MARGIN = 3.0  # a pool's variance rests on about ten swings, and a consensus hides nearly half of each

# With `early`, a prior takes up what trust leaves, so trust can be more careful at little cost.
_PATIENCE = 400.0  # the independent readings in a pool by which half of the slack is given
_LEAF_TRUST = 0.5  # the most, for an agent whose only link nobody can confirm
_LARGEST_SWING = 10.0  # of a pool, in the agent's standard errors. More is a wild reading passing through
_HIDDEN, _SORTING = 0.17, 600.0  # of the spread, by weights that favour agreement, for so many readings


class Shrinkage(NamedTuple):
    deviation: Floats  # D
    noise: Floats
    spread: Floats
    trust: Floats


class Manner(NamedTuple):
    warmup: int
    early: bool


class ShrunkMean(PooledMean):
    columns = _COLUMNS

    def __init__(self, method: Method, agents: int) -> None:
        super().__init__(method, agents)
        self._manner, self._variances = Manner(method.warmup, method.early), new_variances(agents)
        self._shrinkage = Shrinkage(*np.zeros((len(Shrinkage._fields), agents)))._replace(trust=self.trust)

    def contribute(self, tick: Tick) -> None:
        _contribute(self._manner, tick, self.standing, self._variances, self._shrinkage, self.own.ravel())

    def finish(self, tick: Tick) -> None:
        pooled = self.pooled.ravel()
        _finish(self._manner, tick, self.standing, self._variances, pooled, self._shrinkage, self.estimate)

    def variance(self, local: Floats, moments: Moments, links: Links) -> Floats:
        """The local mean's variance and the pool's, mixed by trust, plus the doubt that the agent belongs."""
        deviation, noise, spread, trust = self._shrinkage
        own, n = self._variances.own, np.maximum(moments.count, 1)
        local = np.maximum(local, own)
        local = np.where(local == 0, np.fmax(noise, 0) / n, local)  # it may just have seen no event yet
        hidden = _HIDDEN * np.minimum(_SORTING / n, 1) * self._method.early
        unlike = np.maximum(spread - (1 - hidden) * noise, 0)
        pool = np.fmin(_POOL_MARGIN * self._variances.pool + unlike / n, local)
        far = np.fmin(deviation**2 / _reach(n, moments.squares, own, noise), 1)
        mixed = (1 - trust) * local + trust * pool + (trust * deviation) ** 2 * far**2
        return np.where(moments.count > 0, mixed, pool)

    def state(self) -> LiveState:
        return {
            "agent.wander_own_anchor": self._variances.own_anchor,
            "agent.wander_pool_anchor": self._variances.pool_anchor,
            "agent.wander_own": self._variances.own,
            "agent.wander_pool": self._variances.pool,
            "agent.wander_shared": self._variances.shared,
            "agent.deviation": self._shrinkage.deviation,
            "agent.pool_noise": self._shrinkage.noise,
            "agent.pool_spread": self._shrinkage.spread,
            "agent.trust": self._shrinkage.trust,
        }


@inlined
def _unshared_noise(variances: Variances, links: Links, a: int) -> float:
    """c. As with James and Stein, what is shared counts twice: it is in D, and in the trust put in D."""
    noise = variances.own[a] - 2 * max(abs(variances.shared[a]) - _FREE_SHARE * variances.own[a], 0.0)
    # The last few links of an agent that has cut the rest may well have lasted by chance.
    enough = min(links.start[a + 1] - links.start[a], _ENOUGH_LINKS)
    return either(links.up_count[a] >= enough, noise, noise * links.up_count[a] / enough)


@inlined
def _reach(n: Any, squares: Any, own_variance: Any, noise: Any) -> Any:
    """The largest D² of an agent that belongs to its pool. For one agent, or for arrays of them.

    If it belongs, its readings vary as the pool's do, so the pool's noise is the yardstick. Its own would
    excuse a high count by the high variance that comes with it. The least reach lets in an agent that one
    wild reading has moved, which is by one of its own standard errors.
    """
    own = np.maximum(own_variance, squares / (2 * (n - 1) * n))
    return np.minimum(np.maximum(_REACH * noise / n, _LEAST_REACH * own), _MOST_REACH * own)


@inlined
def _record_length(manner: Manner, tick: Tick, n: float) -> float:
    """What evidence ages by. Without `early` it is the tick, which holds only if all agents start at once."""
    return max(n, 1.0) if manner.early else float(tick.number)


@kernel
def _contribute(
    manner: Manner, tick: Tick, standing: Standing, variances: Variances, shrinkage: Shrinkage, own: Floats
) -> None:
    moments, links = tick.moments, tick.links
    for a in range(len(moments.count)):
        n, loudest = moments.count[a], _LOUDEST * max(abs(shrinkage.noise[a]), shrinkage.spread[a])
        too_loud = (shrinkage.noise[a] != 0) & (n * variances.own[a] > loudest)  # 0 until variances are known
        weight = standing.say[a] * either(too_loud, n * loudest / variances.own[a], n * n)
        freshness, row = math.sqrt(_record_length(manner, tick, n)), a * _COLUMNS
        own[row + SUM], own[row + COUNT] = either(n > 0, n * moments.mean[a], 0.0), n
        own[row + NOISE] = weight * freshness * _unshared_noise(variances, links, a)
        own[row + SPREAD] = weight * shrinkage.deviation[a] ** 2


@kernel
def _finish(
    manner: Manner,
    tick: Tick,
    standing: Standing,
    variances: Variances,
    pooled: Floats,
    shrinkage: Shrinkage,
    estimate: Floats,
) -> None:
    for a in range(len(estimate)):
        estimate[a] = pooled[a * _COLUMNS + SUM] / pooled[a * _COLUMNS + COUNT]
    for a, n in enumerate(tick.moments.count):
        row, length = a * _COLUMNS, standing.lead[a] * _record_length(manner, tick, n)
        shrinkage.noise[a] = 1 / math.sqrt(length) * pooled[row + NOISE] / pooled[row + COUNT]
        shrinkage.spread[a] = pooled[row + SPREAD] / pooled[row + COUNT]
    _watch(manner, tick, estimate, variances)
    _shrink(manner, tick, variances, shrinkage, estimate)


@inlined
def _watch(manner: Manner, tick: Tick, pooled_means: Floats, variances: Variances) -> None:
    moments, most = tick.moments, _LARGEST_SWING if manner.early else math.inf
    for a, n in enumerate(moments.count):
        read, age = not math.isnan(tick.readings[a]), _record_length(manner, tick, n)
        if manner.early and not read:  # a pool that stands still for want of readings is no better known
            continue
        pace = pace_at(age)
        swing = watch_pool(variances, a, pooled_means[a], pace, most**2 * moments.scatter[a] / n**2)
        if read:
            watch_own(variances, a, moments.mean[a], swing, pace if n == age else pace_at(n))


@inlined
def _slack(manner: Manner, n: float, variances: Variances, a: int) -> float:
    """With `early` it grows with the readings in the pool. A few short records agree by chance too often."""
    short = _PATIENCE * variances.pool[a] / (n * variances.own[a])
    earned = either(short >= 0, 1 / (1 + short**2), 0.0)
    return 1 + (_SLACK - 1) * earned if manner.early else _SLACK


@inlined
def _shrink(manner: Manner, tick: Tick, variances: Variances, shrinkage: Shrinkage, estimate: Floats) -> None:
    """Move `estimate` from the pooled mean back towards the local mean, if there is one."""
    moments, start = tick.moments, tick.links.start
    for a in range(len(estimate)):
        n, mean, noise = moments.count[a], moments.mean[a], shrinkage.noise[a]
        deviation = either(n > 0, estimate[a] - mean, 0.0)
        explained = min(1.0, _slack(manner, n, variances, a) * noise / max(shrinkage.spread[a], 0.0))
        reach = _reach(n, moments.squares[a], variances.own[a], noise)
        explained = either(deviation**2 > reach, min(explained, reach / deviation**2), explained)
        most = either(manner.early & (start[a + 1] - start[a] < 2), _LEAF_TRUST, 1.0)
        # Its pool knows nothing of how agents of its age differ until they have pooled for a while.
        most = either(manner.early, min(most, (n / manner.warmup - 1) ** 2), most)
        trust = either((n > manner.warmup) & (noise > 0), min(explained**2, most), 0.0)
        shrinkage.deviation[a], shrinkage.trust[a] = deviation, trust
        estimate[a] = either(n > 0, mean + trust * deviation, estimate[a])
