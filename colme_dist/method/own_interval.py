"""`low` and `high`: a 95% interval from an agent's own readings, which its neighbours can only widen.

It is Student's interval, with the variance taken at each end rather than in the middle, as in Wilson's.
Skewed readings vary more where their mean is higher, by κ = Σ(x − mean)³ / Σ(x − mean)² for each unit:

    (end − mean)² = (t² V + 3 κ (end − mean)) / m

m is the number of independent readings that the record is worth.
"""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.method.moments import Moments

_EVENTS = 3.0  # so many may be expected where none was seen


class Own(NamedTuple):
    """What each agent would say with no neighbours."""

    mean: Floats
    variance: Floats  # of that mean
    worth: Floats  # m
    freedom: Floats  # the degrees of freedom of that variance


def whole_record(moments: Moments, variance: Floats) -> Own:
    """`variance` is the rule's, which need not allow for correlated readings."""
    n, scatter = moments.count, moments.scatter
    by_last = 4 * scatter / moments.squares - 1
    persistence = np.fmax(np.fmax(by_last - 0.5 / np.sqrt(n), variance * n * (n - 1) / scatter), 1)
    # A short record of persistent readings looks less persistent than it is (Kendall, 1954).
    worth = np.minimum(np.maximum((n + 2) / persistence - 2, 3), n)
    return Own(moments.mean, scatter / (n * (worth - 1)), worth, worth - 1)


def doubt(own: Own, estimate: Floats) -> Floats:
    """The squared bias of the estimate, as far as the agent's own readings show one."""
    return np.fmax((estimate - own.mean) ** 2 - own.variance, 0) * (own.variance > 0)


def student(freedom: Floats) -> Floats:
    """The 97.5% point of Student's t: at most 6% too high, at 2 degrees of freedom."""
    return 1.96 + (2.37 + (2.82 + 5.56 / freedom) / freedom) / freedom


def low_and_high(
    own: Own, moments: Moments, event: Floats | float, estimate: Floats
) -> tuple[Floats, Floats]:
    """The estimate is inside. If an agent's readings are all equal, the least `event` near it is κ."""
    slope = np.where(moments.scatter > 0, moments.skew / moments.scatter, event)
    plain = student(own.freedom) ** 2 * own.variance
    lean = _EVENTS * np.abs(slope) / (2 * own.worth)
    reach = np.sqrt(lean**2 + plain)
    # A symmetric stream's outlier passes for skew, so the short side gives way less than Wilson's would.
    long, short = reach + lean, plain / reach
    below, above = np.where(slope < 0, long, short), np.where(slope < 0, short, long)
    return np.minimum(own.mean - below, estimate), np.maximum(own.mean + above, estimate)
