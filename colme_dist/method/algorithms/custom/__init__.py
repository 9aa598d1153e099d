"""A user's `Algorithm`, run agent by agent in place of a built-in one."""

import copy

import numpy as np

from colme_dist.algorithm import Algorithm
from colme_dist.arrays import Indices
from colme_dist.compiled.splitmix import Key
from colme_dist.core.wire.layout import EXACT
from colme_dist.method.algorithms.custom.jit import compiled_steps
from colme_dist.method.algorithms.custom.python_steps import Members, python_steps
from colme_dist.method.interfaces import Pooling, Pools, Tick
from colme_dist.method.links import Links
from colme_dist.state import LiveState


class Custom(Pooling):
    def __init__(self, algorithm: Algorithm, key: int) -> None:
        self._algorithm, self._key = algorithm, Key(key)
        self.row = [EXACT] * algorithm.message_size

    def attach(self, links: Links, ids: Indices) -> None:
        super().attach(links, ids)
        algorithm = self._algorithm
        self._members = Members(ids, self._key, memory=np.zeros((len(ids), algorithm.memory_size)))
        self._steps = compiled_steps(algorithm) if algorithm.compiled else python_steps(algorithm)

    def pool(self, tick: Tick, pools: Pools) -> None:
        pools.sending[:] = pools.sent
        self._steps(self._members, tick, pools)

    def state(self) -> LiveState:
        return {"agent.memory": self._members.memory}


def for_one_run(algorithm: Algorithm | None) -> Algorithm | None:
    """Compile it now if it asks to be, so that a failure comes before anything is started."""
    if algorithm is not None and algorithm.compiled:
        algorithm = copy.copy(algorithm)  # an instance is compiled once, and may change between runs
        compiled_steps(algorithm)
    return algorithm
