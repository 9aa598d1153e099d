"""Empirical Bayes on an agent's surroundings: the means within two hops are a prior for its own.

With c the variance of its own mean, less what its neighbours share, it moves towards their centre by

    pull = c / (c + spread)

That is the estimate of James and Stein (1961). The variance of three readings is of no use alone, but that
of sixty is. The pull fades by itself as c does, and applies only to what trust in the pool leaves of it.
So there is no switch from one to the other.
"""

from ..arithmetic import NAN, div, either, sqrt
from ..moments import Moments
from ..numbers import fmax, known, square
from .belief import Belief, Near

_BORROWED = 4.0  # readings that the neighbours' noise is worth in an agent's own variance
_LUCK = 100.0  # how many times too low an agent's own variance may be, with few readings or heavy tails
_NOISIER = 1.5  # times its neighbours' variance, which its own may be by chance
_SLACK = 1.05  # as its own mean is a part of the centre
_REACH, _MOST_REACH = 12.0, 16.0  # in squared standard errors: by its neighbours' noise, and by its own
_SPREADS = 3.0  # that the reach takes in as well


def _credible(of: Moments, noise: float) -> float:
    """The neighbours' noise, as far as the agent's own readings could have come from it."""
    return min(noise, _LUCK * of.scatter / max(of.count - 1, 1.0) + noise * (of.scatter == 0))


def _own_noise(of: Moments, noise: float) -> float:
    """An agent's variance, helped by its neighbours'."""
    return (_BORROWED * _credible(of, noise) + of.scatter) / (_BORROWED + of.count - 1)


def _wild_shift(of: Moments, deviation: float) -> float:
    """How far a few wild readings may have moved the mean from the centre, going by the skew they left."""
    by_skew = div(3 * of.skew, of.scatter * (of.count - 2))
    most = sqrt(div(2 * of.scatter, of.count * (of.count - 1)))
    return either(by_skew * deviation < 0, min(abs(by_skew), most), 0.0)


def _share(noise: float, spread: float, reach: float, apart: float) -> float:
    """James and Stein's, falling fast once the squared deviation is out of reach."""
    within = either(apart > reach, div(reach, apart), 1.0)
    return either(noise > 0, min(div(_SLACK * noise, noise + spread), 1.0) * square(within), 0.0)


def pull(of: Moments, near: Near, around: Belief, trust: float) -> float:
    """The share of the way to the centre, beyond the trust in its pool. 0 while too little is known."""
    n, own, deviation = of.count, _own_noise(of, around.noise), around.centre - of.mean
    apart = square(deviation)
    # Beside better-known means its own has little say in the spread, yet is all that can show it to differ.
    unheard = 1 - min(div(_NOISIER * around.noise, own), 1.0) / around.lead
    spread = max(max(around.spread, unheard * around.near_spread), 0.0)
    younger = around.centre_noise * max(div(1, near.readings) - div(1, n), 0.0)
    doubted = spread + div(unheard * apart, near.size) + younger

    # A noisy agent is held to its neighbours' noise, as its own would excuse any offset that came with it.
    usual = min(max(own, _credible(of, around.noise)), _NOISIER * around.noise)
    reach = div(min(_REACH * usual, _MOST_REACH * own), n) + _SPREADS * spread
    wild = square(_wild_shift(of, deviation))
    by_noise = _share(div(usual - around.shared, n), doubted, reach, apart)
    by_wild = _share(wild / 2 - div(around.shared, n), doubted, wild, apart)
    is_ready = (n > 0) & (around.noise > 0) & known(around.spread + apart)
    return max(either(is_ready, max(by_noise, by_wild), 0.0) - trust, 0.0)


def pulled(estimate: float, of: Moments, centre: float, share: float, trust: float) -> float:
    """An agent with no reading takes the centre, unless it trusts its estimate to be unknown."""
    moved = either(share > 0, estimate + share * (centre - of.mean), estimate)
    return either((of.count == 0) & (trust == 0), centre, moved)


def pulled_variance(
    variance: float, of: Moments, near: Near, around: Belief, share: float, trust: float
) -> float:
    """That of the estimate after the pull, given that before it."""
    of_centre = div(around.centre_noise, near.readings)
    if of.count == 0:
        return max(around.spread, 0.0) + of_centre if trust == 0 else NAN
    of_own = _own_noise(of, around.noise) / of.count
    return fmax(variance, (1 - trust) * of_own) + share * (of_centre - of_own) if share > 0 else variance
