"""The tracking rule: two agents are alike while their moving averages agree at every time scale.

The difference between alike agents stands still even while both move, so it can be judged over a long
memory. With z the difference of an average in standard errors, a link's score s is a weighted mean of z².
The link is cut while s > 12, and otherwise weighs exp(−s² / (4 + s)).

A long memory also holds an agent's past against it. So one that is short of links shortens its *horizon*,
the longest time constant that it is judged by, until it finds peers again.
"""

import math

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.vectors import lesser, load, store
from colme_dist.method.interfaces import Rule, Tick
from colme_dist.method.links import Folds, Links
from colme_dist.method.messages import BY_MEAN
from colme_dist.method.moments import Moments
from colme_dist.method.tracking.moving_averages import (
    AGE,
    BAND_PRECISIONS,
    EFFECTIVE_TICKS,
    HORIZON,
    NOISE,
    SCALES,
    SLOWEST,
    SUMMARY_SIZE,
    TIME_CONSTANTS,
    TRUST_PRODUCT,
    TRUST_SQUARE,
    Averages,
    advance,
    new_averages,
    shared_past,
)
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState

# Slow averages tell close classes apart, and fast ones need only catch large jumps. The slowest band
# counts too, as classes that cross can have equal averages, but seldom by the same path.
_SHARES, _BAND_SHARE = np.array([0.0, 0.1, 0.2, 0.5, 0.5, 1.5]), 1.0
_CUT = 12.0
_SHORTEST_HORIZON, _LONGEST_HORIZON = TIME_CONSTANTS[SLOWEST - 1], 2 * TIME_CONSTANTS[SLOWEST]
_FEW_LINKS, _SHORTENING = 2, 0.97
_PROBATION = 3000.0  # ticks
_LOPSIDED, _SETTLED_AGE = 3.0, 256.0


@inlined
def _recall(cut_at: float, is_cut: bool, ours: Floats, theirs: Floats) -> tuple[float, float]:
    """Two classes whose paths cross have equal averages for a while, so a cut link comes back slowly.

    It remembers its ends' mean age at the last cut, but not against an end that is looking for new peers.
    """
    age = (ours[AGE] + theirs[AGE]) / 2
    if min(ours[HORIZON], theirs[HORIZON]) < TIME_CONSTANTS[SLOWEST] or age < cut_at:
        return 0.0, 1.0
    cut_at = age if is_cut else cut_at
    return cut_at, min((age - cut_at) / _PROBATION, 1.0) ** 4 if cut_at else 1.0


class TrackingRule(Rule):
    levels = tuple(range(SCALES))

    def __init__(self, method: Method, agents: int) -> None:
        self._warmup = method.warmup
        self.recall = _recall if method.early else None
        self.averages = new_averages(agents)
        self._horizon = np.full(agents, _LONGEST_HORIZON)

    @staticmethod
    def summary_size(method: Method) -> int:
        return SUMMARY_SIZE

    def summarize(self, tick: Tick) -> None:
        counts, summaries = tick.moments.count, tick.summaries
        _summarize(self._warmup, tick.readings, counts, tick.links, self.averages, self._horizon, summaries)

    @staticmethod
    @inlined
    def gap(folds: Folds, ours: Floats, theirs: Floats) -> tuple[float, int]:
        horizon = min(ours[HORIZON], theirs[HORIZON], shared_past(ours[AGE], theirs[AGE]))
        ticks = lesser(load(EFFECTIVE_TICKS, SCALES, 0), min(ours[AGE], theirs[AGE]))
        differences = load(ours, SCALES, 0) - load(theirs, SCALES, 0)
        terms = load(_SHARES, SCALES, 0) * ticks * differences * differences
        squares, shares = terms[1], _SHARES[1]
        for k in range(2, SCALES):
            if TIME_CONSTANTS[k] <= horizon:
                squares, shares = squares + terms[k], shares + _SHARES[k]
        if TIME_CONSTANTS[SLOWEST] <= horizon:
            band = differences[SLOWEST - 1] - differences[SLOWEST]
            squares, shares = squares + _BAND_SHARE * BAND_PRECISIONS[-1] * band**2, shares + _BAND_SHARE
        gap = squares / (_CUT * shares * (ours[NOISE] + theirs[NOISE]))
        return gap if gap > 0 else 0.0, BY_MEAN  # NaN in the warm-up, and for equal constant streams

    @staticmethod
    @inlined
    def weigh(gap: float, ours: Floats, theirs: Floats) -> float:
        if not (ours[NOISE] > 0 and theirs[NOISE] > 0):
            return 0.0
        # A new or noisy agent looks like everyone, and would carry one class's sums to another.
        our_doubt = ours[NOISE] * min(theirs[AGE], _SETTLED_AGE)
        their_doubt = theirs[NOISE] * min(ours[AGE], _SETTLED_AGE)
        balance = min(1.0, _LOPSIDED * min(our_doubt, their_doubt) / max(our_doubt, their_doubt))
        score = _CUT * gap
        return balance * math.exp(-(score**2) / (4 + score))

    def local_variance(self, moments: Moments) -> Floats:
        return self.averages.variance / moments.count

    def state(self) -> LiveState:
        averages = self.averages
        return {
            "agent.track_means": averages.means,
            "agent.track_weights": averages.weights,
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
    links: Links,
    averages: Averages,
    horizon: Floats,
    summaries: Floats,
) -> None:
    for a, count in enumerate(counts):
        summary = summaries[a]
        if count > 0:
            advance(averages, a, count, readings[a])
        if count > warmup and links.up_count[a] < _FEW_LINKS:
            horizon[a] = max(_SHORTENING * horizon[a], _SHORTEST_HORIZON)
        else:
            horizon[a] = min(horizon[a] + 1, _LONGEST_HORIZON)
        store(summary, load(averages.means[a], SCALES, 0), SCALES)
        # The variance of a tick's worth of readings. Without it, neighbours take no notice of the rest.
        summary[NOISE] = averages.variance[a] / averages.rate[a] if count > warmup else np.nan
        summary[AGE], summary[HORIZON] = averages.age[a], horizon[a]
        summary[TRUST_PRODUCT] = summary[TRUST_SQUARE] = 0.0
