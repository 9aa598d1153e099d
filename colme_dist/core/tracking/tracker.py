"""The tracking estimator: an agent's mean now, from its own moving averages and its neighbours'.

It makes a joint estimate with its neighbours, and mixes that with its own averages, which take over if they
foretell its readings better.
"""

from collections import namedtuple

from ..arithmetic import NAN, TINY, Row, div
from ..numbers import fmin, known, square
from ..own_interval import Own
from ..records import A_LEVEL
from ..schedule import Cadence
from ..vector import Vector, joined, part
from ..wire.layout import (
    AGE,
    COUNT,
    FASTER_SUMS,
    HORIZON,
    NOISE,
    SLOWEST,
    SUM,
    TRACKED,
    TRUST_PRODUCT,
    TRUST_SQUARE,
)
from .experts import NO_EXPERTS, Experts, mix, scored
from .joint import NO_FILTERS, Now, joint_estimate
from .lag import NO_LAG, lagged
from .moving_averages import EFFECTIVE_TICKS, TIME_CONSTANTS, Averages, own_gains
from .neighbourhood import Heard

_COLUMNS = len(TRACKED)
_OWN_SHARE = 0.1  # in its own pool, so that an agent whose links are all weak still hears them
# In variances, the move that a thrifty agent tells at once. If noise often reached it, messages would be
# a choice of outliers, which neighbours would take for moves.
_NEWS = 12.0
_MARGIN = 2.0  # for peers that differ, and moves that are too slow to show
_RENEWED = 0.2  # it also speaks when this much of its estimate is new

Manner = namedtuple("Manner", "hops cadence early")
Results = namedtuple("Results", "estimate variance alone alone_variance trust gain")
Tracker = namedtuple("Tracker", "filters experts lag results")
NO_TRACKER = Tracker(
    NO_FILTERS,
    NO_EXPERTS,
    NO_LAG,
    Results(
        estimate=A_LEVEL,
        variance=NAN,
        alone=A_LEVEL,
        alone_variance=NAN,
        trust=1.0,  # until it has a reading, as the neighbours' means say nothing of its level now
        gain=NAN,  # the weight of the newest readings in the joint estimate
    ),
)


def contribute(summary: Row, rate: float, own: Row) -> None:
    """Its averages, times the readings in the slowest, but no more than its links were judged by."""
    if summary[AGE] > 0:
        weight = rate * min(summary[AGE], summary[HORIZON], TIME_CONSTANTS[SLOWEST])
        own[SUM], own[COUNT] = weight * summary[SLOWEST], weight
        for k in range(SLOWEST):
            own[FASTER_SUMS + k] = weight * summary[k]


def pool_means(own: Row, pooled: Row) -> Vector:
    sums = part(pooled, 0, _COLUMNS) - (1 - _OWN_SHARE) * part(own, 0, _COLUMNS)
    means = div(1, sums[COUNT]) * sums
    return joined(part(means, FASTER_SUMS, SLOWEST), means[SUM])


def _pause(cadence: Cadence, gain: float) -> float:
    """The ticks between the messages of an agent whose newest readings have this weight."""
    return max(min(_RENEWED / gain, cadence.longest), cadence.shortest) if gain > 0 else cadence.longest


def has_moved(cadence: Cadence, gain: float, summary: Row, said: Row, pause: int) -> bool:
    """Whether a thrifty agent has news, `pause` ticks after it sent the summary `said`."""
    variance = summary[NOISE] * (1 / EFFECTIVE_TICKS[1] + 1 / EFFECTIVE_TICKS[2])
    return square(summary[1] - said[2]) > _NEWS * variance or pause >= _pause(cadence, gain)


def needs_help(manner: Manner, summary: Row) -> bool:
    """Not so an agent that is still warming up, or whose stream is constant."""
    return manner.hops > 0 and summary[NOISE] > TINY


def tracked(of: Tracker, manner: Manner, now: Now, own: Averages, heard: Heard, pool: Vector) -> Tracker:
    """A tick later. It fills in the rest of the summary."""
    now.summary[TRUST_PRODUCT] = now.summary[TRUST_SQUARE] = 0.0
    if now.count == 0:
        return of
    experts = of.experts
    if now.count > 2 and known(now.reading):
        experts = scored(experts, now.reading, max(own.variance, 0.7 * own.burst))
    forecasts, variances = joined(own.means, own.means[SLOWEST]), own.variance * own_gains(own)
    alone = mix(experts.lone_weights, forecasts, variances, 0.0)
    if not needs_help(manner, now.summary):
        results = Results(alone.value, alone.variance, alone.value, alone.variance, 0.0, of.results.gain)
        return Tracker(of.filters, Experts(forecasts, experts.weights, experts.lone_weights), of.lag, results)

    pause, early = _pause(manner.cadence, of.results.gain), manner.early
    filters, joint = joint_estimate(of.filters, now, own, heard, pool, pause, early)
    # The ticks that a peer's reading stands for want of a newer one, and then waits at each hop.
    stands = max((div(joint.peers_noise, own.variance) if early else div(1, own.rate)) - 1, 0.0)
    lag = lagged(of.lag, joint.estimate.value, stands + manner.hops * (pause - 1 + manner.cadence.delay))

    forecasts, margin = joined(own.means, joint.estimate.value), _MARGIN if early else 1.0
    value, variance = mix(experts.weights, forecasts, variances, margin * joint.estimate.variance + lag.power)
    hedge = max(joint.hedge, div(lag.power, lag.power + alone.variance)) if early else 0.0
    value, variance = value + hedge * (alone.value - value), variance + hedge * (alone.variance - variance)
    results = Results(value, variance, alone.value, alone.variance, (1 - hedge) * joint.trust, joint.gain)
    return Tracker(filters, Experts(forecasts, experts.weights, experts.lone_weights), lag, results)


def variance_of(results: Results, count: float) -> float:
    return results.variance if count > 1 else NAN


def own_evidence(results: Results, reading_variance: float, count: float) -> Own:
    """An average whose newest reading weighs 1/τ is worth 2τ of them."""
    worth = fmin(div(2 * reading_variance, results.alone_variance), count)
    return Own(results.alone, results.alone_variance, worth, count - 1)
