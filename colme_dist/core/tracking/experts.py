"""Mixing estimates by how well each foretold the agent's next reading.

This is the fixed-share forecaster (Herbster and Warmuth, 1998): Bayes's rule, with a small
chance at each reading that another expert has become the best. The experts are the agent's own moving
averages, and the estimate that it made with its neighbours. A lone agent has only the former.
"""

from collections import namedtuple

from ..arithmetic import TINY
from ..numbers import square
from ..records import A_LEVEL
from ..vector import Vector
from ..wire.layout import SCALES, SLOWEST
from .wiener import Estimate

_EXPERTS = SCALES + 1  # the joint estimate is the last
# The chance that each takes over. Middle scales catch small jumps, whose evidence is slow to come.
_CHANCES = Vector((1e-7, 1e-7, 4e-6, 4e-6, 1e-7, 1e-7, 2e-3))
_LONE_CHANCES = Vector([2e-5] * SCALES + [0.0])

Experts = namedtuple("Experts", "forecasts weights lone_weights")  # the first are their last estimates
NO_EXPERTS = Experts(
    Vector([A_LEVEL] * _EXPERTS), Vector([0.002] * SCALES + [1.0]), Vector([1.0] * SCALES + [0.0])
)


def _total(values: Vector) -> float:
    total = 0.0
    for k in range(_EXPERTS):
        total += values[k]
    return total


def _updated(weights: Vector, likelihoods: Vector, chances: Vector) -> Vector:
    posterior = weights * likelihoods
    total = _total(posterior)
    return 1 / total * posterior + chances if total > TINY else weights  # NaN for a constant stream


def scored(experts: Experts, reading: float, variance: float) -> Experts:
    """The likelihood is (1 + error² / (32 variance))⁻¹⁶: all but Gaussian, yet calm about a wild reading."""
    errors = reading - experts.forecasts
    likelihoods = 32 * variance / (32 * variance + errors * errors)
    for _ in range(4):
        likelihoods = likelihoods * likelihoods
    weights = _updated(experts.weights, likelihoods, _CHANCES)
    return Experts(experts.forecasts, weights, _updated(experts.lone_weights, likelihoods, _LONE_CHANCES))


def mix(weights: Vector, forecasts: Vector, variances: Vector, joint_variance: float) -> Estimate:
    """The weighted mean. Its variance is that within the experts plus that between them."""
    offsets = forecasts - forecasts[SLOWEST]
    squares = _total(weights * offsets * offsets) + weights[SCALES] * joint_variance
    for k in range(SCALES):
        squares += weights[k] * variances[k]
    each = 1 / _total(weights)
    offset = each * _total(weights * offsets)
    return Estimate(forecasts[SLOWEST] + offset, max(each * squares - square(offset), 0.0))
