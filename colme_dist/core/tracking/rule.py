"""The tracking rule: two agents are alike while their moving averages agree at every time scale.

The difference between alike agents stands still even while both move, so it can be judged over a long
memory. With z the difference of an average in standard errors, a link's score s is a weighted mean of z².
The link is cut while s > 12, and otherwise weighs exp(−s² / (4 + s)).

A long memory also holds an agent's past against it. So one that is short of links shortens its *horizon*,
the longest time constant that it is judged by, until it finds peers again.
"""

import math

from ..arithmetic import NAN, Row, div, either
from ..numbers import square
from ..vector import Vector, lesser, part
from ..wire.layout import AGE, BY_MEAN, HORIZON, NOISE, SCALES, SLOWEST
from .moving_averages import BAND_PRECISIONS, EFFECTIVE_TICKS, TIME_CONSTANTS, Averages, shared_past

# Slow averages tell close classes apart, and fast ones need only catch large jumps. The slowest band
# counts too, as classes that cross can have equal averages, but seldom by the same path.
_SHARES, _BAND_SHARE = Vector((0.0, 0.1, 0.2, 0.5, 0.5, 1.5)), 1.0
_CUT = 12.0
_SHORTEST_HORIZON, LONGEST_HORIZON = TIME_CONSTANTS[SLOWEST - 1], 2 * TIME_CONSTANTS[SLOWEST]
_FEW_LINKS, _SHORTENING = 2, 0.97
_PROBATION = 3000.0  # ticks
_LOPSIDED, _SETTLED_AGE = 3.0, 256.0


def next_horizon(horizon: float, is_ready: bool, links_up: int) -> float:
    if is_ready and links_up < _FEW_LINKS:
        return max(_SHORTENING * horizon, _SHORTEST_HORIZON)
    return min(horizon + 1, LONGEST_HORIZON)


def write_summary(of: Averages, horizon: float, is_ready: bool, summary: Row) -> None:
    """Until an agent is ready its noise is unknown, and its neighbours take no notice of the rest."""
    for k in range(SCALES):
        summary[k] = of.means[k]
    summary[NOISE], summary[AGE], summary[HORIZON] = (
        div(of.variance, of.rate) if is_ready else NAN,
        of.age,
        horizon,
    )


def gap(folds: tuple, ours: Row, theirs: Row) -> tuple[float, int]:
    """s / 12."""
    horizon = min(ours[HORIZON], theirs[HORIZON], shared_past(ours[AGE], theirs[AGE]))
    ticks = lesser(EFFECTIVE_TICKS, min(ours[AGE], theirs[AGE]))
    differences = part(ours, 0, SCALES) - part(theirs, 0, SCALES)
    terms = _SHARES * ticks * differences * differences
    squares, shares = terms[1], _SHARES[1]
    for k in range(2, SCALES):
        if TIME_CONSTANTS[k] <= horizon:
            squares, shares = squares + terms[k], shares + _SHARES[k]
    if TIME_CONSTANTS[SLOWEST] <= horizon:
        band = square(differences[SLOWEST - 1] - differences[SLOWEST])
        squares, shares = squares + _BAND_SHARE * BAND_PRECISIONS[SLOWEST - 1] * band, shares + _BAND_SHARE
    ratio = div(squares, _CUT * shares * (ours[NOISE] + theirs[NOISE]))
    return ratio if ratio > 0 else 0.0, BY_MEAN  # NaN in the warm-up, and for equal constant streams


def strictness(quantities: int) -> float:
    """The factor on the largest gap, with which many quantities cut as few true links as one does."""
    return 1 / (1 + 0.35 * math.log(quantities))


def weigh(gap: float, ours: Row, theirs: Row) -> float:
    if not (ours[NOISE] > 0 and theirs[NOISE] > 0):
        return 0.0
    # A new or noisy agent looks like everyone, and would carry one class's sums to another.
    our_doubt = ours[NOISE] * min(theirs[AGE], _SETTLED_AGE)
    their_doubt = theirs[NOISE] * min(ours[AGE], _SETTLED_AGE)
    balance = min(1.0, div(_LOPSIDED * min(our_doubt, their_doubt), max(our_doubt, their_doubt)))
    score = _CUT * gap
    return balance * math.exp(-(score**2) / (4 + score))


def recall(cut_at: float, is_cut: bool, ours: Row, theirs: Row) -> tuple[float, float]:
    """Two classes whose paths cross have equal averages for a while, so a cut link comes back slowly.

    It remembers its ends' mean age at the last cut, but not against an end that is looking for new peers.
    That and its greatest weight are returned.
    """
    age = (ours[AGE] + theirs[AGE]) / 2
    forgets = (min(ours[HORIZON], theirs[HORIZON]) < TIME_CONSTANTS[SLOWEST]) | (age < cut_at)
    cut_at = either(forgets, 0.0, either(is_cut, age, cut_at))
    return cut_at, either(cut_at == 0, 1.0, min((age - cut_at) / _PROBATION, 1.0) ** 4)
