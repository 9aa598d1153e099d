"""The shrunk estimate for a shard. Its formulas are in `core/calibrated/`."""

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import kernel
from colme_dist.compiled.records import for_each, put, row, table_of
from colme_dist.core.calibrated import shrinkage as s
from colme_dist.core.calibrated.shrinkage import Manner, Shrinkage
from colme_dist.core.calibrated.wander import NO_WANDER, Wander, watched
from colme_dist.core.moments import Moments
from colme_dist.core.wire.layout import SHRUNK
from colme_dist.method.estimators.means import PooledMean
from colme_dist.method.interfaces import Standing, Tick
from colme_dist.method.links import Links
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState

_COLUMNS = len(SHRUNK)  # kernels take rows end to end: with a constant stride they run in vector lanes


class ShrunkMean(PooledMean):
    kinds = SHRUNK

    def __init__(self, method: Method, agents: int) -> None:
        super().__init__(method, agents)
        self._manner, self._wander = Manner(method.warmup, method.early), table_of(NO_WANDER, agents)
        self._shrinkage = table_of(s.NO_SHRINKAGE, agents)._replace(trust=self.trust)

    def contribute(self, tick: Tick) -> None:
        _contribute(self._manner, tick, self.standing, self._wander, self._shrinkage, self.own.ravel())

    def finish(self, tick: Tick) -> None:
        _finish(
            self._manner,
            tick,
            self.standing,
            self._wander,
            self.pooled.ravel(),
            self._shrinkage,
            self.estimate,
        )

    def variance(self, local: Floats, moments: Moments, links: Links) -> Floats:
        return for_each(
            s.variance_of, 0.0, len(local), self._manner, moments, self._wander, self._shrinkage, local
        )

    def state(self) -> LiveState:
        return {
            "agent.wander_own_anchor": self._wander.own_anchor,
            "agent.wander_pool_anchor": self._wander.pool_anchor,
            "agent.wander_own": self._wander.own,
            "agent.wander_pool": self._wander.pool,
            "agent.wander_shared": self._wander.shared,
            "agent.deviation": self._shrinkage.deviation,
            "agent.pool_noise": self._shrinkage.noise,
            "agent.pool_spread": self._shrinkage.spread,
            "agent.trust": self._shrinkage.trust,
        }


@kernel
def _contribute(
    manner: Manner, tick: Tick, standing: Standing, wander: Wander, last: Shrinkage, own: Floats
) -> None:
    start = tick.links.start
    for a in range(len(standing.say)):
        moments, degree = row(tick.moments, a), s.Degree(start[a + 1] - start[a], tick.links.up_count[a])
        length = s.record_length(manner, tick.number, moments.count)
        s.contribute(
            moments, row(wander, a), row(last, a), degree, standing.say[a], length, own, a * _COLUMNS
        )


@kernel
def _finish(
    manner: Manner,
    tick: Tick,
    standing: Standing,
    wander: Wander,
    pooled: Floats,
    of: Shrinkage,
    estimate: Floats,
) -> None:
    """In three loops, as only one with few arrays runs in vector lanes. `estimate` is first the pool's."""
    moments, start = tick.moments, tick.links.start
    for a in range(len(estimate)):
        length = standing.lead[a] * s.record_length(manner, tick.number, moments.count[a])
        estimate[a], of.noise[a], of.spread[a] = s.read_pool(pooled, a * _COLUMNS, length)
    for a in range(len(estimate)):
        read, age = ~np.isnan(tick.readings[a]), s.record_length(manner, tick.number, moments.count[a])
        put(wander, a, watched(row(wander, a), row(moments, a), read, estimate[a], age, manner.early))
    for a in range(len(estimate)):
        own, room = row(moments, a), start[a + 1] - start[a]
        found = s.shrunk(manner, own, row(wander, a), room, estimate[a], of.noise[a], of.spread[a])
        of.deviation[a], of.trust[a] = found.deviation, found.trust
        estimate[a] = s.estimate_of(own, found, estimate[a])
