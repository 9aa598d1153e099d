"""Where a class's difference-based sd and kurtosis estimates settle, and how far they scatter.

Both are smooth functions of the averages of d² and d⁴. Successive differences share a reading, so the
variance of such an average has a term for neighbours, which the paper leaves out. For a Gaussian the
standard errors are 0.87 σ/√n and √(108/n), where the paper has 0.71 σ/√n and √(24/n).
"""

import math
from decimal import Decimal, localcontext
from functools import reduce
from itertools import product

from colme_dist.scenario.fleet import AgentClass

_HIGHEST = 8  # moment that the variance of d⁴ needs
_UNIFORM_TERMS = {"uniform": 1, "triangular": 2, "uniform4": 4}


def expected_sd(of: AgentClass) -> float:
    """Readings that follow each other closely have small differences, so their sd comes out low."""
    return of.sd * math.sqrt(1 - of.autocorrelation)


def expected_kurtosis(of: AgentClass) -> float:
    """NaN for a constant stream, which has none."""
    carried = of.autocorrelation
    kept = ((1 - carried) ** 2 * (1 - carried**2) / (1 + carried**2) + (1 + carried) ** 2) / 2
    return 3 + (of.kurtosis - 3) * kept if of.sd else math.nan


def sd_error(of: AgentClass, readings: float) -> float:
    """σ √κ / (2√n). NaN unless the readings are independent."""
    return math.nan if of.autocorrelation else of.sd * math.sqrt(of.kurtosis / readings) / 2


def kurtosis_error(of: AgentClass, readings: float) -> float:
    """By the delta method, that of the average of d⁴/2 − (κ + 3) d². NaN unless readings are independent."""
    if of.autocorrelation or not of.sd:
        return math.nan
    if of.distribution == "student-t" and of.parameter <= _HIGHEST:
        return math.inf
    moments, terms = _moments(of), {4: 0.5, 2: -(of.kurtosis + 3)}
    variance = sum(
        terms[p] * terms[q] * _long_run_covariance(moments, p, q) for p, q in product(terms, terms)
    )
    return math.sqrt(max(variance, 0) / readings)


def _long_run_covariance(moments: list[float], p: int, q: int) -> float:
    """n times the covariance of the averages of d^p and d^q, for even powers."""

    def given_one_end(power: int) -> list[float]:  # E[(x − y)^power | x], by powers of x
        return [math.comb(power, k) * (-1) ** k * moments[power - k] for k in range(power + 1)]

    def mean(power: int) -> float:
        return sum(factor * moments[k] for k, factor in enumerate(given_one_end(power)))

    pairs = product(enumerate(given_one_end(p)), enumerate(given_one_end(q)))
    successive = sum(a * b * moments[j + k] for (j, a), (k, b) in pairs)
    return mean(p + q) + 2 * successive - 3 * mean(p) * mean(q)


def _moments(of: AgentClass) -> list[float]:
    """E[x⁰] to E[x⁸] of the class's distribution, scaled to mean 0 and sd 1."""
    with localcontext(prec=80):  # a narrow log-normal's central moments are tiny differences of raw ones
        raw = _raw_moments(of.distribution, Decimal(of.parameter))
        central = _of_sum(raw, [(-raw[1]) ** k if k else Decimal(1) for k in range(_HIGHEST + 1)])
        return [float(moment / central[2].sqrt() ** k) for k, moment in enumerate(central)]


def _raw_moments(distribution: str, value: Decimal) -> list[Decimal]:
    """Up to a shift and a scale."""
    orders, one = range(_HIGHEST + 1), Decimal(1)
    match distribution:
        case "uniform" | "triangular" | "uniform4":
            return reduce(_of_sum, [[one / (k + 1) for k in orders]] * _UNIFORM_TERMS[distribution])
        case "rademacher" | "bernoulli":
            return [one, *[value or one / 2] * _HIGHEST]
        case "lognormal":
            return [((k * value) ** 2 / 2).exp() for k in orders]
        case "poisson":
            moments = [one]
            for k in orders[:-1]:
                moments.append(value * sum(math.comb(k, j) * moments[j] for j in range(k + 1)))
            return moments
    even = {
        "gaussian": lambda k: math.prod(range(1, k, 2)),
        "laplace": math.factorial,
        "student-t": lambda k: math.prod(j / (value - j - 1) for j in range(1, k, 2)),
    }[distribution]
    return [Decimal(0 if k % 2 else even(k)) for k in orders]


def _of_sum(first: list[Decimal], second: list[Decimal]) -> list[Decimal]:
    """The moments of the sum of two independent variables."""
    return [
        sum((math.comb(k, j) * first[j] * second[k - j] for j in range(k + 1)), Decimal(0))
        for k in range(_HIGHEST + 1)
    ]
