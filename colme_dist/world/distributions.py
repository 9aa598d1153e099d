"""The shapes that synthetic readings can have."""

import math
from typing import NamedTuple, get_args

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.scenario.fleet import Distribution
from colme_dist.world.draws import Key, branch, uniform

NAMES = get_args(Distribution)
GAUSSIAN, STUDENT_T, LOGNORMAL = map(NAMES.index, ("gaussian", "student-t", "lognormal"))
UNIFORM, TRIANGULAR, UNIFORM4 = map(NAMES.index, ("uniform", "triangular", "uniform4"))
RADEMACHER, LAPLACE, BERNOULLI, POISSON = map(NAMES.index, ("rademacher", "laplace", "bernoulli", "poisson"))
POLAR = (GAUSSIAN, STUDENT_T, LOGNORMAL)


class Disc(NamedTuple):
    """A uniform point in the unit disc for each agent, from which the polar methods start."""

    x: Floats
    square: Floats  # of its radius
    gaussian: Floats  # the draw that Marsaglia's method makes of it
    outside: Indices  # the agents that must try again


def new_disc(agents: int) -> Disc:
    x, square, gaussian = np.zeros((3, agents))
    return Disc(x, square, gaussian, np.zeros(agents, np.uint32))


@inlined
def throw_at_disc(key: Key, ids: Indices, disc: Disc) -> None:
    """All agents try in rounds, since a loop for each would be mispredicted one time in five."""
    for a in range(len(ids)):  # the first is in vector lanes
        disc.x[a], disc.square[a] = _throw(branch(key, ids[a]), 0)
        disc.outside[a] = a
    left, index = np.uintp(len(ids)), 0
    while left:
        tried, left, index = left, np.uintp(0), index + 2
        for place in range(tried):
            a = disc.outside[left] = disc.outside[place]
            left += np.uintp(disc.square[a] >= 1)
        for a in disc.outside[:left]:
            disc.x[a], disc.square[a] = _throw(branch(key, ids[a]), index)
    for a, square in enumerate(disc.square):  # apart, as it would keep the next loop from vector lanes
        disc.gaussian[a] = math.log(square)
    for a in range(len(ids)):
        disc.gaussian[a] = disc.x[a] * math.sqrt(-2 * disc.gaussian[a] / disc.square[a])


@inlined
def _throw(key: Key, index: int) -> tuple[float, float]:
    x, y = 2 * uniform(key, index) - 1, 2 * uniform(key, index + 1) - 1
    return x, x * x + y * y


@inlined
def standard_draw(kind: int, parameter: float, key: Key, disc: Disc, a: int) -> float:
    """A draw with mean 0 and sd 1. Only the POLAR kinds use the agent's point in the disc."""
    if kind == GAUSSIAN:
        return disc.gaussian[a]
    if kind == UNIFORM:
        return _sum_of_uniforms(1, key)
    if kind == TRIANGULAR:
        return _sum_of_uniforms(2, key)
    if kind == UNIFORM4:
        return _sum_of_uniforms(4, key)
    if kind == RADEMACHER:
        return math.copysign(1.0, uniform(key, 0) - 0.5)
    if kind == LAPLACE:
        return math.copysign(math.log(uniform(key, 0)), uniform(key, 1) - 0.5) / math.sqrt(2)
    if kind == STUDENT_T:  # Bailey's polar method
        x, square = disc.x[a], disc.square[a]
        return x * math.sqrt((parameter - 2) * math.expm1(-2 * math.log(square) / parameter) / square)
    if kind == LOGNORMAL:
        log = parameter * disc.gaussian[a] - parameter**2 / 2
        return math.expm1(log) / math.sqrt(math.expm1(parameter**2))
    if kind == BERNOULLI:
        return ((uniform(key, 0) < parameter) - parameter) / math.sqrt(parameter * (1 - parameter))
    if kind == POISSON:
        return (_poisson(parameter, key) - parameter) / math.sqrt(parameter)
    return -math.log(uniform(key, 0)) - 1


@inlined
def raw_draw(kind: int, mean: float, key: Key) -> float:
    """A count, a 0 or 1, or a waiting time, neither shifted nor scaled."""
    if kind == POISSON:
        return float(_poisson(mean, key))
    if kind == BERNOULLI:
        return 1.0 if uniform(key, 0) < mean else 0.0
    return -mean * math.log(uniform(key, 0))


@kernel
def add_gaussians(key: Key, tick: int, ids: Indices, sds: Floats, totals: Floats) -> None:
    """Add a draw to each total, by the method of Box and Muller."""
    now = branch(key, tick)
    for row, each in enumerate(ids):
        own_key = branch(now, each)
        radius = math.sqrt(-2 * math.log(uniform(own_key, 0)))
        totals[row] += sds[row] * radius * math.cos(2 * math.pi * uniform(own_key, 1))


@inlined
def _sum_of_uniforms(terms: int, key: Key) -> float:
    total = 0.0
    for index in range(terms):
        total += uniform(key, index) - 0.5
    return total * math.sqrt(12 / terms)


@inlined
def _poisson(rate: float, key: Key) -> int:
    count, chance = 0, math.exp(-rate)
    left = uniform(key, 0) - chance
    while left > 0 and chance > 0:
        count += 1
        chance *= rate / count
        left -= chance
    return count
