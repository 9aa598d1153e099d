"""What the means of an agent and its neighbours have in common, and how much they truly differ.

With m, V and n for each one's mean, variance and count, and averages that are weighted by n:

    centre = avg m          noise = avg V          spread = avg (m − centre)² − noise / avg n

Unlike a pool, a survey does not ask who is alike, so it is of use before that can be known.
"""

import math
from typing import NamedTuple

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined
from colme_dist.compiled.selection import median, ranked

# A row of `heard`. Messages carry the numbers from READINGS on, at the end of the summary.
MEAN, WEIGHT, SAY, READINGS, VARIANCE, CENTRE, SPREAD = range(7)
_LOUDEST = 15.0  # times the usual variance. Two Gaussian readings exceed it one time in a hundred
_FURTHEST = 25.0  # in variances. An agent so far from the others is well out of their reach
_MEDIAN_SQUARE = 0.455  # of a Gaussian of variance 1
_TRACE = 0.01  # of a say
_WITNESSES = 3  # so many must be as loud before that counts as usual, or a few wild readings would set it


class Survey(NamedTuple):
    centre: float
    scatter: float  # avg (m − centre)²
    noise: float
    others_noise: float  # without the agent's own, and with nothing of a wild one's
    readings: float  # avg n
    size: float  # how many agents of equal weight it is worth


@inlined
def _usual_variance(heard: Floats, room: Floats) -> float:
    """The median, or where most have seen no event yet, the least that is not 0. NaN if none is known."""
    known = constant = 0
    for row in heard:
        if row[READINGS] > 1:
            room[known] = row[VARIANCE]
            known, constant = known + 1, constant + (row[VARIANCE] == 0)
    rank = min(max(known // 2, constant), known - _WITNESSES)
    return ranked(room[:known], max(rank, 0)) if known else math.nan


@inlined
def say_of(variance: float, usual: float) -> float:
    """A wild reading raises the variance as it moves the mean, so the agent's say falls faster than that."""
    if math.isnan(variance):  # one reading could be wild, and counts only while nobody has two
        return 1.0 if math.isnan(usual) else 0.0
    return _LOUDEST * usual / variance if variance > _LOUDEST * usual else 1.0


@inlined
def _give_says(heard: Floats, usual: float, room: Floats) -> None:
    """Those far from the median have little, so that a few odd sensors do not pass for a wide spread."""
    for k, row in enumerate(heard):
        room[k] = row[MEAN]
    middle = median(room[: len(heard)])
    for k, row in enumerate(heard):
        room[k] = (row[MEAN] - middle) ** 2
    typical = median(room[: len(heard)]) / _MEDIAN_SQUARE
    for row in heard:
        square, noise = (row[MEAN] - middle) ** 2, max(usual, row[VARIANCE]) / row[READINGS]
        limit = _FURTHEST * max(typical, noise)
        row[SAY] = say_of(row[VARIANCE], usual) * ((limit / square) ** 2 if square > limit > 0 else 1.0)


@inlined
def _noise(heard: Floats, usual: float, power: int) -> float:
    """The mean variance, weighted by a power of the say. The usual one if only wild agents are heard."""
    says, variances = _TRACE, _TRACE * usual
    for row in heard:
        if row[READINGS] > 1:
            says, variances = says + row[SAY] ** power, variances + row[SAY] ** power * row[VARIANCE]
    return variances / says if usual >= 0 else 0.0


@inlined
def survey(heard: Floats, own: int, room: Floats) -> Survey:
    """The first row is the agent's if `own` is 1. `room` is working space, with a place for each row."""
    usual = _usual_variance(heard, room)
    _give_says(heard, usual, room)
    says = weights = squares = sums = scatter = 0.0
    for row in heard:
        weight = row[SAY] * row[READINGS]
        says, weights, squares = says + row[SAY], weights + weight, squares + weight**2
        sums += weight * row[MEAN]
    for row in heard:
        scatter += row[SAY] * row[READINGS] * (row[MEAN] - sums / weights) ** 2
    noises = _noise(heard, usual, 1), _noise(heard[own:], usual, 2)
    return Survey(sums / weights, scatter / weights, *noises, weights / says, weights**2 / squares)


@inlined
def spread_of(found: Survey, shared: float) -> float:
    """The variance of the true means, or NaN if too few were heard. `shared` noise scatters nobody.

    A few agents may agree by chance, so their scatter is taken to be larger, as by James and Stein.
    """
    if not found.size > 3:
        return math.nan
    return found.scatter * (1 + 4 / (found.size - 2) ** 2) - (found.noise - shared) / found.readings


@inlined
def spread_of_peers(heard: Floats, found: Survey, shared: float, n: float) -> float:
    """About the same centre, if no record weighs more than n readings: what newcomers show of each other."""
    weights = excess = 0.0
    for row in heard:
        weight, square = row[SAY] * min(row[READINGS], n), (row[MEAN] - found.centre) ** 2
        if row[READINGS] == 1:  # it has no say, yet may be the first of a new class
            weight, square = min(n, 1.0), min(square, _FURTHEST * found.noise)
        weights += weight
        excess += weight * (square - (found.noise - shared) / row[READINGS])
    return excess / weights


@inlined
def is_confirmed(heard: Floats) -> bool:
    """Whether one of them has a survey. One hop cannot tell an odd agent from a fleet of odd agents."""
    surveys = 0
    for row in heard:
        surveys += not math.isnan(row[SPREAD])
    return surveys > 0


@inlined
def merged(heard: Floats) -> tuple[float, float]:
    """The centre and the spread of all their surveys together, which reach two hops."""
    count = centres = spreads = 0.0
    for row in heard:
        if not math.isnan(row[SPREAD]):
            count, centres = count + 1, centres + row[CENTRE]
    centre = centres / count
    for row in heard:
        if not math.isnan(row[SPREAD]):
            spreads += row[SPREAD] + (row[CENTRE] - centre) ** 2
    return centre, spreads / count


@inlined
def median_centre(heard: Floats, room: Floats) -> float:
    """That of their surveys, or NaN if they are too few to outvote a wild one."""
    count = 0
    for row in heard:
        if not math.isnan(row[SPREAD]):
            room[count], count = row[CENTRE], count + 1
    return median(room[:count]) if count >= _WITNESSES else math.nan


@inlined
def has_twin(heard: Floats, mean: float) -> bool:
    """Whether one of them has read nothing but this value, as only agents with coarse readings do."""
    twins = 0
    for row in heard:
        twins += row[VARIANCE] == 0 and row[MEAN] == mean
    return twins > 0


@inlined
def pooled_readings(heard: Floats) -> float:
    """How long the records in a pool of these agents are. If no link weighs anything, all count alike."""
    weights = readings = 0.0
    for row in heard:
        weight = (row[WEIGHT] + 1e-12) * row[READINGS]
        weights, readings = weights + weight, readings + weight * row[READINGS]
    return readings / weights


@inlined
def least_event(heard: Floats, mean: float, event: float) -> float:
    """The root of the least sum of squares that is not 0, signed by its side of `mean`, or `event` if less.

    Where events are rare, that is an agent that has seen one, and this is its size.
    """
    for row in heard:
        size = math.sqrt(row[READINGS] * row[VARIANCE])
        if size > 0 and not size >= abs(event):
            event = math.copysign(size, row[MEAN] - mean)
    return event
