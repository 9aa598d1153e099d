"""What a tracking agent remembers of its own readings: exponential moving averages, and their noise.

The average with time constant τ weighs a reading that is n ticks old by (1 − 1/τ)ⁿ. Weights fade by the
tick, not by the reading, so agents that share a moving mean have equal averages but for noise.

A *band* is the difference between an average and the next slower one. The bands and the slowest average
add up to the latest reading, as in a wavelet transform.
"""

from collections import namedtuple

from ..arithmetic import INF, Row, div
from ..numbers import known, square
from ..records import A_LEVEL
from ..vector import Vector, greater, part
from ..wire.layout import SCALES

BANDS = SCALES - 1
TIME_CONSTANTS = Vector((1.0, 4.0, 16.0, 64.0, 256.0, 4096.0))
LEAST_GAINS = 1 / TIME_CONSTANTS  # the weight of the newest reading in a long record

# For white noise of variance 1: how many ticks each average is worth, and 1 over each band's variance.
EFFECTIVE_TICKS = 2 * TIME_CONSTANTS - 1
_COVARIANCES = 1 / (part(TIME_CONSTANTS, 0, BANDS) + part(TIME_CONSTANTS, 1, BANDS) - 1)
BAND_PRECISIONS = 1 / (
    1 / part(EFFECTIVE_TICKS, 0, BANDS) + 1 / part(EFFECTIVE_TICKS, 1, BANDS) - 2 * _COVARIANCES
)

_VARIANCE_MEMORY, _BURST_MEMORY = 256.0, 4.0  # readings
_RATE_MEMORY, _RATE_INTERVALS = 64.0, 8.0  # ticks, and at least so many intervals between readings
_LEAST_RATE = 1 / 16  # of the usual rate, so that an agent that falls silent still knows its peers
_ZEROS = Vector([0.0] * SCALES)

Averages = namedtuple("Averages", "means weights age rate variance burst")
NO_AVERAGES = Averages(
    means=Vector([A_LEVEL] * SCALES),
    weights=_ZEROS,  # their sums of weights
    age=0.0,  # ticks from the first reading on
    rate=0.0,  # readings a tick, lately
    variance=0.0,  # of one reading: half the mean square of successive differences
    burst=0.0,  # the same over the last few readings, which a wild one raises at once
)


def advanced(of: Averages, count: float, reading: float) -> Averages:
    """A tick later, for an agent with so many readings, this one included unless it is NaN."""
    if count == 0:
        return of
    means, variance, burst, read = of.means, of.variance, of.burst, 1.0 if known(reading) else 0.0
    weights = (1 - LEAST_GAINS) * of.weights + read
    if read and count == 1:
        means = _ZEROS + reading
    elif read:
        half_square = square(reading - means[0]) / 2
        variance += (half_square - variance) / min(count - 1, _VARIANCE_MEMORY)
        burst += (half_square - burst) / _BURST_MEMORY
        means = (
            means + (reading - means) / weights
        )  # a step towards the reading keeps a constant stream exact

    age = of.age + 1
    usual = count / age
    memory = min(age, max(_RATE_MEMORY, div(_RATE_INTERVALS, usual)))
    return Averages(
        means, weights, age, max(of.rate + (read - of.rate) / memory, _LEAST_RATE * usual), variance, burst
    )


def bands_of(means: Row) -> Vector:
    return part(means, 0, BANDS) - part(means, 1, BANDS)


def own_gains(of: Averages) -> Vector:
    """The weight of a new reading in each average. It grows through a silence."""
    return 1 / greater(of.weights, 1)


def shared_past(age: float, other_age: float) -> float:
    """The longest time constant at which agents of these ages have averaged the same stretch of time."""
    younger = min(age, other_age)
    return INF if younger >= 0.9 * max(age, other_age) else 0.4 * younger
