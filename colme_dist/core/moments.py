"""What an agent remembers of its own readings.

With d the n − 1 differences between successive readings, which do not depend on the mean:

    sd² = Σd² / (2(n − 1))          kurtosis = Σd⁴ / (2(n − 1) sd⁴) − 3
"""

from collections import namedtuple

from .arithmetic import div, either, sqrt
from .numbers import known, square
from .records import A_LEVEL

Moments = namedtuple("Moments", "count mean last squares fourths scatter skew")
NO_MOMENTS = Moments(
    count=0.0,
    mean=A_LEVEL,
    last=A_LEVEL,
    squares=0.0,  # Σd²
    fourths=0.0,  # Σd⁴
    scatter=0.0,  # Σ(x − mean)²
    skew=0.0,  # Σ(x − mean)³
)


def with_reading(of: Moments, reading: float) -> Moments:
    """After Welford (1962) and Pébay (2008). NaN stands for no reading."""
    taken = known(reading)
    n = of.count + taken
    # A running mean keeps a constant stream exact, where sum / n would wobble and cut links.
    step = either(taken & (n > 1), div(reading - of.mean, n), 0.0)
    jump = either(taken & (n > 1), square(reading - of.last), 0.0)
    added = step * step * n * (n - 1)
    return Moments(
        count=n,
        mean=either(taken & (n == 1), reading, of.mean + step),
        last=either(taken, reading, of.last),
        squares=of.squares + jump,
        fourths=of.fourths + jump * jump,
        scatter=of.scatter + added,
        skew=of.skew + step * (added * (n - 2) - 3 * of.scatter),
    )


def sd_of(differences: float, squares: float) -> float:
    return sqrt(div(squares, 2 * differences))


def kurtosis_of(differences: float, squares: float, fourths: float) -> float:
    return div(2 * differences * div(fourths, squares), squares) - 3


def persistence_of(of: Moments) -> float:
    """How many readings are worth one independent reading: (1 + r) / (1 − r), for a lag-1 correlation r."""
    return div(4 * of.scatter, of.squares) - 1
