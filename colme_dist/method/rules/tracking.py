"""The tracking rule for a shard. Its formulas are in `core/tracking/`."""

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.compiled.records import cells_of, put, row, table_of
from colme_dist.core.moments import Moments
from colme_dist.core.tracking import rule
from colme_dist.core.tracking.moving_averages import NO_AVERAGES, Averages, advanced
from colme_dist.core.wire.honesty import is_tracking
from colme_dist.core.wire.layout import TRACKING
from colme_dist.method.interfaces import Rule, Tick
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState


class TrackingRule(Rule):
    kinds = TRACKING
    gap, weigh = staticmethod(rule.gap), staticmethod(rule.weigh)
    strictness = staticmethod(rule.strictness)
    is_honest = staticmethod(is_tracking)

    def __init__(self, method: Method, agents: int) -> None:
        self._warmup = method.warmup
        self.recall = rule.recall if method.early else None
        self.averages: Averages = table_of(NO_AVERAGES, agents)
        self._horizon = np.full(agents, rule.LONGEST_HORIZON)

    def summarize(self, tick: Tick) -> None:
        counts, up = tick.moments.count, tick.links.up_count
        _summarize(self._warmup, tick.readings, counts, up, self.averages, self._horizon, tick.summaries)

    def local_variance(self, moments: Moments) -> Floats:
        return self.averages.variance / moments.count

    def state(self) -> LiveState:
        averages = self.averages
        return {
            "agent.track_means": cells_of(averages.means),
            "agent.track_weights": cells_of(averages.weights),
            "agent.track_age": averages.age,
            "agent.track_rate": averages.rate,
            "agent.track_variance": averages.variance,
            "agent.track_burst": averages.burst,
            "agent.track_horizon": self._horizon,
        }


@kernel
def _summarize(
    warmup: int,
    readings: Floats,
    counts: Floats,
    up: Indices,
    averages: Averages,
    horizon: Floats,
    summaries: Floats,
) -> None:
    for a, count in enumerate(counts):
        own = advanced(row(averages, a), count, readings[a])
        put(averages, a, own)
        horizon[a] = rule.next_horizon(horizon[a], count > warmup, up[a])
        rule.write_summary(own, horizon[a], count > warmup, summaries[a])
