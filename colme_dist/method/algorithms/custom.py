"""A user's `Algorithm`, run agent by agent in place of a built-in one."""

import numpy as np

from colme_dist.algorithm import Algorithm
from colme_dist.arrays import Indices
from colme_dist.compiled.splitmix import Key
from colme_dist.core.wire.layout import COUNT, EXACT, SUM
from colme_dist.method.custom.loops import steps_of
from colme_dist.method.custom.mistakes import Call
from colme_dist.method.custom.python_steps import Members
from colme_dist.method.interfaces import Pooling, Pools, Tick
from colme_dist.method.links import Links
from colme_dist.state import LiveState


class CustomPooling(Pooling):
    def __init__(self, algorithm: Algorithm, key: int) -> None:
        self._algorithm, self._key = algorithm, Key(key)
        self.row = [EXACT] * algorithm.message_size

    def attach(self, links: Links, ids: Indices) -> None:
        super().attach(links, ids)
        self._members = Members(ids, self._key, memory=np.zeros((len(ids), self._algorithm.memory_size)))
        self._steps, self._estimates = steps_of(Call(self._algorithm, "step")), np.zeros(len(ids))

    def pool(self, tick: Tick, pools: Pools) -> None:
        pools.sending[:] = pools.sent
        self._steps(self._members, tick, pools.sending, self._estimates)
        pools.pooled[:, SUM], pools.pooled[:, COUNT] = self._estimates, 1.0

    def state(self) -> LiveState:
        return {"agent.memory": self._members.memory}
