"""What the means of an agent and its neighbours have in common, and how much they truly differ.

With m, V and n for each one's mean, variance and count, and averages that are weighted by n:

    centre = avg m          noise = avg V          spread = avg (m − centre)² − noise / avg n

Unlike a pool, a survey does not ask who is alike, so it is of use before that can be known.
"""

import math
from typing import NamedTuple

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined
from colme_dist.compiled.selection import ranked

# A row of `heard`. Messages carry the numbers from READINGS on, at the end of the summary.
MEAN, WEIGHT, READINGS, VARIANCE, CENTRE, SPREAD = range(6)
_LOUDEST = 15.0  # times the usual variance. Two Gaussian readings exceed it one time in a hundred
_WITNESSES = 3  # so many must be as loud before that counts as usual, or a few wild readings would set it


class Survey(NamedTuple):
    centre: float
    scatter: float  # avg (m − centre)²
    noise: float
    others_noise: float  # without the agent's own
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
def _noise(heard: Floats, usual: float) -> float:
    says = variances = 0.0
    for row in heard:
        if row[READINGS] > 1:
            say = say_of(row[VARIANCE], usual)
            says, variances = says + say, variances + say * row[VARIANCE]
    return variances / says if says > 0 else 0.0


@inlined
def survey(heard: Floats, own: int, room: Floats) -> Survey:
    """The first row is the agent's if `own` is 1. `room` is working space, with a place for each row."""
    usual = _usual_variance(heard, room)
    says = weights = squares = offsets = 0.0
    for row in heard:
        say = say_of(row[VARIANCE], usual)
        says, weights = says + say, weights + say * row[READINGS]
        squares += (say * row[READINGS]) ** 2
        offsets += say * row[READINGS] * row[MEAN]
    centre, scatter = offsets / weights, 0.0
    for row in heard:
        square = row[READINGS] * (row[MEAN] - centre) ** 2
        scatter += say_of(row[VARIANCE], usual) * square
    noises = _noise(heard, usual), _noise(heard[own:], usual)
    return Survey(centre, scatter / weights, *noises, weights / says, weights**2 / squares)


@inlined
def spread_of(found: Survey, shared: float) -> float:
    """The variance of the true means, or NaN if too few were heard. `shared` noise scatters nobody.

    A few agents may agree by chance, so their scatter is taken to be larger, as by James and Stein.
    """
    if not found.size > 3:
        return math.nan
    return found.scatter * (1 + 4 / (found.size - 2) ** 2) - (found.noise - shared) / found.readings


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
    if count < _WITNESSES:
        return math.nan
    return (ranked(room[:count], (count - 1) // 2) + ranked(room[:count], count // 2)) / 2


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
