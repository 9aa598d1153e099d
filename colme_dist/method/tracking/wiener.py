"""Two estimates of an agent's mean now, each made by a Wiener filter on the bands of moving averages.

A band whose mean square is ρ times that of its noise is worth 1 − 1/ρ of its value. The estimate is the
slowest average plus what each band is worth, so the readings themselves choose how long the memory is.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined
from colme_dist.compiled.vectors import greater, lesser, load, store, zeros
from colme_dist.method.tracking.moving_averages import (
    BAND_PRECISIONS,
    BANDS,
    LEAST_GAINS,
    SCALES,
    SLOWEST,
    TIME_CONSTANTS,
    Averages,
    bands_of,
    own_gains,
    shared_past,
)
from colme_dist.method.tracking.neighbourhood import Everyone, Peers

_MEMORY, _NOISE_MEMORY = 200.0, 64.0  # ticks, and messages
_DOUBT = np.sqrt(np.minimum(TIME_CONSTANTS[:BANDS] / _MEMORY, 1))
_STEEPEST = 2.0  # the second band over the first, up to which both may be noise
_PLAIN_MOVE = 60.0  # in squared standard errors, beyond any hidden noise
_TREND = 0.22  # what a band that is lost in noise would hold of the next slower one, on a steady slope
_LARGEST, _SUDDEN = 30.0, 16.0  # in squared standard errors: the most that is remembered, and a jump
_HUGE = 1e100  # keeps the powers finite beside a stream that has stuck
_POOL_MARGIN = 1.25  # readings that reach a pool by paths of two lengths look less noisy than they are


class Powers(NamedTuple):
    """Mean squares of recent ticks. The first three have a column for each band, and are over its noise."""

    individual: Floats  # of how neighbours differ
    common: Floats  # of their mean
    pooled: Floats
    pool_noise: Floats  # the fastest band of the pool
    agent_noise: Floats  # and that of one of its agents


class Memories(NamedTuple):
    """What the mean squares rest on."""

    ticks: float  # that they span
    pause: float  # the ticks between a neighbour's messages
    wary: bool  # of noise that has grown


class Pool(NamedTuple):
    means: Floats
    noise: float
    age: float


class Estimate(NamedTuple):
    value: float
    variance: float  # as in a Kalman filter: that of the noise, times the weight of the newest reading


def new_powers(agents: int) -> Powers:
    return Powers(*np.zeros((3, agents, BANDS)), *np.zeros((2, agents)))


@inlined
def _remember(row: Floats, squares: Floats, memory: Memories) -> Floats:
    before = load(row, BANDS, 0)
    powers = before + 1 / min(memory.ticks, _MEMORY) * (squares - before)
    store(row, powers, BANDS)
    return powers


@inlined
def _noise_shares(powers: Floats, margin: float, doubt: float, pause: float) -> Floats:
    """1/ρ, but 1 while ρ is within its margin of error, and in between up to the square of that.

    A mean square rests on few swings of a slow band, and on no more of them than there were messages.
    """
    shares = 1 / powers
    doubted = shares * (
        margin + doubt * greater(load(_DOUBT, BANDS, 0), math.sqrt(min((2 * pause - 1) / _MEMORY, 1.0)))
    )
    return lesser(greater(doubted * doubted, shares), 1)


@inlined
def _less_white(powers: Floats) -> Floats:
    """Noise that has grown since it was measured raises all bands alike. A move raises slower ones more."""
    return 1 / max(1.0, min(powers[0], _STEEPEST * powers[0] ** 2 / powers[1])) * powers


@inlined
def _hidden_noise(powers: Floats, squares: Floats) -> float:
    """A reading that reaches a pool many times, each as late as its path, cancels only in the fastest band.

    So where the next two bands are raised alike, and no move is in view, they tell the noise.
    """
    second, largest = powers[1], max(squares[2], squares[3], squares[4])
    return max(1.0, min(second, _STEEPEST * second**2 / powers[2], _PLAIN_MOVE / largest))


@inlined
def _gains(age: float) -> Floats:
    return greater(load(LEAST_GAINS, SCALES, 0), 1 / age)


@inlined
def from_common_moves(
    powers: Powers, own: Averages, a: int, everyone: Everyone, memory: Memories
) -> tuple[Estimate, float, float]:
    """The agent's own slowest average, plus the moves that its neighbours share, plus those of its own.

    Also the weights that the estimate gives to its own newest reading, and to its neighbours'.
    """
    age, precisions = own.age[a], load(BAND_PRECISIONS, BANDS, 0)
    spread = precisions * everyone.spread if everyone.size > 1 else zeros(BANDS) + 1
    spread = _remember(powers.individual[a], lesser(spread, _HUGE), memory)
    common = 1 / everyone.noise * precisions * everyone.bands * everyone.bands
    common = _remember(powers.common[a], lesser(common, _HUGE), memory)
    common = common / greater(spread, 1)
    if memory.wary:
        spread, common = _less_white(spread), _less_white(common)
    individual_shares = _noise_shares(spread, 1.15, 0.5 / math.sqrt(everyone.size), memory.pause)
    common_shares = _noise_shares(common, 1.0, 2.5, memory.pause)

    bands, gains, their_gains = bands_of(own.means[a]), own_gains(own, a), _gains(age)
    comparable = shared_past(age, everyone.oldest)
    value, own_gain, common_gain = own.means[a, SLOWEST], gains[SLOWEST], 0.0
    individual_noise = common_noise = individual_reach = common_reach = 1.0
    for k in range(BANDS):
        # Products, as a mean that moves in one band also moves in the slower ones.
        individual_noise *= individual_shares[k]
        common_noise *= common_shares[k]
        individual, either, shared = (
            1 - individual_noise,
            1 - individual_noise * common_noise,
            everyone.bands[k],
        )
        if TIME_CONSTANTS[k + 1] > comparable:  # a newcomer's slow bands are not its neighbours'
            individual, shared = either, 0.0
        value += individual_reach * individual * (bands[k] - shared) + common_reach * either * shared
        individual_reach = 1 + _TREND * (1 - individual) * individual_reach
        common_reach = 1 + _TREND * (1 - either) * common_reach
        own_gain += individual * (gains[k] - gains[k + 1])
        common_gain += (either - individual) * (their_gains[k] - their_gains[k + 1])
    return Estimate(value, own_gain * own.variance[a] + common_gain * everyone.noise), own_gain, common_gain


@inlined
def pool_noise(powers: Powers, a: int, age: float, fastest_band: float, peers: Peers, pause: float) -> float:
    """The noise of a pool, as in a summary. It is measured, as nobody knows how often each agent counts."""
    pace = 1 / min(age, _NOISE_MEMORY * pause)
    most = peers.noise / peers.agent_noise  # that of the direct neighbours alone
    square = min(fastest_band**2, 4 * most * max(peers.agent_power, powers.agent_noise[a]))
    powers.pool_noise[a] += pace * (square - powers.pool_noise[a])
    powers.agent_noise[a] += pace * (peers.agent_power - powers.agent_noise[a])
    share = _POOL_MARGIN * powers.pool_noise[a] / powers.agent_noise[a]
    return peers.agent_noise * (share if 0 < share < most else most)


@inlined
def from_pool(powers: Powers, a: int, pool: Pool, burst: float, memory: Memories) -> tuple[Estimate, float]:
    """The level of the agent's pool, and the weight that it gives to the newest readings.

    `burst` is how much noisier than usual the agent's own readings are just now.
    """
    bands = bands_of(pool.means)
    squares = 1 / (pool.noise * burst) * load(BAND_PRECISIONS, BANDS, 0) * bands * bands
    remembered = _remember(powers.pooled[a], lesser(squares, _LARGEST), memory)
    hidden = _hidden_noise(remembered, squares) if memory.wary else 1.0
    shares = _noise_shares(1 / hidden * remembered, 1.1, 3.0, memory.pause)
    shares, gains = lesser(_SUDDEN * hidden / squares, shares), _gains(pool.age)
    value, gain, noise_share, reach = pool.means[SLOWEST], gains[SLOWEST], 1.0, 1.0
    for k in range(BANDS):
        noise_share *= shares[k]
        value += reach * (1 - noise_share) * bands[k]
        reach = 1 + _TREND * noise_share * reach
        gain += (1 - noise_share) * (gains[k] - gains[k + 1])
    return Estimate(
        value, 2 * gain * hidden * pool.noise
    ), gain  # twice, for the hops' delay and for wrong links
