"""Every agent's `step` or `summarize` at one tick, in plain Python."""

from collections.abc import Callable
from dataclasses import make_dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from colme_dist.algorithm import Agent
from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.splitmix import Key, branch, uniform
from colme_dist.core.wire.layout import UP
from colme_dist.method.custom.mistakes import Call, failed, wrong_result
from colme_dist.method.interfaces import Tick
from colme_dist.method.moments import sd_and_kurtosis


class Members(NamedTuple):
    """What a shard's agents keep from tick to tick."""

    ids: Indices
    key: Key
    memory: Floats


# Writes the start of each agent's row in the first array, and any estimate in the second.
Steps = Callable[[Members, Tick, Floats, Floats], None]
# A frozen dataclass is slow to fill in. This twin is quick, and becomes an Agent once it is whole.
_Unfrozen = make_dataclass("Agent", Agent.__match_args__, slots=True)


@inlined
def draw(key: Key, agent: int, tick: int, number: int) -> float:
    """What `Agent.random` returns, after `number` earlier calls in this step."""
    return uniform(branch(branch(key, agent), tick), number)


@kernel
def _draw(key: Key, agent: int, tick: int, number: int) -> float:
    return draw(key, agent, tick, number)


def python_steps(call: Call, members: Members, tick: Tick, sending: Floats, estimates: Floats) -> None:
    links, inbox, moments, only_tells = tick.links, tick.inbox, tick.moments, call.only_tells
    usable = np.flatnonzero((links.verdict == UP) & (inbox.verdict == UP) & (not only_tells))
    sending = sending[:, : call.owner.message_size]
    weights = links.weight[usable]
    received = sending[:0] if only_tells else inbox.payloads[inbox.payload_row[usable]]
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
        "message": sending,
        "memory": members.memory,
        "id": members.ids.tolist(),
        "random": repeat(random),
    }
    found, step = [], getattr(*call)
    for agent in map(_Unfrozen, *(columns[field] for field in Agent.__match_args__)):
        agent.__class__, calls = Agent, 0
        try:
            returned = step(agent)
        except Exception as error:
            raise failed(call, f"agent {agent.id}", error) from error
        try:
            if not only_tells:
                found.append(float(returned))
            elif returned is not None:
                raise TypeError
        except (TypeError, ValueError):
            raise wrong_result(call, f"agent {agent.id}", returned) from None
    estimates[:] = found
