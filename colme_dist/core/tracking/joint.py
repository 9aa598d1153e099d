"""The estimate that a tracking agent makes with its neighbours.

1. `wiener.py` gives two: one from the moves that all neighbours share, and one from the pool.
2. The agent goes from the first towards the second by its *trust*, the slope of the regression of its next
   reading on their difference. One agent's slope is mostly noise, so neighbours average its two sums.
3. If its direct neighbours have just jumped, it follows them without waiting for the pool.
"""

from collections import namedtuple

from ..arithmetic import Row, div, sqrt
from ..numbers import known, square
from ..records import A_LEVEL
from ..vector import Vector
from ..wire.layout import AGE, HORIZON, NOISE, SLOWEST, TRUST_PRODUCT, TRUST_SQUARE
from . import wiener
from .moving_averages import EFFECTIVE_TICKS, TIME_CONSTANTS, Averages, shared_past
from .neighbourhood import Heard, Peers, everyone_of, peers_of
from .wiener import Estimate, Pool, Span

_TRUST_MEMORY, _MIXING = 500.0, 0.25  # ticks, and the part of the way to the neighbours' sums in each
_SLACK = 1.15  # gives alike agents full trust in spite of sampling error
_RIDGE = 1e-3  # for a pool that is the agent itself, whose difference is only rounding
_JUMP, _REACH = 18.0, 12.0  # in variances: a jump, and how far from its pool an agent may be and still belong
_RECENT = 2  # the average that shows soonest that some peers have moved, and others not
_RECENCY = 1 / 3  # of its life, what a young agent's mean squares span. A move has only just begun to show
_HEDGE, _RESTLESS = 0.7, 100.0  # the most, and the memory in readings beyond which it fades

# What an agent has at a tick. Its summary lacks only the regression's sums.
Now = namedtuple("Now", "tick count reading summary last_summary")

# What it chose between at the last tick: the estimate from common moves, the step from there to the pool's,
# and the weight of that in the regression.
Choice = namedtuple("Choice", "base step weight")
Filters = namedtuple("Filters", "moves gauge pooled choice")
NO_FILTERS = Filters(wiener.NO_MOVES, wiener.NO_GAUGE, wiener.NO_POWERS, Choice(A_LEVEL, 0.0, 0.0))

# The gain is the weight of the newest readings, and the hedge the share to leave to the lone estimate.
Joint = namedtuple("Joint", "estimate gain trust hedge peers_noise")


def _learn_trust(now: Now, choice: Choice, heard: Heard) -> float:
    """It also writes the regression's sums into the summary."""
    last, theirs = now.last_summary, 1 / heard.says * heard.evidence
    product = last[TRUST_PRODUCT] + _MIXING * (theirs[0] - last[TRUST_PRODUCT])
    squares = last[TRUST_SQUARE] + _MIXING * (theirs[1] - last[TRUST_SQUARE])
    if known(now.reading + last[NOISE]):
        limit = 5 * sqrt(last[NOISE])  # from before the reading, which may be wild
        error = min(max(-limit, now.reading - choice.base), limit)
        pace = 1 / min(1 + now.tick / 2, _TRUST_MEMORY)
        product += pace * (choice.weight * choice.step * error - product)
        squares += pace * (choice.weight * square(choice.step) - squares)
    now.summary[TRUST_PRODUCT], now.summary[TRUST_SQUARE] = product, squares
    return min(max(div(_SLACK * product, squares + _RIDGE), 0.0), 1.0)


def _belonging(summary: Row, slowest: float, oldest: float) -> float:
    """1 unless the agent's slowest average is far from its pool's.

    Neighbours that read seldom cannot tell that it differs, and the trust that it learns is mostly theirs.
    """
    age = summary[AGE]
    apart = square(summary[SLOWEST] - slowest) * min(age, EFFECTIVE_TICKS[SLOWEST]) / summary[NOISE]
    comparable = min(summary[HORIZON], shared_past(age, oldest)) >= TIME_CONSTANTS[SLOWEST]
    return (_REACH / apart) ** 2 if comparable and apart > _REACH else 1.0


def _follow_jumps(estimate: Estimate, peers: Peers, noise: float, age: float, early: bool) -> Estimate:
    """Lepski's method: go over to a faster average if it is further away than noise can explain.

    With `early` the peers must also agree, or a rare event at one of them would pass for a jump.
    """
    value, variance = estimate
    for k in range(SLOWEST - 1, 0, -1):
        offset, its_variance = peers.means[k] - value, noise / min(EFFECTIVE_TICKS[k], age)
        disagreement = div(peers.scatters[k] * peers.noise, peers.agent_noise) if early else 0.0
        limit = _JUMP * (max(its_variance, disagreement) + variance)
        if square(offset) > limit and 2 * its_variance > variance:
            share = min(1.0, 2 * (1 - div(limit, square(offset))))
            value, variance = value + share * offset, variance + share * its_variance
    return Estimate(value, variance)


def _discord(peers: Peers, age: float) -> float:
    """From 0, while the peers' recent levels differ no more than noise can explain, towards 1."""
    overlap = div(peers.noise, peers.agent_noise)  # 1 over their number
    expected = (peers.agent_noise - peers.noise) / min(EFFECTIVE_TICKS[_RECENT], age)
    each = div(overlap, 1 - overlap)  # 1 over the degrees of freedom
    limit = expected * (1 + 3.5 * sqrt(each) + 6 * each)  # about one chance in 500
    scatter = peers.scatters[_RECENT]
    return 1 - (limit / scatter) ** 2 if scatter > limit > 0 else 0.0


def joint_estimate(
    filters: Filters, now: Now, own: Averages, heard: Heard, pool_means: Vector, pause: float, early: bool
) -> tuple[Filters, Joint]:
    """Neighbours speak every `pause` ticks. The agent's own noise must be over 0."""
    summary, everyone, peers = now.summary, everyone_of(heard), peers_of(heard, own.means)
    age, burst = own.age, div(own.burst, own.variance)
    span = Span(1 + _RECENCY * (age - 1) if early else age, pause, early)
    moves = wiener.with_moves(filters.moves, everyone, span)
    base, own_gain, common_gain = wiener.from_common_moves(moves, own, everyone, span)
    gauge, noise = wiener.pool_noise(filters.gauge, age, pool_means[0] - pool_means[1], peers, pause)
    pooled, pool, pool_gain = wiener.from_pool(
        filters.pooled, Pool(pool_means, noise, everyone.oldest), max(1.0, burst / 2), span
    )

    learnt = _learn_trust(now, filters.choice, heard)
    if early:
        learnt *= _belonging(summary, pool_means[SLOWEST], everyone.oldest)
    trust = learnt * max(0.0, 1 - noise / summary[NOISE])
    step, base_gain = pool.value - base.value, own_gain + common_gain
    choice = Choice(base.value, step, div(1, base.variance + square(step) / 9))
    blend = Estimate(base.value + trust * step, base.variance + trust * (pool.variance - base.variance))
    # Links were judged before the agent's own reading came, and so cannot have kept a wild one out.
    wildness = peers.own_share**2 * summary[NOISE] * max(0.0, burst - 1)
    # Where it rests on the agent's own readings, the lone estimate is as good, and quicker to see a move.
    own_gain += common_gain / everyone.size
    hedge = div(_HEDGE * (1 - trust) ** 2 * own_gain, base_gain) * min(own_gain * _RESTLESS, 1.0)
    return Filters(moves, gauge, pooled, choice), Joint(
        estimate=_follow_jumps(blend, peers, peers.noise + wildness, age, early),
        gain=base_gain + trust * (pool_gain - base_gain),
        trust=trust,
        hedge=max(hedge, _discord(peers, age)) if early else 0.0,
        peers_noise=peers.agent_noise,
    )
