"""When the paper's rule tells two classes of a synthetic fleet apart.

The formulas take no account of rounded readings, faulty agents or a lossy network. What they cannot
tell is NaN, and what never happens is infinite.
"""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.method.rules.bounds import half_width, kurtosis_half_width
from colme_dist.method.theory.standard_errors import expected_kurtosis, expected_sd
from colme_dist.scenario.fleet import AgentClass
from colme_dist.scenario.scenario import Scenario

_MOST_READINGS = 10**18


def separation_time(scenario: Scenario, a: AgentClass, b: AgentClass, fold: str) -> float:
    """The first tick at which two classes' intervals no longer overlap, under the paper's rule.

    It solves β_a + β_b = |difference| with the true values, whether or not the scenario uses the fold.
    """
    method, first = scenario.method, scenario.method.warmup + 1
    if fold == "kurtosis":
        first = max(first, method.kurtosis_from + 1)
        difference = abs(expected_kurtosis(a) - expected_kurtosis(b))
        if not math.isfinite(difference):
            return math.nan
        readings = _first(lambda n: 2 * kurtosis_half_width(method.kurtosis_z, n) < difference, first)
    else:
        difference = abs(a.mean - b.mean if fold == "mean" else expected_sd(a) - expected_sd(b))
        scale = _scale(scenario, a) + _scale(scenario, b)
        readings = _first(lambda n: scale * half_width(method.bound, method.delta, n) < difference, first)
    rate = scenario.faults.reading_rate
    return readings / rate if rate else math.inf


def _first(holds: Callable[[Floats], np.ndarray], start: int) -> float:
    """The least number of readings for which something holds that then goes on holding."""
    n = bisect_left(range(_MOST_READINGS), True, lo=start, key=lambda n: bool(holds(np.array(float(n)))))
    return float(n) if n < _MOST_READINGS else math.inf


def _scale(scenario: Scenario, own: AgentClass) -> float:
    """What an agent of this class multiplies the bound's unit half-width by."""
    method, fleet = scenario.method, scenario.fleet
    assert fleet is not None
    variances = np.array([expected_sd(each) ** 2 for each in fleet.classes])
    pooled = float(np.average(variances, weights=fleet.shares))
    sigma = {"local": expected_sd(own), "neighbourhood": math.sqrt(pooled)}.get(str(method.sigma))
    sigma = float(method.sigma) if sigma is None else sigma
    if method.bound != "fourth-moment" or not sigma:
        return sigma
    kappa = method.kappa or ("neighbourhood" if method.sigma == "neighbourhood" else "local")
    if kappa == "neighbourhood" and pooled:
        fourths = [
            (expected_kurtosis(each) + 3) * (expected_sd(each) ** 2 / pooled) ** 2 for each in fleet.classes
        ]
        return sigma * float(np.average(fourths, weights=fleet.shares)) ** 0.25
    return sigma * ((expected_kurtosis(own) if isinstance(kappa, str) else kappa) + 3) ** 0.25
