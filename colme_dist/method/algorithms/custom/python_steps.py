"""Every agent's `step` at one tick, in plain Python."""

from collections.abc import Callable
from dataclasses import make_dataclass
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from colme_dist.algorithm import Agent, Algorithm
from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.splitmix import Key, branch, uniform
from colme_dist.core.wire.layout import COUNT, SUM, UP
from colme_dist.method.algorithms.custom.mistakes import failed_step, no_estimate
from colme_dist.method.interfaces import Pools, Tick
from colme_dist.method.moments import sd_and_kurtosis


class Members(NamedTuple):
    """What a shard's agents keep from tick to tick."""

    ids: Indices
    key: Key
    memory: Floats


Steps = Callable[[Members, Tick, Pools], None]
# A frozen dataclass is slow to fill in. This twin is quick, and becomes an Agent once it is whole.
_Unfrozen = make_dataclass("Agent", Agent.__match_args__, slots=True)


@inlined
def draw(key: Key, agent: int, tick: int, number: int) -> float:
    """What `Agent.random` returns, after `number` earlier calls in this step."""
    return uniform(branch(branch(key, agent), tick), number)


@kernel
def _draw(key: Key, agent: int, tick: int, number: int) -> float:
    return draw(key, agent, tick, number)


def python_steps(algorithm: Algorithm) -> Steps:
    return partial(_step_all, algorithm)


def _step_all(algorithm: Algorithm, members: Members, tick: Tick, pools: Pools) -> None:
    links, inbox, moments = tick.links, tick.inbox, tick.moments
    usable = np.flatnonzero((links.verdict == UP) & (inbox.verdict == UP))
    weights, received = links.weight[usable], inbox.payloads[inbox.payload_row[usable]]
    start = np.searchsorted(usable, links.start).tolist()
    held = list(map(slice, start, start[1:]))
    sd, kurtosis = sd_and_kurtosis(moments)
    calls = 0

    def random() -> float:
        nonlocal calls
        calls += 1
        return _draw(members.key, agent.id, tick.number, calls - 1)

    # A column for each field, since `map` is much quicker than a call by keywords for each agent.
    columns = {
        "tick": repeat(tick.number),
        "reading": tick.readings.tolist(),
        "readings": moments.count.astype(int).tolist(),
        "mean": moments.mean.tolist(),
        "sd": sd.tolist(),
        "kurtosis": kurtosis.tolist(),
        "weights": map(weights.__getitem__, held),
        "received": map(received.__getitem__, held),
        "message": pools.sending,
        "memory": members.memory,
        "id": members.ids.tolist(),
        "random": repeat(random),
    }
    estimates, step = [], algorithm.step
    for agent in map(_Unfrozen, *(columns[field] for field in Agent.__match_args__)):
        agent.__class__, calls = Agent, 0
        try:
            estimate = step(agent)
        except Exception as error:
            raise failed_step(algorithm, agent.id, error) from error
        try:
            estimates.append(float(estimate))
        except (TypeError, ValueError):
            raise no_estimate(algorithm, agent.id, estimate) from None
    pools.pooled[:, SUM], pools.pooled[:, COUNT] = estimates, 1.0
