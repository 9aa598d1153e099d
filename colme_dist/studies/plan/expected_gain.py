"""The best that a graph allows: how many agents it leaves alone, and how far pooling can cut the error.

Once exactly the wrong links are cut, an algorithm is a linear map from local means to estimates. Its
effect on the error is measured by passing noise through it, on the fleet's graph or a smaller one like it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from colme_dist.arrays import Floats
from colme_dist.method.algorithms.c_colme import alpha_at
from colme_dist.method.theory import pooling
from colme_dist.scenario.fleet import Fleet
from colme_dist.scenario.graph import GraphSettings
from colme_dist.world.world import World

Pool = Callable[[Floats], Floats]  # from local means to estimates

_MODEL_ENDS = 200_000  # of links, in the graph that stands for a larger one
_MODEL_REACH = 4_000_000  # ends of the pairs in radio range there, where agents rewire
_DENSE = 400  # with more neighbours than this, an agent can reach its whole class
_PROBED_ENDS = 8_000_000  # of links, times the probes passed over them
_FEWEST_PROBES, _MOST_PROBES = 2, 256
_MOST_GRAPHS = 10  # each realization has its own


@dataclass(frozen=True)
class Reach:
    degree: float  # the mean number of neighbours
    most_links: int  # of any agent
    alone: float  # the share of agents with no neighbour of their own class
    kin: float  # the mean number of neighbours of that class
    gain: float  # at the last tick
    oracle_gain: float


def reach_of(world: World) -> Reach:
    """For a scenario with a fleet. A recording, if there is one, gives the agents their classes."""
    scenario, fleet = world.scenario, world.scenario.fleet
    assert fleet is not None
    method, degree = scenario.method, world.link_ends / world.agents
    local = float(pooling.local_mse(scenario, world.ticks))
    oracle = float(pooling.oracle_mse(scenario, world.ticks))
    classmates = sum(share * max(share * world.agents - 1, 0) for share in fleet.shares)
    kin = degree * classmates / max(world.agents - 1, 1)
    alone, most_links = pooling.alone_share(fleet, round(degree)), math.ceil(degree)

    if method.algorithm == "local" or not degree:
        pooled = local
    elif method.algorithm == "colme":
        pooled = oracle
    elif world.edges is None and degree > _DENSE:
        first_only = method.algorithm == "b-colme" and method.depth < 2
        model = scenario.model_copy(update={"graph": GraphSettings(degree=round(degree))})
        pooled = float(pooling.depth_mse(model, world.ticks, method.depth)) if first_only else oracle
    else:
        model_world = _scaled_down(world)
        graphs = max(1, min(scenario.realizations, _MOST_GRAPHS, _MODEL_ENDS // (model_world.link_ends or 1)))
        probes = np.array([_probe(model_world, n, graphs) for n in range(graphs)])
        degree, alone, kin, left = probes[:, 1:].mean(axis=0).tolist()
        most_links = int(probes[:, 0].max())
        pooled = min(oracle + left * local, local)
    floor = _error_from_differences(world)
    with np.errstate(all="ignore"):
        gains = np.divide(local, [max(pooled, floor), max(oracle, floor)])
    return Reach(degree, most_links, alone, kin, gain=float(gains[0]), oracle_gain=float(gains[1]))


def _error_from_differences(world: World) -> float:
    """The MSE that is left even to agents who know their class's mean, as their own differ from it."""
    fleet, floors = world.scenario.fleet, []
    assert fleet is not None
    for each in fleet.classes:
        one_class = world.scenario.model_copy(
            update={"fleet": Fleet.model_construct(classes=(each.model_copy(update={"share": None}),))}
        )
        noise = float(pooling.local_mse(one_class, world.ticks))
        apart = each.spread**2 / 3 + each.offset_sd**2
        floors.append(noise * apart / (noise + apart) if apart else 0.0)
    return float(np.average(floors, weights=fleet.shares))


def _probe(model: World, realization: int, graphs: int) -> tuple[float, ...]:
    """The largest degree, the mean one, the share alone, the kin, and the error left above the oracle's.

    The last is a share of the local error.
    """
    graph, labels = model.graph(realization), model.population(realization).labels
    same = labels[graph.rows] == labels[graph.peers]
    kept = (np.ones(np.count_nonzero(same)), (graph.rows[same], graph.peers[same]))
    links = sparse.csr_array(kept, shape=(model.agents, model.agents))
    degrees = links.sum(axis=1)

    assert model.scenario.fleet is not None
    classes = model.scenario.fleet.classes
    scales = np.array(
        [each.sd * math.sqrt((1 + each.autocorrelation) / (1 - each.autocorrelation)) for each in classes]
    )
    scales = scales[labels] / (scales.max() or 1)
    probes = int(
        np.clip(_PROBED_ENDS / (links.nnz + model.agents) / graphs, _FEWEST_PROBES, _MOST_PROBES / graphs)
    )
    method, random, left = model.scenario.method, np.random.default_rng(realization), 0.0
    pool = (
        _consensus(links, degrees, model)
        if method.algorithm == "c-colme"
        else _tables(links, degrees, method.depth)
    )
    for _ in range(probes):
        noise = scales * random.choice([-1.0, 1.0], model.agents)
        # A class's own average is the oracle's error, which is known exactly and would only add scatter.
        averages = np.bincount(labels, noise) / np.maximum(np.bincount(labels), 1)
        left += float(np.sum(pool(noise - averages[labels]) ** 2)) / probes
    left /= float(scales @ scales) or 1
    return (
        graph.degrees.max(),
        graph.degrees.mean(),
        float(np.mean(degrees == 0)),
        float(degrees.mean()),
        left,
    )


def _scaled_down(world: World) -> World:
    scenario, most = world.scenario, _MODEL_ENDS * world.agents // max(world.link_ends, world.agents)
    if world.reach_ends:  # in the smaller fleet, an agent has as many in range, or else all
        most = min(most, max(_MODEL_REACH * world.agents // world.reach_ends, math.isqrt(_MODEL_REACH)))
    if world.edges is not None or world.recording is not None or world.agents <= most:
        return world
    assert scenario.fleet is not None
    agents, radius = most - most % 2, scenario.graph.radius
    graph = scenario.graph.model_copy(update={"radius": radius and radius * math.sqrt(world.agents / agents)})
    smaller = {"graph": graph, "fleet": scenario.fleet.model_copy(update={"agents": agents})}
    return replace(world, scenario=scenario.model_copy(update=smaller), agents=agents)


def _tables(links: Any, degrees: Floats, depth: int) -> Pool:
    """B-colME: the mean over all walks of up to `depth` steps that never turn straight back."""

    def summed(values: Floats) -> Floats:
        before, now, total = np.zeros(len(values)), values, values
        for step in range(depth):
            before, now = now, links @ now - (degrees - (step > 1)) * before
            total = total + now
        return total

    counts = summed(np.ones(len(degrees)))
    return lambda values: summed(values) / counts


def _consensus(links: Any, degrees: Floats, world: World) -> Pool:
    """C-colME: the fixed point of μ = (1 − α) x + α W μ at the last tick's α."""
    ends = links.tocoo()
    weights = sparse.csr_array(
        (1 / (np.maximum(degrees[ends.row], degrees[ends.col]) + 1), ends.coords), ends.shape
    )
    laplacian = sparse.diags_array(weights.sum(axis=1)) - weights
    alpha = alpha_at(world.scenario.method, world.ticks)
    system = sparse.eye_array(len(degrees)) + alpha / max(1 - alpha, 1e-16) * laplacian
    return lambda values: cg(system, values, rtol=1e-3, maxiter=200)[0]
