"""A tiny fleet with a run's method, which compiles the run's kernels or loads them from the cache."""

from typing import Any

import numpy as np

from colme_dist.algorithm import Agent, Algorithm
from colme_dist.arrays import Floats
from colme_dist.rule import Rule
from colme_dist.runtime.placement import Layout, make_plans
from colme_dist.runtime.shard import Shard
from colme_dist.scenario.custom import Custom
from colme_dist.scenario.fleet import Fleet
from colme_dist.scenario.graph import GraphSettings
from colme_dist.scenario.real import Real
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.world import make_world


class _Idle(Algorithm, Rule):
    """In place of a user's algorithm or rule, whose methods may have side effects."""

    def __init__(self, message_size: int) -> None:
        self.message_size = message_size

    def step(self, agent: Agent) -> float:
        return agent.random()

    def summarize(self, agent: Agent) -> None:
        agent.message[0] = agent.random()

    def weigh(self, ours: Floats, theirs: Floats) -> float:
        return 1.0


def rehearse(scenario: Scenario, custom: Custom, quantities: int) -> Shard:
    """Run two ticks, so that compiling is part of the set-up and not of the first tick."""
    fleet = Fleet.model_validate({"agents": 2, "classes": [{"mean": [0.0] * quantities}]})
    tiny = {"fleet": fleet, "data": None, "quantity": None, "graph": GraphSettings()}
    real = scenario.real and Real(agents={"0": ""})
    idle: dict[str, Any] = {part: _Idle(each.message_size) for part, each in custom.parts.items()}
    world = make_world(scenario.model_copy(update=tiny | {"real": real}), None, Custom(**idle))
    shard = Shard(next(make_plans(world, world.graph(0), Layout(1, split=True))))
    sums = shard.new_sums(2)
    for row in range(2):
        shard.step(None if scenario.fleet else np.zeros((2, quantities)), sums, row)
    return shard
