"""The plain estimates: the pooled sum over the pooled count, and the agent's own mean."""

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import kernel
from colme_dist.core.moments import Moments
from colme_dist.core.wire.layout import COUNT, SUM
from colme_dist.method.interfaces import Estimator, Tick
from colme_dist.method.links import Links


class PooledMean(Estimator):
    """The paper's estimate."""

    def contribute(self, tick: Tick) -> None:
        _contribute(tick.moments, self.own)

    def finish(self, tick: Tick) -> None:
        _finish(self.pooled, self.estimate)

    def variance(self, local: Floats, moments: Moments, links: Links) -> Floats:
        """The variance of the estimate, given that of the local mean, if the pool's agents are alike.

        On a graph an agent cannot tell how often it counts each agent, so it relies on its neighbours alone.
        """
        method, n = self._method, moments.count
        if method.algorithm == "c-colme":  # its own mean keeps a share of 1 − α or more
            peers = np.where(n > method.warmup, 1 + n / method.alpha_offset, 1)
        else:
            peers = self.pooled[:, COUNT] / n
        return local / (peers if method.algorithm == "colme" else np.minimum(peers, 1 + links.up_count))


class LocalMean(PooledMean):
    """For an agent that is its own pool, where sum / count could be off in the last digit."""

    def finish(self, tick: Tick) -> None:
        self.estimate[:] = tick.moments.mean


class CustomEstimate(PooledMean):
    """What a user's algorithm returned, as a sum with a count of 1. Its error cannot be known."""

    def variance(self, local: Floats, moments: Moments, links: Links) -> Floats:
        return np.full_like(local, np.nan)


@kernel
def _contribute(moments: Moments, own: Floats) -> None:
    for a, n in enumerate(moments.count):
        own[a, SUM] = n * moments.mean[a] if n else 0.0
        own[a, COUNT] = n


@kernel
def _finish(pooled: Floats, estimate: Floats) -> None:
    for a in range(len(estimate)):
        estimate[a] = pooled[a, SUM] / pooled[a, COUNT]
