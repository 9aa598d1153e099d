"""The tracking estimator for a shard. Its formulas are in `core/tracking/`."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.lanes import LANES, across, fetch, stow
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.records import cells_of, for_each, put, row, table_of
from colme_dist.compiled.scratch import scratch
from colme_dist.compiled.vectors import load
from colme_dist.core.early.belief import TRACKED_TIES
from colme_dist.core.moments import Moments
from colme_dist.core.own_interval import Own
from colme_dist.core.robust.jury import MOST_JURORS
from colme_dist.core.robust.trackers import PEER, tame, with_median_evidence
from colme_dist.core.schedule import Cadence
from colme_dist.core.tracking import tracker
from colme_dist.core.tracking.joint import Now
from colme_dist.core.tracking.moving_averages import Averages
from colme_dist.core.tracking.neighbourhood import Heard, hear, nobody_heard
from colme_dist.core.tracking.tracker import Manner
from colme_dist.core.vector import Vector, part
from colme_dist.core.wire.layout import TRACKED, TRACKING, TRUST_PRODUCT, TRUST_SQUARE
from colme_dist.method.interfaces import NO_EVIDENCE, Estimator, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import EMPTY
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState

_SUMMARY = len(TRACKING)
_AHEAD = 4  # agents


class Tracker(Estimator):
    kinds, ties = TRACKED, TRACKED_TIES

    def __init__(self, method: Method, averages: Averages, cadence: Cadence) -> None:
        """The rule keeps the averages."""
        super().__init__(method, len(averages.age))
        self._averages, self._state = averages, table_of(tracker.NO_TRACKER, len(averages.age))
        self._results = self._state.results
        self.estimate, self.trust = self._results.estimate, self._results.trust
        self._manner = Manner(0 if method.algorithm == "local" else method.depth, cadence, method.early)
        self._room = np.zeros((MOST_JURORS + 1, _SUMMARY)), np.zeros(MOST_JURORS)
        self._news = np.zeros(len(averages.age), np.bool_)

    def contribute(self, tick: Tick) -> None:
        _contribute(tick.summaries, self._averages.rate, self.own)

    def finish(self, tick: Tick) -> None:
        finish = _finisher(self._method.robust)
        finish(self._manner, tick, self._averages, self.own, self.pooled, self._state, self._room)

    def variance(self, local: Floats, moments: Moments, links: Links) -> Floats:
        return for_each(tracker.variance_of, 0.0, len(local), self._results, moments.count)

    def alone(self, moments: Moments) -> Floats:
        return self._results.alone

    def own_evidence(self, local: Floats, moments: Moments) -> Own:
        variance = self._averages.variance
        return for_each(tracker.own_evidence, NO_EVIDENCE, len(local), self._results, variance, moments.count)

    def has_moved(self, said: Floats, summaries: Floats, pauses: Indices) -> Flags:
        _find_news(self._manner.cadence, said, summaries, pauses, self._results.gain, self._news)
        return self._news

    def state(self) -> LiveState:
        (moves, gauge, pooled, choice), experts, lag, results = self._state
        return {
            "agent.track_individual_power": cells_of(moves.individual),
            "agent.track_common_power": cells_of(moves.common),
            "agent.track_pooled_power": cells_of(pooled),
            "agent.track_pool_noise": gauge.pool,
            "agent.track_agent_noise": gauge.agent,
            "agent.track_base": choice.base,
            "agent.track_step": choice.step,
            "agent.track_step_weight": choice.weight,
            "agent.track_forecasts": cells_of(experts.forecasts),
            "agent.track_expert_weights": cells_of(experts.weights),
            "agent.track_lone_weights": cells_of(experts.lone_weights),
            "agent.track_estimate_variance": results.variance,
            "agent.track_alone": results.alone,
            "agent.track_alone_variance": results.alone_variance,
            "agent.track_trust": results.trust,
            "agent.track_lag_trail": lag.trail,
            "agent.track_lag_power": lag.power,
            "agent.track_gain": results.gain,
        }


@kernel
def _contribute(summaries: Floats, rates: Floats, own: Floats) -> None:
    for a, summary in enumerate(summaries):
        tracker.contribute(summary, rates[a], own[a])


@kernel
def _find_news(
    cadence: Cadence, said: Floats, summaries: Floats, pauses: Indices, gains: Floats, news: Flags
) -> None:
    for a, gain in enumerate(gains):
        news[a] = tracker.has_moved(cadence, gain, summaries[a], said[a], pauses[a])


@inlined
def _listen(tick: Tick, a: int, robust: bool, tamed: Floats) -> tuple[Heard, int]:
    """Also how many peers' summaries it has left in `tamed`, under the defence."""
    links, inbox = tick.links, tick.inbox
    summary, peers = _packed(tick.summaries[a]), 1
    heard = nobody_heard(summary, _packed(tick.last_summaries[a]))
    for place in open_places(links, a):
        link = links.open[place]
        look_ahead(inbox.summaries, inbox.summary_row, links, place)
        if inbox.verdict[link] < EMPTY:
            theirs, weight = inbox.summaries[inbox.summary_row[link]], links.weight[link]
            if robust:
                tame(theirs, tick.summaries[a], tamed[peers])
                theirs, peers = tamed[peers], min(peers + (weight >= PEER), MOST_JURORS)
            heard = hear(heard, summary, _packed(theirs), weight)
    return heard, peers


@inlined
def _packed(summary: Floats) -> Vector:
    return load(summary, _SUMMARY, 0)


@inlined
def _tracked(shared: tuple[Manner, int], agent: Any) -> tuple[tracker.Tracker, Vector]:
    """Also the sums that it writes into its summary."""
    (manner, tick), ((of, averages, count, reading), (newest, last), heard, pool) = shared, agent
    summary = scratch(_SUMMARY)
    for cell in range(_SUMMARY):
        summary[cell] = newest[cell]
    of = tracker.tracked(of, manner, Now(tick, count, reading, summary, last), averages, heard, pool)
    return of, part(summary, TRUST_PRODUCT, 2)


@cache
def _finisher(robust: bool) -> Callable[..., None]:
    @kernel
    def finish(
        manner: Manner,
        tick: Tick,
        averages: Averages,
        own: Floats,
        pooled: Floats,
        state: tracker.Tracker,
        room: tuple[Floats, Floats],
    ) -> None:
        agents, (tamed, ranks) = len(own), room
        for first in range(0, agents, LANES):
            for lane in range(LANES):
                a = min(first + lane, agents - 1)
                # They are more arrays than the processor follows by itself.
                prefetch((state, averages, own, pooled, tick.summaries, tick.last_summaries), a + _AHEAD)
                said = part(tick.summaries[a], 0, _SUMMARY), part(tick.last_summaries[a], 0, _SUMMARY)
                heard, peers = _listen(tick, a, robust, tamed)
                if robust:
                    tame(tick.last_summaries[a], tick.summaries[a], tamed[0])
                    heard = with_median_evidence(heard, tamed[:peers], ranks)
                pool = tracker.pool_means(own[a], pooled[a])
                known = row((state, averages, tick.moments.count, tick.readings), a)
                batch = stow(lane, (known, said, heard, pool))
            results = across(_tracked, (manner, tick.number), batch)
            for a in range(first, min(first + LANES, agents)):
                of, sums = fetch(results, a - first)
                put(state, a, of)
                tick.summaries[a, TRUST_PRODUCT], tick.summaries[a, TRUST_SQUARE] = sums[0], sums[1]

    return finish
