"""No collaboration: every agent is its own pool."""

from colme_dist.method.interfaces import Pooling, Pools, Tick
from colme_dist.scenario.method import Method


class Local(Pooling):
    def __init__(self, method: Method, kinds: list[int]) -> None:
        self.row = []  # it sends no payload

    def pool(self, tick: Tick, pools: Pools) -> None:
        pools.pooled[:] = pools.own
