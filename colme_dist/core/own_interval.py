"""`low` and `high`: a 95% interval from an agent's own readings, which its neighbours can only widen.

It is Student's interval, with the variance taken at each end rather than in the middle, as in Wilson's.
Skewed readings vary more where their mean is higher, by κ = Σ(x − mean)³ / Σ(x − mean)² for each unit:

    (end − mean)² = (t² V + 3 κ (end − mean)) / m

m is the number of independent readings that the record is worth.
"""

from collections import namedtuple

from .arithmetic import div, sqrt
from .moments import Moments, persistence_of
from .numbers import fmax, square

_EVENTS = 3.0  # so many may be expected where none was seen

# What an agent would say with no neighbours: a mean, its variance, m, and that variance's degrees of freedom.
Own = namedtuple("Own", "mean variance worth freedom")


def whole_record(moments: Moments, variance: float) -> Own:
    """`variance` is the rule's, which need not allow for correlated readings."""
    n, scatter = moments.count, moments.scatter
    by_last = persistence_of(moments) - div(0.5, sqrt(n))
    persistence = fmax(fmax(by_last, div(variance * n * (n - 1), scatter)), 1.0)
    # A short record of persistent readings looks less persistent than it is (Kendall, 1954).
    worth = min(max((n + 2) / persistence - 2, 3.0), n)
    return Own(moments.mean, div(scatter, n * (worth - 1)), worth, worth - 1)


def doubt(own: Own, estimate: float) -> float:
    """The squared bias of the estimate, as far as the agent's own readings show one."""
    return fmax(square(estimate - own.mean) - own.variance, 0.0) if own.variance > 0 else 0.0


def student(freedom: float) -> float:
    """The 97.5% point of Student's t: at most 6% too high, at 2 degrees of freedom."""
    return 1.96 + div(2.37 + div(2.82 + div(5.56, freedom), freedom), freedom)


def low_and_high(own: Own, moments: Moments, event: float, estimate: float) -> tuple[float, float]:
    """The estimate is inside. If an agent's readings are all equal, the least `event` near it is κ."""
    slope = moments.skew / moments.scatter if moments.scatter > 0 else event
    plain = square(student(own.freedom)) * own.variance
    lean = div(_EVENTS * abs(slope), 2 * own.worth)
    reach = sqrt(square(lean) + plain)
    # A symmetric stream's outlier passes for skew, so the short side gives way less than Wilson's would.
    long, short = reach + lean, div(plain, reach)
    below, above = (long, short) if slope < 0 else (short, long)
    return min(own.mean - below, estimate), max(own.mean + above, estimate)
