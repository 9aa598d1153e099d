"""A tiny fleet with a run's method, which compiles the run's kernels or loads them from the cache."""

from dataclasses import replace
from typing import Any

import numpy as np

from colme_dist.algorithm import Agent, Algorithm
from colme_dist.arrays import Floats
from colme_dist.health.logbook import Logbook
from colme_dist.rule import Rule
from colme_dist.runtime.placement import Layout, make_plans
from colme_dist.runtime.shard import Shard
from colme_dist.scenario.custom import Custom
from colme_dist.scenario.fleet import Fleet
from colme_dist.scenario.graph import GraphSettings
from colme_dist.scenario.real import Real
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.holdout import Holdout, hold_out
from colme_dist.world.world import make_world

_FAR, _UNTIL_CUT = 1e3, 40  # in sds, and in ticks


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


class Rehearsal:
    """Two agents that are far apart."""

    def __init__(self, scenario: Scenario, custom: Custom, quantities: int) -> None:
        fleet = Fleet.model_validate({"agents": 2, "classes": [{"mean": [0.0] * quantities, "spread": _FAR}]})
        tiny = {"fleet": fleet, "data": None, "quantity": None, "graph": GraphSettings(), "ticks": _UNTIL_CUT}
        real = scenario.real and Real(agents={"0": ""})
        idle: dict[str, Any] = {part: _Idle(each.message_size) for part, each in custom.parts.items()}
        world = make_world(scenario.model_copy(update=tiny | {"real": real}), None, Custom(**idle))
        plan, self._recorded = next(make_plans(world, world.graph(0), Layout(1, split=True))), None
        if not scenario.fleet:
            self._recorded, later = np.outer([0.0, _FAR], np.ones(quantities)), Holdout(*np.zeros((3, 2)))
            plan = replace(plan, populations=[replace(each, later=later) for each in plan.populations])
        self._shard = Shard(plan)

    def run(self, ticks: int = 2) -> None:
        """So that compiling is part of the set-up and not of the first tick."""
        sums = self._shard.new_sums(ticks)
        for row in range(ticks):
            self._shard.step(self._recorded, sums, row)

    def run_to_the_end(self) -> None:
        """Also what a run needs only later, or in the coordinator."""
        self.run(_UNTIL_CUT)
        self._shard.outcome()
        Logbook(2).add(np.zeros((1, 2)))
        if self._recorded is not None:
            hold_out(np.zeros((2, 2)), 1)
