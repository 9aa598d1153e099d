"""What a shard's agents know of one quantity."""

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled.records import for_each
from colme_dist.core.own_interval import doubt, low_and_high
from colme_dist.core.schedule import Cadence
from colme_dist.core.wire.layout import LEVEL
from colme_dist.method import catalog
from colme_dist.method.interfaces import Pooling, Pools, Rule, Tick
from colme_dist.method.links import Links
from colme_dist.method.moments import new_moments, sd_and_kurtosis, take_readings
from colme_dist.method.prior import Prior
from colme_dist.scenario.custom import Custom
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState, State, Stateful, copy_rows


class Quantity(Stateful):
    def __init__(
        self, method: Method, custom: Custom, cadence: Cadence, links: Links, rule: Rule, pooling: Pooling
    ) -> None:
        """The weights of the `links` are its own. All else about them is the same for every quantity."""
        agents = len(links.up_count)
        self.links, self.pooling, self.moments = links, pooling, new_moments(agents)
        self.rule = rule
        self.estimator = catalog.new_estimator(method, custom, rule, cadence, agents)
        self._parts: list[Stateful] = [rule, self.estimator, pooling]
        self.prior = None
        if catalog.has_prior(method, custom):
            mean_column = max(cell for cell, kind in enumerate(rule.kinds) if kind == LEVEL)
            self.prior = Prior(links, mean_column, self.estimator, method.robust)
            self._parts.append(self.prior)

    def read(self, tick: Tick) -> None:
        """Take the readings, and write the summaries."""
        take_readings(self.moments, tick.readings)
        self.rule.summarize(tick)
        if self.prior:
            self.prior.listen(tick)

    def pool(self, tick: Tick, sent: Floats, sending: Floats) -> None:
        """Write the payloads, and the estimates."""
        estimator = self.estimator
        estimator.contribute(tick)
        self.pooling.pool(tick, Pools(estimator.own, sent, sending, estimator.pooled))
        estimator.finish(tick)
        if self.prior:
            self.prior.pull(self.moments)

    def alone(self) -> Floats:
        return self.estimator.alone(self.moments)

    def columns(self) -> dict[str, np.ndarray]:
        """What each agent can say of itself, for agents.csv."""
        sd, kurtosis = sd_and_kurtosis(self.moments)
        return {
            "readings": self.moments.count.astype(np.int64),
            "local_mean": self.moments.mean,
            "estimate": self.estimator.estimate,
            "sd": sd,
            "kurtosis": kurtosis,
            "links": self.links.up_count.astype(np.int64),
            **self._uncertainty(),
        }

    def state(self) -> LiveState:
        return self._own_state() | {name: each for part in self._parts for name, each in part.state().items()}

    def restore(self, saved: State) -> None:
        for name, values in self._own_state().items():
            copy_rows(saved[name], values)
        for part in self._parts:
            part.restore(saved)

    @np.errstate(all="ignore")
    def _uncertainty(self) -> dict[str, Floats]:
        """The standard error holds on average over the fleet, and `low` to `high` for each agent."""
        estimator, moments, prior, count = self.estimator, self.moments, self.prior, len(self.moments.count)
        local = self.rule.local_variance(moments)
        variance, own = estimator.variance(local, moments, self.links), estimator.own_evidence(local, moments)
        if prior:
            variance = prior.variance(variance, moments) + for_each(
                doubt, 0.0, count, own, estimator.estimate
            )
        events = prior.events if prior else np.full(count, np.nan)
        low, high = for_each(low_and_high, (0.0, 0.0), count, own, moments, events, estimator.estimate)
        return {"standard_error": np.sqrt(variance), "low": low, "high": high}

    def _own_state(self) -> LiveState:
        return {
            "agent.count": self.moments.count,
            "agent.mean": self.moments.mean,
            "agent.last": self.moments.last,
            "agent.squares": self.moments.squares,
            "agent.fourths": self.moments.fourths,
            "agent.scatter": self.moments.scatter,
            "agent.skew": self.moments.skew,
            "agent.pooled": self.estimator.pooled,
            "agent.estimate": self.estimator.estimate,
        }
