"""The error that pooling leaves a synthetic fleet with, and how many agents have no one to pool with.

The formulas take no account of rounded readings, faulty agents or a lossy network. What they cannot
tell is NaN.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from colme_dist.arrays import Floats
from colme_dist.scenario.fleet import Fleet
from colme_dist.scenario.scenario import Scenario

_MOST_DRAWS = 10**6


def local_mse(scenario: Scenario, ticks: ArrayLike) -> Floats:
    """The MSE of agents that work alone."""
    return _mse(scenario, ticks, lambda share: 1.0)


def oracle_mse(scenario: Scenario, ticks: ArrayLike) -> Floats:
    """The MSE of agents that pool with their whole class."""
    return _mse(scenario, ticks, lambda share: 1 / max(share * _fleet(scenario).agents, 1))


def depth_mse(scenario: Scenario, ticks: ArrayLike, depth: int) -> Floats:
    """B-colME's MSE once exactly the wrong links are cut, on a random regular or a complete graph.

    Sums that come from afar are a few ticks old, so it holds for ticks well beyond the depth.
    """
    agents, graph = _fleet(scenario).agents, scenario.graph
    degree = {"regular": graph.degree, "complete": agents - 1}.get(graph.kind)
    if degree is None:
        return local_mse(scenario, ticks) * (math.nan if depth else 1)
    return _mse(scenario, ticks, lambda share: _pooled_variance(agents, degree, share, depth))


def alone_share(fleet: Fleet, degree: int) -> float:
    """The share of agents that have no neighbour of their own class, among `degree` drawn at random."""
    sizes = [max(round(share * fleet.agents), 1) for share in fleet.shares]
    left = fleet.agents - 1.0 - np.arange(min(degree, _MOST_DRAWS))  # to draw each neighbour from
    chances = [np.prod(np.maximum(1 - (size - 1) / left, 0)) for size in sizes]
    return float(np.average(chances, weights=sizes))


def _mse(scenario: Scenario, ticks: ArrayLike, shrinkage: Callable[[float], float]) -> Floats:
    """`shrinkage` is the share of a local mean's variance that is left to a class of a given share."""
    fleet = _fleet(scenario)
    variances = [
        each.sd**2 * (1 + each.autocorrelation) / (1 - each.autocorrelation) * shrinkage(share)
        for each, share in zip(fleet.classes, fleet.shares, strict=True)
    ]
    readings = np.asarray(ticks, float) * (scenario.faults.reading_rate or math.nan)
    return np.average(variances, weights=fleet.shares) / readings


def _pooled_variance(agents: int, degree: int, share: float, depth: int) -> float:
    """The variance of a B-colME estimate, over that of a local mean.

    An agent pools W local means, one for each walk of up to `depth` steps that never turns straight back.
    On a tree they all differ, which leaves E[1/W] = ∫ E[s^W] / s ds. In a finite class, two walks may
    also end at one agent, and the more likely so the more neighbours it has.
    """
    size = max(share * agents, 1)
    if not (depth and degree and size > 1):
        return 1.0
    kin = min((size - 1) / (agents - 1), 1)  # the chance that a neighbour is of the agent's own class
    u, step = np.linspace(-40, 4, 500, retstep=True)  # s = exp(−exp(u)) resolves any W
    s = generating = np.exp(-np.exp(u))
    for level in range(depth, 0, -1):
        generating = s * (1 - kin + kin * generating) ** (degree - (level > 1))
    on_tree = float((generating * np.exp(u)).sum() * step)
    uneven = 1 + (1 - kin) / (degree * kin) * (1 - degree / (agents - 1))
    return on_tree + (depth > 1) * (1 - on_tree) * min(uneven / size, 1)


def _fleet(scenario: Scenario) -> Fleet:
    assert scenario.fleet is not None, "recorded readings have no theory"
    return scenario.fleet
