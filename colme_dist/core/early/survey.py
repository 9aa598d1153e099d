"""What the means of an agent and its neighbours have in common, and how much they truly differ.

With m, V and n for each one's mean, variance and count, and averages that are weighted by n:

    centre = avg m          noise = avg V          spread = avg (m − centre)² − noise / avg n

Unlike a pool, a survey does not ask who is alike, so it is of use before that can be known.
"""

import math
from collections import namedtuple

from ..arithmetic import NAN, Row, Table, div, sqrt
from ..numbers import known, median, ranked, square
from ..wire.layout import CENTRE, NEAR_SPREAD, READING_VARIANCE, READINGS, SURVEY

# A row of `heard` is the end of an agent's summary, and then its mean, its link's weight, and its say.
MEAN, WEIGHT, SAY, COLUMNS = range(len(SURVEY), len(SURVEY) + 4)
_SAID = len(SURVEY)
_LOUDEST = 15.0  # times the usual variance. Two Gaussian readings exceed it one time in a hundred
_FURTHEST = 25.0  # in variances. An agent so far from the others is well out of their reach
_MEDIAN_SQUARE = 0.455  # of a Gaussian of variance 1
_TRACE = 0.01  # of a say
_WITNESSES = 3  # so many must be as loud before that counts as usual, or a few wild readings would set it

# The scatter is avg (m − centre)². The others' noise is without the agent's own, and has nothing of a wild
# one's. `readings` is avg n, and `size` how many agents of equal weight the survey is worth.
Survey = namedtuple("Survey", "centre scatter noise others_noise readings size")


def note(summary: Row, mean_column: int, weight: float, row: Row) -> int:
    """Fill in a row of `heard`, and return 1 if it is one to keep."""
    row[MEAN], row[WEIGHT] = summary[mean_column], weight
    for cell in range(_SAID):
        row[cell] = summary[cell - _SAID]
    return int(row[READINGS] > 0)


def _usual_variance(heard: Table, room: Row) -> float:
    """The median, or where most have seen no event yet, the least that is not 0. NaN if none is known."""
    count = constant = 0
    for row in heard:
        if row[READINGS] > 1:
            room[count] = row[READING_VARIANCE]
            count, constant = count + 1, constant + (row[READING_VARIANCE] == 0)
    rank = min(max(count // 2, constant), count - _WITNESSES)
    return ranked(room[:count], max(rank, 0)) if count else NAN


def say_of(variance: float, usual: float) -> float:
    """A wild reading raises the variance as it moves the mean, so the agent's say falls faster than that."""
    if not known(variance):  # one reading could be wild, and counts only while nobody has two
        return 0.0 if known(usual) else 1.0
    return div(_LOUDEST * usual, variance) if variance > _LOUDEST * usual else 1.0


def _give_says(heard: Table, usual: float, room: Row) -> None:
    """Those far from the median have little, so that a few odd sensors do not pass for a wide spread."""
    for k, row in enumerate(heard):
        room[k] = row[MEAN]
    middle = median(room[: len(heard)])
    for k, row in enumerate(heard):
        room[k] = square(row[MEAN] - middle)
    typical = median(room[: len(heard)]) / _MEDIAN_SQUARE
    for row in heard:
        apart, noise = square(row[MEAN] - middle), max(usual, row[READING_VARIANCE]) / row[READINGS]
        limit = _FURTHEST * max(typical, noise)
        row[SAY] = say_of(row[READING_VARIANCE], usual) * ((limit / apart) ** 2 if apart > limit > 0 else 1.0)


def _noise(heard: Table, usual: float, power: int) -> float:
    """The mean variance, weighted by a power of the say. The usual one if only wild agents are heard."""
    says, variances = _TRACE, _TRACE * usual
    for row in heard:
        if row[READINGS] > 1:
            says, variances = says + row[SAY] ** power, variances + row[SAY] ** power * row[READING_VARIANCE]
    return variances / says if usual >= 0 else 0.0


def survey(heard: Table, own: int, room: Row) -> Survey:
    """The first row is the agent's if `own` is 1. `room` is working space, with a place for each row."""
    usual = _usual_variance(heard, room)
    _give_says(heard, usual, room)
    says = weights = squares = sums = scatter = 0.0
    for row in heard:
        weight = row[SAY] * row[READINGS]
        says, weights, squares = says + row[SAY], weights + weight, squares + square(weight)
        sums += weight * row[MEAN]
    centre = div(sums, weights)
    for row in heard:
        scatter += row[SAY] * row[READINGS] * square(row[MEAN] - centre)
    noise, others_noise = _noise(heard, usual, 1), _noise(heard[own:], usual, 2)
    size = div(square(weights), squares)
    return Survey(centre, div(scatter, weights), noise, others_noise, div(weights, says), size)


def spread_of(found: Survey, shared: float) -> float:
    """The variance of the true means, or NaN if too few were heard. `shared` noise scatters nobody.

    A few agents may agree by chance, so their scatter is taken to be larger, as by James and Stein.
    """
    if not (found.size > 3 and found.readings > 1):
        return NAN
    return found.scatter * (1 + 4 / square(found.size - 2)) - (found.noise - shared) / found.readings


def spread_of_peers(heard: Table, found: Survey, shared: float, n: float) -> float:
    """About the same centre, if no record weighs more than n readings: what newcomers show of each other."""
    weights = excess = 0.0
    for row in heard:
        weight, apart = row[SAY] * min(row[READINGS], n), square(row[MEAN] - found.centre)
        if row[READINGS] == 1:  # it has no say, yet may be the first of a new class
            weight, apart = min(n, 1.0), min(apart, _FURTHEST * found.noise)
        weights += weight
        excess += weight * (apart - (found.noise - shared) / row[READINGS])
    return div(excess, weights)


def is_confirmed(heard: Table) -> bool:
    """Whether one of them has a survey. One hop cannot tell an odd agent from a fleet of odd agents."""
    surveys = 0
    for row in heard:
        surveys += known(row[NEAR_SPREAD])
    return surveys > 0


def merged(heard: Table) -> tuple[float, float]:
    """The centre and the spread of all their surveys together, which reach two hops."""
    count = centres = spreads = 0.0
    for row in heard:
        if known(row[NEAR_SPREAD]):
            count, centres = count + 1, centres + row[CENTRE]
    centre = div(centres, count)
    for row in heard:
        if known(row[NEAR_SPREAD]):
            spreads += row[NEAR_SPREAD] + square(row[CENTRE] - centre)
    return centre, div(spreads, count)


def median_centre(heard: Table, room: Row) -> float:
    """That of their surveys, or NaN if they are too few to outvote a wild one."""
    count = 0
    for row in heard:
        if known(row[NEAR_SPREAD]):
            room[count], count = row[CENTRE], count + 1
    return median(room[:count]) if count >= _WITNESSES else NAN


def has_twin(heard: Table, mean: float) -> bool:
    """Whether one of them has read nothing but this value, as only agents with coarse readings do."""
    twins = 0
    for row in heard:
        twins += row[READING_VARIANCE] == 0 and row[MEAN] == mean
    return twins > 0


def pooled_readings(heard: Table) -> float:
    """How long the records in a pool of these agents are. If no link weighs anything, all count alike."""
    weights = readings = 0.0
    for row in heard:
        weight = (row[WEIGHT] + 1e-12) * row[READINGS]
        weights, readings = weights + weight, readings + weight * row[READINGS]
    return div(readings, weights)


def least_event(heard: Table, mean: float, event: float) -> float:
    """The root of the least sum of squares that is not 0, signed by its side of `mean`, or `event` if less.

    Where events are rare, that is an agent that has seen one, and this is its size.
    """
    for row in heard:
        size = sqrt(row[READINGS] * row[READING_VARIANCE])
        if size > 0 and not size >= abs(event):
            event = math.copysign(size, row[MEAN] - mean)
    return event
