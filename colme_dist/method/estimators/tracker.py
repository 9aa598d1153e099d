"""The tracking estimator: an agent's mean now, from its own moving averages and its neighbours'.

It makes a joint estimate with its neighbours, and mixes that with its own averages, which take over if they
foretell its readings better.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.vectors import load, store
from colme_dist.method.interfaces import COUNT, SUM, Cadence, Estimator, Rule, Tick
from colme_dist.method.links import Links
from colme_dist.method.moments import Moments
from colme_dist.method.own_interval import Own
from colme_dist.method.rules.tracking import TrackingRule
from colme_dist.method.tracking.experts import JOINT, Experts, mix, new_experts, score
from colme_dist.method.tracking.joint import Choice, joint_estimate
from colme_dist.method.tracking.lag import Lags, lag_variance, new_lags
from colme_dist.method.tracking.moving_averages import (
    AGE,
    EFFECTIVE_TICKS,
    HORIZON,
    NOISE,
    SCALES,
    SLOWEST,
    TIME_CONSTANTS,
    Averages,
    own_gains,
)
from colme_dist.method.tracking.wiener import Estimate, Powers, new_powers
from colme_dist.state import LiveState

# A pool's columns are the slowest average times a weight, that weight, and the other averages times it.
_FASTER, _COLUMNS = COUNT + 1, SCALES + 1
_OWN_SHARE = 0.1  # in its own pool, so that an agent whose links are all weak still hears them
_LEAST_NOISE = 1e-200  # below it a stream is constant, and its agent needs no help
# In variances, the move that a thrifty agent tells at once. If noise often reached it, messages would be
# a choice of outliers, which neighbours would take for moves.
_NEWS = 12.0
_MARGIN = 2.0  # for peers that differ, and moves that are too slow to show
_RENEWED = 0.2  # it also speaks when this much of its estimate is new


class Manner(NamedTuple):
    hops: int
    cadence: Cadence
    early: bool


class Results(NamedTuple):
    estimate: Floats
    variance: Floats
    alone: Floats
    alone_variance: Floats
    trust: Floats
    gain: Floats  # the weight of the newest readings in the joint estimate


class Memory(NamedTuple):
    averages: Averages  # the rule's
    powers: Powers
    choice: Choice
    experts: Experts
    lags: Lags
    results: Results
    pool_means: Floats  # of the agent at hand


class Tracker(Estimator):
    columns, ties = _COLUMNS, 1
    sums = dict.fromkeys((SUM, *range(_FASTER, columns)), COUNT)

    def attach(self, rule: Rule, cadence: Cadence) -> None:
        assert isinstance(rule, TrackingRule)
        agents = len(self.estimate)
        variance, alone, alone_variance, gain = np.full((4, agents), np.nan)
        self._results = Results(self.estimate, variance, alone, alone_variance, self.trust, gain)
        self.trust[:] = 1.0  # until it has a reading, as the neighbours' means say nothing of its level now
        method = self._method
        self._manner = Manner(0 if method.algorithm == "local" else method.depth, cadence, method.early)
        self._news = np.zeros(agents, np.bool_)
        choice = Choice(*np.zeros((3, agents)))
        self._memory = Memory(
            rule.averages,
            new_powers(agents),
            choice,
            new_experts(agents),
            new_lags(agents),
            self._results,
            np.zeros(SCALES),
        )

    def contribute(self, tick: Tick) -> None:
        _contribute(tick.summaries, self._memory.averages.rate, self.own)

    def finish(self, tick: Tick) -> None:
        _finish(self._manner, tick, self.own, self.pooled, self._memory)

    def variance(self, local: Floats, moments: Moments, links: Links) -> Floats:
        return np.where(moments.count > 1, self._results.variance, np.nan)

    def alone(self, moments: Moments) -> Floats:
        return self._results.alone

    def own_evidence(self, local: Floats, moments: Moments) -> Own:
        results = self._results
        # An average whose newest reading weighs 1/τ is worth 2τ of them.
        worth = np.fmin(2 * self._memory.averages.variance / results.alone_variance, moments.count)
        return Own(results.alone, results.alone_variance, worth, moments.count - 1)

    def has_moved(self, said: Floats, summaries: Floats, pauses: Indices) -> Flags:
        _find_news(self._manner.cadence, said, summaries, pauses, self._results.gain, self._news)
        return self._news

    def state(self) -> LiveState:
        _, powers, choice, experts, lags, results, _ = self._memory
        return {
            "agent.track_individual_power": powers.individual,
            "agent.track_common_power": powers.common,
            "agent.track_pooled_power": powers.pooled,
            "agent.track_pool_noise": powers.pool_noise,
            "agent.track_agent_noise": powers.agent_noise,
            "agent.track_base": choice.base,
            "agent.track_step": choice.step,
            "agent.track_step_weight": choice.weight,
            "agent.track_forecasts": experts.forecasts,
            "agent.track_expert_weights": experts.weights,
            "agent.track_lone_weights": experts.lone_weights,
            "agent.track_estimate_variance": results.variance,
            "agent.track_alone": results.alone,
            "agent.track_alone_variance": results.alone_variance,
            "agent.track_trust": results.trust,
            "agent.track_lag_trail": lags.trail,
            "agent.track_lag_power": lags.power,
            "agent.track_gain": results.gain,
        }


@inlined
def _pause(cadence: Cadence, gain: float) -> float:
    """The ticks between the messages of an agent whose newest readings have this weight."""
    return max(min(_RENEWED / gain, cadence.longest), cadence.shortest) if gain > 0 else cadence.longest


@kernel
def _contribute(summaries: Floats, rates: Floats, own: Floats) -> None:
    for a, summary in enumerate(summaries):
        if summary[AGE] == 0:
            continue
        # The readings in its slowest average, but no more than its links were judged by.
        weight = rates[a] * min(summary[AGE], summary[HORIZON], TIME_CONSTANTS[SLOWEST])
        own[a, SUM], own[a, COUNT] = weight * summary[SLOWEST], weight
        for k in range(SLOWEST):
            own[a, _FASTER + k] = weight * summary[k]


@kernel
def _find_news(
    cadence: Cadence, said: Floats, summaries: Floats, pauses: Indices, gains: Floats, news: Flags
) -> None:
    for a, gain in enumerate(gains):
        now, then = summaries[a], said[a]
        variance = now[NOISE] * (1 / EFFECTIVE_TICKS[1] + 1 / EFFECTIVE_TICKS[2])
        news[a] = (now[1] - then[2]) ** 2 > _NEWS * variance or pauses[a] >= _pause(cadence, gain)


@inlined
def _pool_of(own: Floats, pooled: Floats, means: Floats) -> None:
    """Write the pool's averages, fastest first."""
    sums = load(pooled, _COLUMNS, 0) - (1 - _OWN_SHARE) * load(own, _COLUMNS, 0)
    ratios = 1 / sums[COUNT] * sums
    for k in range(SLOWEST):
        means[k] = ratios[_FASTER + k]
    means[SLOWEST] = ratios[SUM]


@inlined
def _together(
    manner: Manner, tick: Tick, memory: Memory, a: int, alone: Estimate, variances: Floats
) -> Estimate:
    """The mixture of the joint estimate and the agent's own averages, which have these variances."""
    averages, powers, choice, experts, lags, results, pool_means = memory
    pause = _pause(manner.cadence, results.gain[a])
    joint = joint_estimate(tick, averages, powers, choice, a, pool_means, pause, manner.early)
    value, variance = joint.estimate
    # The ticks that a peer's reading stands for want of a newer one, and then waits at each hop.
    stands = max(
        (joint.peers_noise / averages.variance[a] if manner.early else 1 / averages.rate[a]) - 1, 0.0
    )
    late = lag_variance(lags, a, value, stands + manner.hops * (pause - 1 + manner.cadence.delay))

    experts.forecasts[a, JOINT], margin = value, _MARGIN if manner.early else 1.0
    value, variance = mix(experts.weights[a], experts.forecasts[a], variances, margin * variance + late)
    hedge = max(joint.hedge, late / (late + alone.variance)) if manner.early else 0.0
    results.gain[a], results.trust[a] = joint.gain, (1 - hedge) * joint.trust
    return Estimate(value + hedge * (alone.value - value), variance + hedge * (alone.variance - variance))


@kernel
def _finish(manner: Manner, tick: Tick, own: Floats, pooled: Floats, memory: Memory) -> None:
    averages, experts, results = memory.averages, memory.experts, memory.results
    for a, count in enumerate(tick.moments.count):
        if count == 0:
            continue
        if count > 2 and not math.isnan(tick.readings[a]):
            score(experts, a, tick.readings[a], max(averages.variance[a], 0.7 * averages.burst[a]))
        forecasts, variances = experts.forecasts[a], averages.variance[a] * own_gains(averages, a)
        store(forecasts, load(averages.means[a], SCALES, 0), SCALES)
        forecasts[JOINT], results.trust[a] = forecasts[SLOWEST], 0.0
        estimate = alone = mix(experts.lone_weights[a], forecasts, variances, 0.0)
        if manner.hops > 0 and tick.summaries[a, NOISE] > _LEAST_NOISE:
            _pool_of(own[a], pooled[a], memory.pool_means)
            estimate = _together(manner, tick, memory, a, alone, variances)
        results.estimate[a], results.variance[a] = estimate
        results.alone[a], results.alone_variance[a] = alone
