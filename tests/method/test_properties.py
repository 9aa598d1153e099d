from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import colme_dist
from colme_dist.core.wire.layout import COUNT, SUM, UP
from colme_dist.method.agents import Agents
from colme_dist.method.interfaces import Pools, Tick
from colme_dist.method.messages import Inbox
from colme_dist.method.shortcuts import Shortcuts
from colme_dist.scenario.custom import BUILT_IN
from colme_dist.scenario.data import Data
from colme_dist.scenario.method import Method
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.graphs import from_edges
from tests.naive.fleet import mixed_readings

ALGORITHMS = ["b-colme", "c-colme", "colme", "local"]
seeds = st.integers(0, 2**32)


def run(readings, graph=None, **method):
    scenario = {"graph": graph or {}, "method": {"rule": "intervals", **method}}
    return colme_dist.run(scenario, data=readings, engine="inline")


def edge_list(edges):
    Path("edges.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in edges))
    return {"path": "edges.csv"}


@pytest.mark.slow
@given(
    seeds,
    st.sampled_from(ALGORITHMS),
    st.sampled_from([1e-6, -1, 0.37, 1, 1e6]),
    st.sampled_from([0, -273.15, 1e6]),
    st.booleans(),
    st.sampled_from(["local", "neighbourhood"]),
)
def test_the_unit_does_not_matter(seed, algorithm, scale, shift, weighted, sigma):
    readings = mixed_readings(agents=12, ticks=200, seed=seed)
    method = {
        "algorithm": algorithm,
        "weighted": weighted,
        "sigma": sigma,
        "kurtosis_from": 50,
        "kurtosis_z": 2,
    }
    plain, moved = (run(each, {"degree": 4}, **method) for each in (readings, (readings + shift) * scale))
    assert moved.ticks["links"].equals(plain.ticks["links"])
    assert moved.agents.select("links", "group").equals(plain.agents.select("links", "group"))
    assert moved.agents["estimate"].to_numpy() / scale - shift == pytest.approx(
        plain.agents["estimate"], abs=1e-7
    )


@given(seeds, st.integers(2, 25), st.integers(0, 4), st.integers(1, 12))
def test_on_a_tree_b_colme_is_the_mean_over_a_ball(seed, agents, depth, ticks):
    rng = np.random.default_rng(seed)
    edges = np.array([(child, rng.integers(child)) for child in range(1, agents)])
    readings = rng.normal(size=(ticks, agents))
    hops = shortest_path(from_edges(agents, edges).matrix()).astype(int)
    # What an agent k hops away had k ticks ago.
    counts = np.where(hops <= depth, np.maximum(ticks - hops, 0), 0)
    sums = np.vstack([np.zeros(agents), readings.cumsum(axis=0)])[counts, np.arange(agents)]
    estimates = run(readings, edge_list(edges), depth=depth, folds=[]).agents["estimate"]
    assert estimates.to_numpy() == pytest.approx(sums.sum(axis=1) / counts.sum(axis=1), abs=1e-12)


@given(seeds, st.integers(2, 12))
def test_c_colme_weights_are_doubly_stochastic(seed, count):
    rng = np.random.default_rng(seed)
    graph = from_edges(count, np.argwhere(np.triu(rng.random((count, count)) < 0.5, 1)))
    before, now = (
        np.minimum(each, each.T) for each in np.clip(rng.normal(0.7, 0.5, (2, count, count)), 0, 1)
    )
    method = Method(algorithm="c-colme", rule="intervals", alpha_offset=1e-300)  # α = 1

    def mixed(values):
        agents = Agents(
            Scenario(data=Data(), method=method),
            BUILT_IN,
            np.arange(count, dtype=np.uint32),
            graph.start,
            graph.peers,
            Shortcuts(),
        )
        sent, sending, pooled = np.zeros((3, count, 2))
        verdicts = np.full(len(graph.peers), UP, np.uint8)
        inbox = Inbox(verdicts, graph.peers, sent, graph.peers, sent, np.empty((0, 3), np.uint32))
        own = np.column_stack([values, np.ones(count)])
        for tick, weights in [(1, before), (100, now)]:
            sent[:] = sending
            agents.links.weight[:] = weights[graph.rows, graph.peers]
            known = Tick(tick, None, None, agents.links, inbox, None, None)
            agents.quantities[0].pooling.pool(known, Pools(own, sent, sending, pooled))
        return pooled[:, SUM] / pooled[:, COUNT]

    matrix = np.column_stack([mixed(unit) for unit in np.eye(count)])
    assert matrix.min() >= 0
    assert matrix == pytest.approx(matrix.T)
    assert matrix.sum(axis=0) == pytest.approx(1)
    assert matrix.sum(axis=1) == pytest.approx(1)
    linked = graph.matrix().toarray() & (np.minimum(before, now) > 0)
    assert ((matrix > 0) == (linked | np.eye(count, dtype=bool))).all()


@pytest.mark.parametrize("algorithm", ["b-colme", "c-colme"])
@pytest.mark.parametrize(
    ("edges", "groups"),
    [
        ([(a, (a + 1) % 6) for a in range(6)], [1] * 6),
        ([(0, a) for a in range(1, 6)], [1] * 6),
        ([(0, 1), (2, 3), (3, 4)], [2, 2, 1, 1, 1, 3]),
    ],
    ids=["ring", "star", "disconnected"],
)
def test_odd_graphs_finish(algorithm, edges, groups):
    readings = np.random.default_rng(0).normal(size=(300, 6))
    agents = run(readings, edge_list(edges), algorithm=algorithm).agents
    assert agents["group"].to_list() == groups
    assert agents["estimate"].abs().max() < 0.3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_agent_has_its_local_mean(algorithm):
    readings = np.random.default_rng(0).normal(size=(40, 1))
    agents = run(readings, algorithm=algorithm).agents
    assert agents["local_mean"][0] == pytest.approx(readings.mean())
    if algorithm != "c-colme":  # whose consensus with itself lags
        assert agents["estimate"][0] == pytest.approx(readings.mean())
    assert agents["estimate"].is_finite().all()


@pytest.mark.parametrize("bound", ["laplace", "fourth-moment"])
@pytest.mark.parametrize("algorithm", ["b-colme", "colme"])
def test_constant_streams_find_their_equals(algorithm, bound):
    readings = np.tile([0.1, 0.1, 0.1, 0.7, 0.7, 0.0], (60, 1))
    readings[::3, 1] = np.nan  # so that equal streams have unequal counts
    agents = run(readings, algorithm=algorithm, bound=bound, weighted=True, kurtosis_from=20).agents
    assert agents["estimate"].to_numpy() == pytest.approx(readings[-1])
    assert agents["group"].to_list() == [1, 1, 1, 2, 2, 3]
    assert agents["kurtosis"].is_null().all()


def test_moments_are_those_of_the_differences():
    readings = np.random.default_rng(0).laplace(size=(500, 3))
    squares = np.diff(readings, axis=0) ** 2
    variance = squares.mean(axis=0) / 2
    agents = run(readings).agents
    assert agents["sd"].to_numpy() == pytest.approx(np.sqrt(variance))
    assert agents["kurtosis"].to_numpy() == pytest.approx((squares**2).mean(axis=0) / (2 * variance**2) - 3)


@given(seeds, st.sampled_from(ALGORITHMS), st.sampled_from([1e-6, -1, 1e6]), st.sampled_from([0, 1e6]))
def test_the_unit_does_not_matter_to_the_default_method(seed, algorithm, scale, shift):
    readings = mixed_readings(agents=12, ticks=100, seed=seed)
    plain, moved = (
        run(each, {"degree": 6}, algorithm=algorithm, rule="calibrated")
        for each in (readings, (readings + shift) * scale)
    )
    assert moved.ticks["links"].equals(plain.ticks["links"])
    ours, theirs = (each.agents.select("estimate", "standard_error").to_numpy() for each in (moved, plain))
    assert ours / [scale, abs(scale)] - [shift, 0] == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("algorithm", ALGORITHMS[:3])
def test_the_default_method_keeps_constant_streams_exact(algorithm, shift):
    readings = np.tile([0.1, 0.1, 0.1, 0.7, 0.7, 0.0], (60, 1)) + shift
    readings[::3, 1] = np.nan
    agents = run(readings, algorithm=algorithm, rule="calibrated").agents
    assert agents["estimate"].to_list() == readings[-1].tolist()
    assert agents["standard_error"].to_list() == [0] * 6
    assert agents["group"].to_list() == [1, 1, 1, 2, 2, 3]
