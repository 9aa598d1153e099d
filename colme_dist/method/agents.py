"""A group of agents going through one tick: judge, read, estimate, send."""

import numpy as np

from colme_dist.algorithm import Algorithm
from colme_dist.arrays import Floats, Indices, aligned_rows
from colme_dist.compiled.records import for_each
from colme_dist.core.own_interval import doubt, low_and_high
from colme_dist.core.wire.layout import LEVEL
from colme_dist.method import catalog
from colme_dist.method.interfaces import Pools, Tick
from colme_dist.method.links import new_links, reopen
from colme_dist.method.messages import Inbox
from colme_dist.method.moments import new_moments, sd_and_kurtosis, take_readings
from colme_dist.method.prior import Prior
from colme_dist.method.publishing.publisher import Bodies
from colme_dist.method.shortcuts import Shortcuts
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import LiveState, State, Stateful, copy_rows


class Agents(Stateful):
    """They know their own readings and their inbox, and nothing else.

    `summaries` and `payloads` start with a row for each agent: what it has to say after the last tick.
    """

    def __init__(
        self,
        scenario: Scenario,
        algorithm: Algorithm | None,
        ids: Indices,
        start: Indices,
        peers: Indices,
        shortcuts: Shortcuts,
        key: int = 0,
    ) -> None:
        self.method = method = scenario.method
        self.ids, self.count = ids, len(ids)
        self.peers = peers.copy() if method.rewire else peers  # the agent at the other end of each link
        self.links = new_links(start)
        self.moments = new_moments(self.count)
        self.layout, self.publisher = (
            catalog.layout_of(method, algorithm),
            catalog.choose_publisher(scenario, algorithm),
        )
        self.rule = rule = catalog.choose_rule(method)(method, self.count)
        self.estimator = catalog.new_estimator(
            method, algorithm, rule, self.publisher.schedule.cadence, self.count
        )
        self.pooling = shortcuts.pooling(catalog.choose_pooling(method, algorithm, key))
        self.pooling.attach(self.links, ids)
        self.publisher.attach(self.links, self.moments, self.estimator)
        self._judge = shortcuts.judge(rule, method, self.links, self.pooling)
        self._parts: list[Stateful] = [rule, self._judge, self.estimator, self.pooling, self.publisher]
        self._prior = None
        if catalog.has_prior(method, algorithm):
            mean_column = max(cell for cell, kind in enumerate(rule.kinds(method)) if kind == LEVEL)
            self._prior = Prior(self.links, mean_column, self.estimator)
            self._parts.append(self._prior)

        # Two of each, as neighbours still read the last tick's rows while this tick's are written.
        rows, layout = self.count + shortcuts.spare_rows, self.layout
        self.summaries, self._next_summaries = (aligned_rows(rows, layout.summary_size) for _ in range(2))
        self.payloads, self._next_payloads = (aligned_rows(rows, layout.payload_size) for _ in range(2))

    def step(self, number: int, readings: Floats, inbox: Inbox) -> Indices:
        """Run one tick, and return the links that went down or came back."""
        estimator, ours = self.estimator, slice(self.count)
        said = self.publisher.to_judge_by(self.summaries)
        flips = 0 if said is None else self._judge(said, inbox)
        if self._prior and flips and not self.method.reconnect:
            self._prior.sift(self.links.flipped[:flips])

        take_readings(self.moments, readings)
        tick = Tick(
            number,
            readings,
            self.moments,
            self.links,
            inbox,
            self.summaries,
            self._next_summaries[ours],
            said is not None,
        )
        self.rule.summarize(tick)
        if self._prior:
            self._prior.listen(tick)

        estimator.contribute(tick)
        self.pooling.pool(
            tick, Pools(estimator.own, self.payloads[ours], self._next_payloads[ours], estimator.pooled)
        )
        estimator.finish(tick)
        if self._prior:
            self._prior.pull(self.moments)

        self.summaries, self._next_summaries = self._next_summaries, self.summaries
        self.payloads, self._next_payloads = self._next_payloads, self.payloads
        return self.links.flipped[:flips]

    def bodies(self) -> Bodies:
        return Bodies(self.summaries, self.payloads, self.pooling.echoes)

    def relink(self, changed: Indices) -> None:
        """These slots have changed hands."""
        reopen(self.links, self.method.reconnect)
        self._judge.forget(changed)
        self.pooling.forget(changed)
        self.publisher.forget(changed)
        if self._prior and self.method.rewire:
            self._prior.sift(changed)

    @np.errstate(all="ignore")
    def uncertainty(self) -> dict[str, Floats]:
        """The standard error holds on average over the fleet, and `low` to `high` for each agent."""
        estimator, moments, prior = self.estimator, self.moments, self._prior
        local = self.rule.local_variance(moments)
        variance, own = estimator.variance(local, moments, self.links), estimator.own_evidence(local, moments)
        if prior:
            variance = prior.variance(variance, moments) + for_each(
                doubt, 0.0, self.count, own, estimator.estimate
            )
        events = prior.events if prior else np.full(self.count, np.nan)
        low, high = for_each(low_and_high, (0.0, 0.0), self.count, own, moments, events, estimator.estimate)
        return {"standard_error": np.sqrt(variance), "low": low, "high": high}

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
            **self.uncertainty(),
        }

    def state(self) -> LiveState:
        return self._own_state() | {name: each for part in self._parts for name, each in part.state().items()}

    def restore(self, saved: State) -> None:
        for name, values in self._own_state().items():
            copy_rows(saved[name], values)
        reopen(self.links, self.method.reconnect)
        for part in self._parts:
            part.restore(saved)

    def _own_state(self) -> LiveState:
        return {
            "agent.count": self.moments.count,
            "agent.mean": self.moments.mean,
            "agent.last": self.moments.last,
            "agent.squares": self.moments.squares,
            "agent.fourths": self.moments.fourths,
            "agent.scatter": self.moments.scatter,
            "agent.skew": self.moments.skew,
            "agent.summary": self.summaries[: self.count],
            "agent.payload": self.payloads[: self.count],
            "agent.pooled": self.estimator.pooled,
            "agent.estimate": self.estimator.estimate,
            "link.verdict": self.links.verdict,
        }
