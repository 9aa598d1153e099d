"""What an agent remembers of its own readings.

With d the n − 1 differences between successive readings, which do not depend on the mean:

    sd² = Σd² / (2(n − 1))          kurtosis = Σd⁴ / (2(n − 1) sd⁴) − 3

Whatever cannot be known yet is NaN.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.either import either


class Moments(NamedTuple):
    count: Floats  # type: ignore[assignment]
    mean: Floats
    last: Floats
    squares: Floats  # Σd²
    fourths: Floats  # Σd⁴
    scatter: Floats  # Σ(x − mean)²
    skew: Floats  # Σ(x − mean)³


def new_moments(agents: int) -> Moments:
    count, *sums = np.zeros((5, agents))
    return Moments(count, *np.full((2, agents), np.nan), *sums)


@kernel
def take_readings(moments: Moments, readings: Floats) -> None:
    """Add one reading to each agent's moments. NaN stands for no reading."""
    for a in range(len(readings)):
        reading, mean, last = readings[a], moments.mean[a], moments.last[a]
        taken = not math.isnan(reading)
        n = moments.count[a] = moments.count[a] + taken
        # A running mean keeps a constant stream exact, where sum / n would wobble and cut links.
        step = either(taken & (n > 1), (reading - mean) / n, 0.0)
        moments.mean[a] = either(taken & (n == 1), reading, mean + step)
        added = step * step * n * (n - 1)  # after Welford (1962) and Pébay (2008)
        moments.skew[a] += step * (added * (n - 2) - 3 * moments.scatter[a])
        moments.scatter[a] += added
        square = either(taken & (n > 1), (reading - last) ** 2, 0.0)
        moments.squares[a] += square
        moments.fourths[a] += square * square
        moments.last[a] = either(taken, reading, last)


@inlined
def sd_of(differences: float, squares: float) -> float:
    return np.sqrt(squares / (2 * differences))


@inlined
def kurtosis_of(differences: float, squares: float, fourths: float) -> float:
    return 2 * differences * (fourths / squares) / squares - 3


def sd_and_kurtosis(moments: Moments, rows: np.ndarray | slice = slice(None)) -> tuple[Floats, Floats]:
    differences = np.maximum(moments.count[rows] - 1, 0)
    squares, fourths = moments.squares[rows], moments.fourths[rows]
    with np.errstate(all="ignore"):
        return sd_of(differences, squares), kurtosis_of(differences, squares, fourths)  # type: ignore[arg-type, return-value]
