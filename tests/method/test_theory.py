import math

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.method.theory import pooling, separation
from colme_dist.method.theory import standard_errors as errors
from colme_dist.scenario.fleet import AgentClass
from colme_dist.scenario.load import load_scenario
from colme_dist.scenario.method import FOLDS
from colme_dist.world.world import make_world

NEVER = math.inf


def times(scenario, first=1, second=2):
    a, b = (scenario.fleet.classes[number - 1] for number in (first, second))
    return [separation.separation_time(scenario, a, b, fold) for fold in FOLDS]


@pytest.mark.parametrize(
    ("preset", "first", "second", "printed"),
    [
        ("two-fold", 1, 2, [4265, 416, NEVER]),
        ("three-fold", 1, 2, [7825, 7825, 502]),
        ("four-class", 1, 2, [373, 7023, NEVER]),
        ("four-class", 1, 3, [4264, 416, NEVER]),
        ("four-class", 1, 4, [28552, 28552, 741]),
        ("four-class", 2, 3, [161, 258, NEVER]),
        ("four-class", 2, 4, [306, 31890, 741]),
        ("four-class", 3, 4, [19685, 321, 741]),
    ],
)
def test_separation_times_are_the_papers(preset, first, second, printed):
    assert times(load_scenario(preset), first, second) == pytest.approx(printed, abs=2)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"method.bound": "student"},
        {"method.bound": "gaussian", "method.sigma": 3.0},
        {"method.bound": "fourth-moment", "method.delta": 0.5, "fleet.classes.2.mean": 6},
        {"faults.missed": 0.4},
        {"fleet.classes.1.autocorrelation": 0.3, "fleet.classes.2.autocorrelation": 0.3},
    ],
)
def test_half_the_wrong_links_are_down_at_the_separation_time(overrides):
    overrides = {"fleet.agents": 300, "method.reconnect": True, "ticks": 900} | overrides
    ticks = colme_dist.run("two-class", overrides=overrides, engine="inline").ticks
    halved = ticks.filter(pl.col("wrong_links") < 0.5)["tick"][0]
    assert halved == pytest.approx(times(load_scenario("two-class", overrides))[0], rel=0.12)


def test_no_fold_separates_before_it_counts_or_without_a_difference():
    far = {"fleet.classes.2.mean": 1e6, "fleet.classes.2.distribution": "lognormal"}
    assert times(load_scenario("two-class", far)) == [11, NEVER, 501]
    assert math.isnan(times(load_scenario("two-class", {"fleet.classes.2.sd": 0}))[2])


@pytest.mark.parametrize(("preset", "degree"), [("two-class", 20), ("two-class", 59), ("four-class", 10)])
def test_mse_at_each_depth_matches_a_run_that_has_cut_its_wrong_links(preset, degree):
    apart = {f"fleet.classes.{n}.mean": 1000 * n for n in range(1, 3 if preset == "two-class" else 5)}
    few = {"fleet.agents": 60, "graph.degree": degree, "ticks": 60, "realizations": 150}
    overrides = apart | few | {"method.folds": ["mean"], "method.delta": 1e-9, "method.depth": 3}
    result = colme_dist.run(preset, overrides=overrides, engine="inline")
    scenario, last = load_scenario(preset, overrides), result.ticks.filter(tick=60).mean()
    measured = result.details["depths"].filter(tick=60).group_by("depth").mean().sort("depth")["mse"]

    assert list(measured) == pytest.approx([pooling.depth_mse(scenario, 60, d) for d in range(4)], rel=0.2)
    assert last["mse_local"][0] == pytest.approx(pooling.local_mse(scenario, 60), rel=0.05)
    assert last["mse_oracle"][0] == pytest.approx(pooling.oracle_mse(scenario, 60), rel=0.2)


def test_other_graphs_have_no_theory_beyond_depth_zero():
    scenario = load_scenario("two-class", {"graph.kind": "ring"})
    assert pooling.depth_mse(scenario, [100], 0) == pytest.approx([0.04])
    assert np.isnan(pooling.depth_mse(scenario, [100], 1)).all()


def test_the_share_left_alone_is_that_of_a_real_graph():
    world = make_world(load_scenario("four-class", {"graph.degree": 10, "fleet.agents": 40_000}))
    graph, labels = world.graph(0), world.population(0).labels
    has_kin = np.unique(graph.rows[labels[graph.rows] == labels[graph.peers]])
    alone = pooling.alone_share(world.scenario.fleet, 10)
    assert alone == pytest.approx(1 - len(has_kin) / 40_000, rel=0.1)


def test_gaussian_standard_errors():
    gaussian = AgentClass(sd=2)
    assert errors.sd_error(gaussian, 100) == pytest.approx(0.866 * 2 / 10, rel=1e-3)
    assert errors.kurtosis_error(gaussian, 1) ** 2 == pytest.approx(108)
    assert errors.kurtosis_error(AgentClass(distribution="lognormal", shape=0.001), 1) ** 2 == pytest.approx(
        108, rel=1e-3
    )
    assert errors.kurtosis_error(AgentClass(distribution="student-t"), 1) == math.inf


def estimates(keys, agents=2000, ticks=2000):
    scenario = {"ticks": ticks, "fleet": {"agents": agents, "classes": [keys]}}
    return colme_dist.run(scenario, overrides={"method.algorithm": "local"}, engine="inline").agents


@pytest.mark.parametrize(
    "keys",
    [
        *({"distribution": name} for name in ("gaussian", "uniform", "triangular", "uniform4", "rademacher")),
        {"distribution": "laplace"},
        {"distribution": "student-t", "df": 30},
        {"distribution": "lognormal", "shape": 0.15},
        {"distribution": "bernoulli", "p": 0.2},
        {"distribution": "poisson"},
    ],
    ids=lambda keys: keys["distribution"],
)
def test_standard_errors_match_simulation(keys):
    agents, of = estimates(keys | {"sd": 3}), AgentClass(**keys, sd=3)
    assert agents["sd"].std() == pytest.approx(errors.sd_error(of, 2000), rel=0.06)
    assert agents["kurtosis"].std() == pytest.approx(errors.kurtosis_error(of, 2000), rel=0.15)


@pytest.mark.parametrize("autocorrelation", [-0.5, 0.7])
def test_autocorrelation_shifts_the_estimates(autocorrelation):
    keys = {"distribution": "uniform", "autocorrelation": autocorrelation}
    agents, of = estimates(keys, agents=200), AgentClass(**keys)
    assert agents["sd"].mean() == pytest.approx(errors.expected_sd(of), rel=0.01)
    assert agents["kurtosis"].mean() == pytest.approx(errors.expected_kurtosis(of), abs=0.05)
