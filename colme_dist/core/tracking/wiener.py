"""Two estimates of an agent's mean now, each made by a Wiener filter on the bands of moving averages.

A band whose mean square is ρ times that of its noise is worth 1 − 1/ρ of its value. The estimate is the
slowest average plus what each band is worth, so the readings themselves choose how long the memory is.
"""

from collections import namedtuple

from ..arithmetic import WIDE, div, sqrt
from ..numbers import square
from ..vector import Vector, greater, lesser
from ..wire.layout import SLOWEST
from .moving_averages import (
    BAND_PRECISIONS,
    BANDS,
    LEAST_GAINS,
    TIME_CONSTANTS,
    Averages,
    bands_of,
    own_gains,
    shared_past,
)
from .neighbourhood import Everyone, Peers

_MEMORY, _NOISE_MEMORY = 200.0, 64.0  # ticks, and messages
_DOUBT = Vector([sqrt(min(ticks / _MEMORY, 1)) for ticks in TIME_CONSTANTS[:BANDS]])
_STEEPEST = 2.0  # a band over the next faster one, up to which both may be noise
_PLAIN_MOVE = 60.0  # in squared standard errors, beyond any hidden noise
_TREND = 0.22  # what a band that is lost in noise would hold of the next slower one, on a steady slope
_LARGEST, _SUDDEN = 30.0, 16.0  # in squared standard errors: the most that is remembered, and a jump
_HUGE = 1e100 if WIDE else 1e15  # keeps the powers finite beside a stream that has stuck
_POOL_MARGIN = 1.25  # readings that reach a pool by paths of two lengths look less noisy than they are
_ZEROS = Vector([0.0] * BANDS)

# Mean squares of recent ticks, of each band over its noise: of how neighbours differ, and of their mean.
Moves = namedtuple("Moves", "individual common")
NO_MOVES = Moves(_ZEROS, _ZEROS)
NO_POWERS = _ZEROS  # the same, of a pool

Gauge = namedtuple("Gauge", "pool agent")  # those of the fastest band: of the pool, and of one of its agents
NO_GAUGE = Gauge(0.0, 0.0)

# What mean squares rest on: the ticks that they span, and those between a neighbour's messages.
# A `wary` agent allows for more noise than it has measured.
Span = namedtuple("Span", "ticks pause wary")
Pool = namedtuple("Pool", "means noise age")
# As in a Kalman filter, the variance is that of the noise times the weight of the newest reading.
Estimate = namedtuple("Estimate", "value variance")


def _remembered(powers: Vector, squares: Vector, span: Span) -> Vector:
    return powers + 1 / min(span.ticks, _MEMORY) * (squares - powers)


def _noise_shares(powers: Vector, margin: float, doubt: float, pause: float) -> Vector:
    """1/ρ, but 1 while ρ is within its margin of error, and in between up to the square of that.

    A mean square rests on few swings of a slow band, and on no more of them than there were messages.
    """
    shares = 1 / powers
    doubted = shares * (margin + doubt * greater(_DOUBT, sqrt(min((2 * pause - 1) / _MEMORY, 1.0))))
    return lesser(greater(doubted * doubted, shares), 1)


def _flat_part(power: float, slower: float) -> float:
    """Noise raises all bands alike, and a move raises slower ones more."""
    return min(power, div(_STEEPEST * square(power), slower))


def _less_white(powers: Vector) -> Vector:
    """Without the noise that has come since it was measured."""
    return 1 / max(1.0, _flat_part(powers[0], powers[1])) * powers


def _hidden_noise(powers: Vector, squares: Vector) -> float:
    """A reading that reaches a pool many times, each as late as its path, cancels only in the fastest band.

    So where the next two bands are raised alike, and no move is in view, they tell the noise.
    """
    largest = max(squares[2], squares[3], squares[4])
    return max(1.0, min(_flat_part(powers[1], powers[2]), div(_PLAIN_MOVE, largest)))


def _gains(age: float) -> Vector:
    return greater(LEAST_GAINS, div(1, age))


def with_moves(moves: Moves, everyone: Everyone, span: Span) -> Moves:
    spread = BAND_PRECISIONS * everyone.spread if everyone.size > 1 else _ZEROS + 1
    common = div(1, everyone.noise) * BAND_PRECISIONS * everyone.bands * everyone.bands
    return Moves(
        _remembered(moves.individual, lesser(spread, _HUGE), span),
        _remembered(moves.common, lesser(common, _HUGE), span),
    )


def from_common_moves(
    moves: Moves, own: Averages, everyone: Everyone, span: Span
) -> tuple[Estimate, float, float]:
    """The agent's own slowest average, plus the moves that its neighbours share, plus those of its own.

    Also the weights that the estimate gives to its own newest reading, and to its neighbours'.
    """
    spread, common = moves.individual, moves.common / greater(moves.individual, 1)
    if span.wary:
        spread, common = _less_white(spread), _less_white(common)
    individual_shares = _noise_shares(spread, 1.15, 0.5 / sqrt(everyone.size), span.pause)
    common_shares = _noise_shares(common, 1.0, 2.5, span.pause)

    bands, gains, their_gains = bands_of(own.means), own_gains(own), _gains(own.age)
    comparable = shared_past(own.age, everyone.oldest)
    value, own_gain, common_gain = own.means[SLOWEST], gains[SLOWEST], 0.0
    individual_noise = common_noise = individual_reach = common_reach = 1.0
    for k in range(BANDS):
        # Products, as a mean that moves in one band also moves in the slower ones.
        individual_noise *= individual_shares[k]
        common_noise *= common_shares[k]
        individual, both, shared = (
            1 - individual_noise,
            1 - individual_noise * common_noise,
            everyone.bands[k],
        )
        if TIME_CONSTANTS[k + 1] > comparable:  # a newcomer's slow bands are not its neighbours'
            individual, shared = both, 0.0
        value += individual_reach * individual * (bands[k] - shared) + common_reach * both * shared
        individual_reach = 1 + _TREND * (1 - individual) * individual_reach
        common_reach = 1 + _TREND * (1 - both) * common_reach
        own_gain += individual * (gains[k] - gains[k + 1])
        common_gain += (both - individual) * (their_gains[k] - their_gains[k + 1])
    return Estimate(value, own_gain * own.variance + common_gain * everyone.noise), own_gain, common_gain


def pool_noise(
    gauge: Gauge, age: float, fastest_band: float, peers: Peers, pause: float
) -> tuple[Gauge, float]:
    """The noise of a pool, as in a summary. It is measured, as nobody knows how often each agent counts."""
    pace = 1 / min(age, _NOISE_MEMORY * pause)
    most = div(peers.noise, peers.agent_noise)  # that of the direct neighbours alone
    power = min(square(fastest_band), 4 * most * max(peers.agent_power, gauge.agent))
    gauge = Gauge(
        gauge.pool + pace * (power - gauge.pool), gauge.agent + pace * (peers.agent_power - gauge.agent)
    )
    share = div(_POOL_MARGIN * gauge.pool, gauge.agent)
    return gauge, peers.agent_noise * (share if 0 < share < most else most)


def from_pool(powers: Vector, pool: Pool, burst: float, span: Span) -> tuple[Vector, Estimate, float]:
    """The pool's new powers, its level, and the weight that this gives to the newest readings.

    `burst` is how much noisier than usual the agent's own readings are just now.
    """
    bands = bands_of(pool.means)
    squares = div(1, pool.noise * burst) * BAND_PRECISIONS * bands * bands
    powers = _remembered(powers, lesser(squares, _LARGEST), span)
    hidden = _hidden_noise(powers, squares) if span.wary else 1.0
    shares = lesser(_SUDDEN * hidden / squares, _noise_shares(1 / hidden * powers, 1.1, 3.0, span.pause))
    gains = _gains(pool.age)
    value, gain, noise_share, reach = pool.means[SLOWEST], gains[SLOWEST], 1.0, 1.0
    for k in range(BANDS):
        noise_share *= shares[k]
        value += reach * (1 - noise_share) * bands[k]
        reach = 1 + _TREND * noise_share * reach
        gain += (1 - noise_share) * (gains[k] - gains[k + 1])
    # The variance is doubled, for the hops' delay and for wrong links.
    return powers, Estimate(value, 2 * gain * hidden * pool.noise), gain
