"""Empirical Bayes on an agent's surroundings: the means within two hops are a prior for its own.

With c the variance of its own mean, less what its neighbours share, it moves towards their centre by

    pull = c / (c + spread)

That is the estimate of James and Stein (1961). The variance of three readings is of no use alone, but that
of sixty is. The pull fades by itself as c does.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from colme_dist.compiled import inlined
from colme_dist.compiled.either import either

_BORROWED = 4.0  # readings that the neighbours' noise is worth in an agent's own variance
_LUCK = 100.0  # how many times too low an agent's own variance may be, with few readings or heavy tails
_NOISIER = 1.5  # times its neighbours' variance, which its own may be by chance
_SLACK = 1.05  # as its own mean is a part of the centre
_REACH, _MOST_REACH = 12.0, 16.0  # in squared standard errors: by its neighbours' noise, and by its own
_SPREADS = 3.0  # that the reach takes in as well


class Record(NamedTuple):
    """An agent's own readings."""

    n: float
    deviation: float  # from their mean to the centre
    scatter: float
    skew: float


class Surroundings(NamedTuple):
    spread: float  # of the true means within two hops
    near_spread: float  # and within one
    size: float  # how many agents are that near
    readings: float  # that each of them has
    lead: float  # how many times as many as the agent itself
    noise: float  # the variance of their readings
    shared: float  # the part of it that all have in common
    centre_noise: float  # the part of it that is left in their centre


@inlined
def _credible(n: Any, scatter: Any, noise: Any) -> Any:
    """The neighbours' noise, as far as the agent's own readings could have come from it."""
    return np.minimum(noise, _LUCK * scatter / np.maximum(n - 1, 1) + noise * (scatter == 0))


@inlined
def own_noise(n: Any, scatter: Any, noise: Any) -> Any:
    """An agent's variance, helped by its neighbours'. For one agent, or for arrays of them."""
    return (_BORROWED * _credible(n, scatter, noise) + scatter) / (_BORROWED + n - 1)


@inlined
def _wild_shift(of: Record) -> float:
    """How far a few wild readings may have moved the mean from the centre, going by the skew they left."""
    by_skew = 3 * of.skew / (of.scatter * (of.n - 2))
    most = math.sqrt(2 * of.scatter / (of.n * (of.n - 1)))
    return either(by_skew * of.deviation < 0, min(abs(by_skew), most), 0.0)


@inlined
def _share(noise: float, spread: float, reach: float, square: float) -> float:
    """James and Stein's, falling fast once the squared deviation is out of reach."""
    share = min(_SLACK * noise / (noise + spread), 1.0) * either(square > reach, reach / square, 1.0) ** 2
    return either(noise > 0, share, 0.0)


@inlined
def pull(of: Record, around: Surroundings) -> float:
    """The share of the way to the centre. 0 while too little is known."""
    own, square = own_noise(of.n, of.scatter, around.noise), of.deviation**2
    # Beside better-known means its own has little say in the spread, yet is all that can show it to differ.
    unheard = 1 - min(_NOISIER * around.noise / own, 1.0) / around.lead
    spread = max(max(around.spread, unheard * around.near_spread), 0.0)
    younger = around.centre_noise * max(1 / around.readings - 1 / of.n, 0.0)
    doubted = spread + unheard * square / around.size + younger

    # A noisy agent is held to its neighbours' noise, as its own would excuse any offset that came with it.
    usual = min(max(own, _credible(of.n, of.scatter, around.noise)), _NOISIER * around.noise)
    reach = min(_REACH * usual, _MOST_REACH * own) / of.n + _SPREADS * spread
    wild = _wild_shift(of) ** 2
    by_noise = _share((usual - around.shared) / of.n, doubted, reach, square)
    by_wild = _share(wild / 2 - around.shared / of.n, doubted, wild, square)
    known = (of.n > 0) & (around.noise > 0) & ~np.isnan(around.spread + square)
    return either(known, max(by_noise, by_wild), 0.0)
