"""What the calibrated rule remembers of an agent's readings: their spread, shape and persistence.

The n-th reading x leaves the residual e = (x − mean) √(n / (n − 1)), where the mean includes x.
Independent readings leave uncorrelated residuals, and Σe² is exactly the sum of squares about the
mean. Nothing here depends on where zero is.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined
from colme_dist.compiled.either import either
from colme_dist.method.moments import Moments


class Residuals(NamedTuple):
    first: Floats  # Σ|e|
    second: Floats  # Σe²
    third: Floats  # Σ|e|³
    fourth: Floats  # Σe⁴
    signed: Floats  # Σe|e|
    persistence: Floats  # how many readings are worth one independent reading
    level_trail: Floats  # past residuals, fading
    level_overlap: Floats  # Σ e × trail
    size_trail: Floats  # the same two for |e| less its mean
    size_overlap: Floats
    size_squares: Floats


def new_residuals(agents: int) -> Residuals:
    return Residuals(*np.zeros((len(Residuals._fields), agents)))._replace(persistence=np.ones(agents))


@inlined
def add_residuals(of: Residuals, readings: Floats, moments: Moments) -> None:
    """Take in the readings that `moments` has just taken.

    An agent with none adds zeros and fades nothing. With no branch, the loop runs in vector lanes.
    """
    for a in range(len(readings)):
        n = moments.count[a]
        taken = (n > 1) & ~np.isnan(readings[a])
        e = either(taken, (readings[a] - moments.mean[a]) * math.sqrt(n / (n - 1)), 0.0)
        size = abs(e)
        first, second = of.first[a] + size, of.second[a] + size**2
        of.first[a], of.second[a] = first, second
        of.third[a] += size**3
        of.fourth[a] += size**4
        of.signed[a] += e * size

        # Trails reach further back as the record grows, and as it turns out to be persistent.
        reach = of.persistence[a] * math.sqrt(n) / 4
        fade, excess = either(taken, reach / (reach + 1), 1.0), either(taken, size - first / (n - 1), 0.0)
        level_overlap = of.level_overlap[a] = of.level_overlap[a] + e * fade * of.level_trail[a]
        of.level_trail[a] = e + fade * of.level_trail[a]
        of.size_overlap[a] += excess * fade * of.size_trail[a]
        of.size_trail[a] = excess + fade * of.size_trail[a]
        of.size_squares[a] += excess**2

        # The first is quick, and exact for AR(1). The second also sees slow swings under fast noise.
        by_last, by_trail = 4 * second / moments.squares[a] - 1, 1 + 2 * level_overlap / second
        of.persistence[a] = either(second > 0, _credible(max(by_last, by_trail), n), 1.0)


@inlined
def _credible(persistence: float, n: float) -> float:
    """Less the standard error that the estimate has for independent readings, and from 1 to n."""
    return min(max(1.0, persistence - 2 / math.sqrt(n)), n)


@inlined
def effective_count(of: Residuals, a: int, n: float) -> float:
    """How many independent readings the n are worth, when both levels and sizes may persist."""
    by_size = either(of.size_squares[a] > 0, 1 + 2 * of.size_overlap[a] / of.size_squares[a], 1.0)
    return n / max(of.persistence[a], _credible(by_size, n))


@inlined
def variance_of(of: Residuals, a: int, n: float) -> tuple[float, float]:
    """The variance V, and n times the variance of that estimate."""
    variance = of.second[a] / (n - 1)
    return variance, max(of.fourth[a] / (n - 1) - variance**2, 0.0)


@inlined
def shape_of(of: Residuals, a: int, n: float) -> tuple[float, float]:
    """K = mean e² / (mean |e|)², and n times the variance of that estimate. NaN for a constant stream.

    K is the kurtosis with its powers halved: 1 for a fair coin, π/2 for a Gaussian, 2 for Laplace.
    """
    first, second, count = of.first[a], of.second[a], n - 1
    shape = count * second / first**2
    # By the delta method, ln K varies as the mean of e²/V − 2|e|/mean|e| does.
    relative = count * (of.fourth[a] / second - 4 * of.third[a] / first) / second + 4 * shape - 1
    # An error in the mean moves mean|e| too: through readings that sit on the mean, as coarsely rounded
    # ones do, whose share is at most 1 − 1/K, and through lopsided ones.
    on_the_mean, lopsided = max(1 - 1 / shape, 1 / 3), of.signed[a] / second
    centring = ((1.5 * on_the_mean) ** 2 + (4 * lopsided) ** 2) * shape
    return shape, shape**2 * (relative + centring)
