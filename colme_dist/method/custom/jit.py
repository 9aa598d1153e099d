"""Every agent's `step` or `summarize` at one tick, as one loop that Numba compiles."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numba import types
from numba.extending import overload_method

from colme_dist.algorithm import Agent
from colme_dist.arrays import Codes, Floats, Indices
from colme_dist.compiled.splitmix import Key
from colme_dist.core.moments import Moments, kurtosis_of, sd_of
from colme_dist.core.wire.layout import UP
from colme_dist.method.custom.mistakes import Call, failed, wrong_result
from colme_dist.method.custom.python_steps import Members, Steps, draw
from colme_dist.method.custom.translation import translate
from colme_dist.method.interfaces import Tick
from colme_dist.method.links import Links, new_links
from colme_dist.method.moments import new_moments

_KEY, _CALLS, _ROW = range(3)  # what the loop notes of the step under way

# `Agent` as compiled code sees it. There `random` is a method, which keeps its count in `under_way`.
_KINDS = {int: types.int64, float: types.float64, Floats: types.float64[::1]}
_FIELDS = {name: _KINDS[kind] for name, kind in Agent.__annotations__.items() if name != "random"}
_FIELDS |= {"received": types.float64[:, ::1], "under_way": types.uint64[::1]}
CompiledAgent = cast(Any, namedtuple)("CompiledAgent", _FIELDS)
_AGENT_TYPE = types.NamedTuple(list(_FIELDS.values()), CompiledAgent)


class Inputs(NamedTuple):
    tick: int
    readings: Floats
    moments: Moments
    links: Links
    heard: Codes  # the inbox's verdicts, rows and payloads
    payload_row: Indices
    payloads: Floats


class Scratch(NamedTuple):
    """Room for one agent at a time."""

    weights: Floats
    received: Floats
    under_way: np.ndarray


@overload_method(types.NamedTuple, "random")
def _random(agent: Any) -> Callable[[Any], float] | None:
    def random(agent: Any) -> float:
        number: Any = np.int64(agent.under_way[_CALLS])
        agent.under_way[_CALLS] = number + 1
        return draw(agent.under_way[_KEY], agent.id, agent.tick, number)

    return random if agent.instance_class is CompiledAgent else None


def compiled_steps(call: Call) -> Steps:
    size = int(call.owner.message_size)
    column, table, rows = np.zeros(0), np.zeros((0, 0)), np.zeros(0, np.uint32)
    loop = _loop_over(translate(call, _AGENT_TYPE), size, not call.only_tells)
    # With no agents it takes no step, but is compiled now and not in the first tick.
    loop(
        Members(ids=rows, key=Key(0), memory=table),
        Inputs(
            tick=0,
            readings=column,
            moments=new_moments(0),
            links=new_links(np.zeros(1, np.uint32), np.ones(0)),
            heard=np.zeros(0, np.uint8),
            payload_row=rows,
            payloads=table,
        ),
        sending=table,
        estimates=column,
        scratch=_new_scratch(0, size),
    )

    def steps(members: Members, tick: Tick, sending: Floats, estimates: Floats) -> None:
        inputs = Inputs(
            tick=tick.number,
            readings=tick.readings,
            moments=tick.moments,
            links=tick.links,
            heard=tick.inbox.verdict,
            payload_row=tick.inbox.payload_row,
            payloads=tick.inbox.payloads,
        )
        scratch = _new_scratch(0 if call.only_tells else int(np.diff(tick.links.start).max()), size)
        try:
            whole = loop(members, inputs, sending=sending, estimates=estimates, scratch=scratch)
        except Exception as error:
            raise failed(call, f"agent {members.ids[scratch.under_way[_ROW]]}", error) from error
        if not whole:
            raise wrong_result(call, f"agent {members.ids[scratch.under_way[_ROW]]}", None)

    return steps


def _new_scratch(degree: int, size: int) -> Scratch:
    return Scratch(np.empty(degree), np.empty((degree, size)), under_way=np.zeros(3, np.uint64))


def _loop_over(step: Callable[[Any], float | None], size: int, pools: bool) -> Callable[..., bool]:
    # The step may allocate, but what it is handed has no reference counts, which would cost more than it.
    @numba.njit(nogil=True, error_model="numpy", _nrt=False)
    def loop(members: Members, inputs: Inputs, sending: Floats, estimates: Floats, scratch: Scratch) -> bool:
        links, moments, (weights, received, under_way) = inputs.links, inputs.moments, scratch
        under_way[_KEY] = members.key
        for a in range(len(members.ids)):
            held = 0
            for link in range(links.start[a], links.start[a + pools]):  # none for `summarize`
                # No branch, which could not be predicted: the next link overwrites one that is not usable.
                weights[held] = links.weight[link]
                for cell in range(size):
                    received[held, cell] = inputs.payloads[inputs.payload_row[link], cell]
                held += (links.verdict[link] == UP) & (inputs.heard[link] == UP)
            under_way[_CALLS], under_way[_ROW] = 0, a
            differences = max(moments.count[a] - 1, 0)
            agent = CompiledAgent(
                tick=inputs.tick,
                reading=inputs.readings[a],
                readings=int(moments.count[a]),
                mean=moments.mean[a],
                sd=sd_of(differences, moments.squares[a]),
                kurtosis=kurtosis_of(differences, moments.squares[a], moments.fourths[a]),
                weights=weights[:held],
                received=received[:held],
                message=sending[a][:size],
                memory=members.memory[a],
                id=np.int64(members.ids[a]),
                under_way=under_way,
            )
            estimate = step(agent)
            if pools:
                if estimate is None:
                    return False
                estimates[a] = estimate
        return True

    return loop
