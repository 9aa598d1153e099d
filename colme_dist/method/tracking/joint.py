"""The estimate that a tracking agent makes with its neighbours.

1. `wiener.py` gives two: one from the moves that all neighbours share, and one from the pool.
2. The agent goes from the first towards the second by its *trust*, the slope of the regression of its next
   reading on their difference. One agent's slope is mostly noise, so neighbours average its two sums.
3. If its direct neighbours have just jumped, it follows them without waiting for the pool.
"""

import math
from typing import NamedTuple

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined
from colme_dist.method.interfaces import Tick
from colme_dist.method.tracking.moving_averages import (
    AGE,
    EFFECTIVE_TICKS,
    HORIZON,
    NOISE,
    SLOWEST,
    TIME_CONSTANTS,
    TRUST_PRODUCT,
    TRUST_SQUARE,
    Averages,
    shared_past,
)
from colme_dist.method.tracking.neighbourhood import Peers, survey
from colme_dist.method.tracking.wiener import (
    Estimate,
    Memories,
    Pool,
    Powers,
    from_common_moves,
    from_pool,
    pool_noise,
)

_TRUST_MEMORY, _MIXING = 500.0, 0.25  # ticks, and the part of the way to the neighbours' sums in each
_SLACK = 1.15  # gives alike agents full trust in spite of sampling error
_RIDGE = 1e-3  # for a pool that is the agent itself, whose difference is only rounding
_JUMP, _REACH = 18.0, 12.0  # in variances: a jump, and how far from its pool an agent may be and still belong
_RECENT = 2  # the average that shows soonest that some peers have moved, and others not
_RECENCY = 1 / 3  # of its life, what a young agent's mean squares span. A move has only just begun to show
_HEDGE, _RESTLESS = 0.7, 100.0  # the most, and the memory in readings beyond which it fades


class Joint(NamedTuple):
    estimate: Estimate
    gain: float  # the weight that it gives to the newest readings
    trust: float
    hedge: float  # the share that the agent should leave to its lone estimate
    peers_noise: float  # as in a summary, of one of them


class Choice(NamedTuple):
    """What each agent chose between at the last tick."""

    base: Floats  # the estimate from common moves
    step: Floats  # from there to the pool's
    weight: Floats  # in the regression


@inlined
def _learn_trust(tick: Tick, choice: Choice, a: int, heard: Floats) -> float:
    last, summary = tick.last_summaries[a], tick.summaries[a]
    product = last[TRUST_PRODUCT] + _MIXING * (heard[0] - last[TRUST_PRODUCT])
    square = last[TRUST_SQUARE] + _MIXING * (heard[1] - last[TRUST_SQUARE])
    if not math.isnan(tick.readings[a] + last[NOISE]):
        limit = 5 * math.sqrt(last[NOISE])  # from before the reading, which may be wild
        error = min(max(tick.readings[a] - choice.base[a], -limit), limit)
        pace = 1 / min(1 + tick.number / 2, _TRUST_MEMORY)
        product += pace * (choice.weight[a] * choice.step[a] * error - product)
        square += pace * (choice.weight[a] * choice.step[a] ** 2 - square)
    summary[TRUST_PRODUCT], summary[TRUST_SQUARE] = product, square
    return min(max(_SLACK * product / (square + _RIDGE), 0.0), 1.0)


@inlined
def _belonging(summary: Floats, slowest: float, oldest: float) -> float:
    """1 unless the agent's slowest average is far from its pool's.

    Neighbours that read seldom cannot tell that it differs, and the trust that it learns is mostly theirs.
    """
    age = summary[AGE]
    square = (summary[SLOWEST] - slowest) ** 2 * min(age, EFFECTIVE_TICKS[SLOWEST]) / summary[NOISE]
    comparable = min(summary[HORIZON], shared_past(age, oldest)) >= TIME_CONSTANTS[SLOWEST]
    return (_REACH / square) ** 2 if comparable and square > _REACH else 1.0


@inlined
def _follow_jumps(estimate: Estimate, peers: Peers, noise: float, age: float, early: bool) -> Estimate:
    """Lepski's method: go over to a faster average if it is further away than noise can explain.

    With `early` the peers must also agree, or a rare event at one of them would pass for a jump.
    """
    value, variance = estimate
    for k in range(SLOWEST - 1, 0, -1):
        offset, its_variance = peers.means[k] - value, noise / min(EFFECTIVE_TICKS[k], age)
        disagreement = peers.scatters[k] * peers.noise / peers.agent_noise if early else 0.0
        limit = _JUMP * (max(its_variance, disagreement) + variance)
        if offset**2 > limit and 2 * its_variance > variance:
            share = min(1.0, 2 * (1 - limit / offset**2))
            value, variance = value + share * offset, variance + share * its_variance
    return Estimate(value, variance)


@inlined
def _discord(peers: Peers, age: float) -> float:
    """From 0, while the peers' recent levels differ no more than noise can explain, towards 1."""
    overlap = peers.noise / peers.agent_noise  # 1 over their number
    expected = (peers.agent_noise - peers.noise) / min(EFFECTIVE_TICKS[_RECENT], age)
    each = overlap / (1 - overlap)  # 1 over the degrees of freedom
    limit = expected * (1 + 3.5 * math.sqrt(each) + 6 * each)  # about one chance in 500
    scatter = peers.scatters[_RECENT]
    return 1 - (limit / scatter) ** 2 if scatter > limit > 0 else 0.0


@inlined
def joint_estimate(
    tick: Tick,
    averages: Averages,
    powers: Powers,
    choice: Choice,
    a: int,
    pool_means: Floats,
    pause: float,
    early: bool,
) -> Joint:
    """Neighbours speak every `pause` ticks."""
    summary = tick.summaries[a]
    everyone, peers, heard = survey(summary, tick.last_summaries[a], tick.links, tick.inbox, a)
    age, burst = summary[AGE], averages.burst[a] / averages.variance[a]
    memory = Memories(1 + _RECENCY * (age - 1) if early else age, pause, early)
    base, own_gain, common_gain = from_common_moves(powers, averages, a, everyone, memory)
    noise = pool_noise(powers, a, age, pool_means[0] - pool_means[1], peers, pause)
    pool, pool_gain = from_pool(
        powers, a, Pool(pool_means, noise, everyone.oldest), max(1.0, burst / 2), memory
    )

    learnt = _learn_trust(tick, choice, a, heard)
    if early:
        learnt *= _belonging(summary, pool_means[SLOWEST], everyone.oldest)
    trust = learnt * max(0.0, 1 - noise / summary[NOISE])
    step, base_gain = pool.value - base.value, own_gain + common_gain
    choice.base[a], choice.step[a], choice.weight[a] = base.value, step, 1 / (base.variance + step**2 / 9)
    blend = Estimate(base.value + trust * step, base.variance + trust * (pool.variance - base.variance))
    # Links were judged before the agent's own reading came, and so cannot have kept a wild one out.
    wildness = peers.own_share**2 * summary[NOISE] * max(0.0, burst - 1)
    # Where it rests on the agent's own readings, the lone estimate is as good, and quicker to see a move.
    own_gain += common_gain / everyone.size
    hedge = _HEDGE * (1 - trust) ** 2 * own_gain / base_gain * min(own_gain * _RESTLESS, 1.0)
    return Joint(
        estimate=_follow_jumps(blend, peers, peers.noise + wildness, age, early),
        gain=base_gain + trust * (pool_gain - base_gain),
        trust=trust,
        hedge=max(hedge, _discord(peers, age)) if early else 0.0,
        peers_noise=peers.agent_noise,
    )
