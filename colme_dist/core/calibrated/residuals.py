"""What the calibrated rule remembers of an agent's readings: their spread, shape and persistence.

The n-th reading x leaves the residual e = (x − mean) √(n / (n − 1)), where the mean includes x.
Independent readings leave uncorrelated residuals, and Σe² is exactly the sum of squares about the
mean. Nothing here depends on where zero is.
"""

from collections import namedtuple

from ..arithmetic import div, either, sqrt
from ..moments import Moments
from ..numbers import known, square

Residuals = namedtuple(
    "Residuals",
    "first second third fourth signed persistence "
    "level_trail level_overlap size_trail size_overlap size_squares",
)
NO_RESIDUALS = Residuals(
    first=0.0,  # Σ|e|
    second=0.0,  # Σe²
    third=0.0,  # Σ|e|³
    fourth=0.0,  # Σe⁴
    signed=0.0,  # Σe|e|
    persistence=1.0,  # how many readings are worth one independent reading
    level_trail=0.0,  # past residuals, fading
    level_overlap=0.0,  # Σ e × trail
    size_trail=0.0,  # the same two for |e| less its mean
    size_overlap=0.0,
    size_squares=0.0,
)


def with_residual(of: Residuals, reading: float, moments: Moments) -> Residuals:
    """Take in the reading that `moments` has just taken. With none it adds zeros, and fades nothing."""
    n = moments.count
    taken = (n > 1) & known(reading)
    e = either(taken, (reading - moments.mean) * sqrt(div(n, n - 1)), 0.0)
    size = abs(e)
    first, second = of.first + size, of.second + size**2

    # Trails reach further back as the record grows, and as it turns out to be persistent.
    reach = of.persistence * sqrt(n) / 4
    fade, excess = either(taken, reach / (reach + 1), 1.0), either(taken, size - div(first, n - 1), 0.0)
    level_overlap = of.level_overlap + e * fade * of.level_trail

    # The first is quick, and exact for AR(1). The second also sees slow swings under fast noise.
    by_last, by_trail = div(4 * second, moments.squares) - 1, 1 + div(2 * level_overlap, second)
    return Residuals(
        first=first,
        second=second,
        third=of.third + size**3,
        fourth=of.fourth + size**4,
        signed=of.signed + e * size,
        persistence=either(second > 0, _credible(max(by_last, by_trail), n), 1.0),
        level_trail=e + fade * of.level_trail,
        level_overlap=level_overlap,
        size_trail=excess + fade * of.size_trail,
        size_overlap=of.size_overlap + excess * fade * of.size_trail,
        size_squares=of.size_squares + excess**2,
    )


def _credible(persistence: float, n: float) -> float:
    """Less the standard error that the estimate has for independent readings, and from 1 to n."""
    return min(max(1.0, persistence - div(2, sqrt(n))), n)


def effective_count(of: Residuals, n: float) -> float:
    """How many independent readings the n are worth, when both levels and sizes may persist."""
    by_size = either(of.size_squares > 0, 1 + div(2 * of.size_overlap, of.size_squares), 1.0)
    return n / max(of.persistence, _credible(by_size, n))


def mean_variance(of: Residuals, n: float) -> float:
    """The variance of the agent's own mean, allowing for correlated readings."""
    return div(of.persistence * of.second, n * (n - 1))


def variance_of(of: Residuals, n: float) -> tuple[float, float]:
    """The variance V, and n times the variance of that estimate."""
    variance = div(of.second, n - 1)
    return variance, max(div(of.fourth, n - 1) - square(variance), 0.0)


def shape_of(of: Residuals, n: float) -> tuple[float, float]:
    """K = mean e² / (mean |e|)², and n times the variance of that estimate. NaN for a constant stream.

    K is the kurtosis with its powers halved: 1 for a fair coin, π/2 for a Gaussian, 2 for Laplace.
    """
    first, second, count = of.first, of.second, n - 1
    shape = div(count * second, square(first))
    # By the delta method, ln K varies as the mean of e²/V − 2|e|/mean|e| does.
    relative = div(count * (div(of.fourth, second) - div(4 * of.third, first)), second) + 4 * shape - 1
    # An error in the mean moves mean|e| too: through readings that sit on the mean, as coarsely rounded
    # ones do, whose share is at most 1 − 1/K, and through lopsided ones.
    on_the_mean, lopsided = max(1 - div(1, shape), 1 / 3), div(of.signed, second)
    centring = (square(1.5 * on_the_mean) + square(4 * lopsided)) * shape
    return shape, square(shape) * (relative + centring)
