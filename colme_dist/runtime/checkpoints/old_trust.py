"""Checkpoints of format 1 hold a shrunk estimate's evidence on another scale: n c and n D²."""

import math

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.core.wire.layout import COUNT, POOL_NOISE, POOL_SPREAD, SHRUNK
from colme_dist.method.algorithms.averaging import total_weight
from colme_dist.scenario.method import Method
from colme_dist.state import State

_POOLS = ("agent.payload", "agent.total", "link.stored", "link.echo", "link.held_echo", "link.held_payload")


def with_trust_rescaled(saved: State, method: Method, tick: int) -> State:
    """The tick stands in for every count, so that a table and its echo still match. The error soon fades."""
    if "agent.trust" not in saved or "agent.pool_noise" in saved:
        return saved
    consensus = method.algorithm == "c-colme"
    scale = tick * (total_weight(tick) / math.perm(tick + 5, 5) if consensus else 1)

    def rescale(cells: Floats) -> None:
        cells[..., POOL_NOISE :: len(SHRUNK)] *= scale * math.sqrt(tick)
        cells[..., POOL_SPREAD :: len(SHRUNK)] *= scale
        if consensus:  # this place held the sender's degree
            cells[..., COUNT :: len(SHRUNK)] = total_weight(tick)

    state = {name: np.array(values) for name, values in saved.items()}
    for name in state.keys() & _POOLS:
        rescale(state[name])
    if "link.flight" in state:  # payload and echo lie between a head and a summary, and two counts
        rescale(state["link.flight"][..., 3 + state["agent.summary"].shape[1] : -2])
    return state
