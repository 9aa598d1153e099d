"""The truth of the moment: each agent's class and mean, as classes move and agents switch or turn faulty."""

import math

import numpy as np

from colme_dist.arrays import Indices
from colme_dist.scenario.fleet import AgentClass
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import LiveState, Stateful
from colme_dist.world.distributions import add_gaussians
from colme_dist.world.draws import stream
from colme_dist.world.population import Population, pick, possible_means


class Truth(Stateful):
    """Of some agents in a fleet that stands still. Its arrays change only in place."""

    moves = False

    def __init__(self, scenario: Scenario, realization: int, population: Population, ids: Indices) -> None:
        self.labels, self.means = population.labels[ids], population.means[ids]
        self.class_means = population.class_means
        self.class_moves = np.zeros_like(self.class_means)  # at the last tick
        self.healthy = np.ones(len(ids), np.bool_)
        self.relabelled = False  # whether any agent of the fleet changed class at the last tick
        self._ids, self._fleet_labels, self._faulty = ids, population.labels, population.faulty
        self._faulty_from = scenario.faults.faulty_from if population.faulty.any() else math.inf
        self._tick = 0

    def advance(self, tick: int) -> None:
        """Go on to the next tick."""
        self._tick, self.relabelled = tick, tick == self._faulty_from
        if self.relabelled:
            self.healthy[:] = ~self._faulty[self._ids]

    def catch_up(self, tick: int) -> None:
        """Go from the start to the tick of a checkpoint that has been restored."""
        self._tick = tick
        if tick >= self._faulty_from:
            self.healthy[:] = ~self._faulty[self._ids]

    def fleet_labels(self) -> Indices:
        """All agents' classes, for the far ends of links. Faulty agents form a class of their own."""
        labels = self._fleet_labels.copy()
        if self._tick >= self._faulty_from:
            labels[self._faulty] = len(self.class_means)
        return labels


class MovingTruth(Truth):
    """An agent's mean is its class's, plus an offset and a walk that it keeps when it switches."""

    moves = True

    def __init__(self, scenario: Scenario, realization: int, population: Population, ids: Indices) -> None:
        super().__init__(scenario, realization, population, ids)
        assert scenario.fleet is not None
        self._fleet, self._seed, self._realization = scenario.fleet, scenario.seed, realization
        classes, quantity = scenario.fleet.classes, population.quantity
        self._keys = {name: stream(self._seed, realization, name, quantity) for name in ("walk", "own walk")}
        self._fleet_labels = population.labels.copy()
        self._classes = np.arange(len(classes), dtype=np.uint32)
        self._walks, self._own_walks = np.array([(each.walk, each.own_walk) for each in classes]).T.copy()
        self.class_means = np.array([each.mean for each in classes])
        self.class_moves, self._walked = np.zeros((2, len(classes)))
        self._own = self.means - self.class_means[self.labels]

    def advance(self, tick: int) -> None:
        super().advance(tick)
        self._advance_classes(tick)
        if tick > 1 and self._own_walks.any():
            add_gaussians(self._keys["own walk"], tick, self._ids, self._own_walks[self.labels], self._own)
        self._place(tick)

    def catch_up(self, tick: int) -> None:
        super().catch_up(tick)
        for past in range(1, tick + 1):
            self._advance_classes(past)
        self._place(tick)

    def state(self) -> LiveState:
        return {"agent.own_level": self._own}

    def _advance_classes(self, tick: int) -> None:
        """Every shard does this for the whole fleet, so none need be told."""
        if tick > 1 and self._walks.any():
            add_gaussians(self._keys["walk"], tick, self._classes, self._walks, self._walked)
        for number, switch in enumerate(self._fleet.switches):
            if switch.tick == tick:
                labels, key = self._fleet_labels, stream(self._seed, self._realization, f"switch {number}")
                movers = pick(key, switch.share, len(labels))
                labels[movers] = (labels[movers] + 1) % len(self._classes)
                self.labels[:], self.relabelled = labels[self._ids], True

    def _place(self, tick: int) -> None:
        now = self._walked + [_planned_mean(each, tick) for each in self._fleet.classes]
        self.class_moves[:], self.class_means[:] = now - self.class_means, now
        self.means[:] = now[self.labels] + self._own
        if any(each.raw for each in self._fleet.classes):
            self.means.clip(*possible_means(self._fleet, self.labels), out=self.means)


def new_truth(scenario: Scenario, realization: int, population: Population, ids: Indices) -> Truth:
    kind = MovingTruth if scenario.fleet and scenario.fleet.moves else Truth
    return kind(scenario, realization, population, ids)


def _planned_mean(of: AgentClass, tick: int) -> float:
    mean = of.mean + sum(step.by for step in of.steps if step.tick <= tick)
    if cycle := of.cycle:
        mean += cycle.amplitude * math.sin(2 * math.pi * (tick / cycle.period + cycle.phase))
    return mean
