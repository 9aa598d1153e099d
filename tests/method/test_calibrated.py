"""Quick versions of what benchmarks/method.py measures."""

from functools import cache
from typing import get_args

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.core.calibrated.rule import boundary
from colme_dist.core.wire import plain
from colme_dist.method.catalog import layout_of
from colme_dist.output.findings import Findings
from colme_dist.scenario.fleet import Distribution
from colme_dist.scenario.load import PRESETS, load_scenario
from colme_dist.scenario.method import Method

DEFAULT = {"rule": "calibrated", "weighted": True, "shrink": True}
ALGORITHMS = ["b-colme", "c-colme"]


@cache
def preset(name, algorithm, ticks, agents=500, realizations=1, paper=False):
    method = {"algorithm": algorithm} | ({} if paper else DEFAULT)
    overrides = {f"method.{key}": value for key, value in method.items()}
    overrides |= {"ticks": ticks, "fleet.agents": agents, "realizations": realizations}
    return Findings(colme_dist.run(name, overrides=overrides, engine="inline"))


def one_class(of, ticks=2500, agents=200, **method):
    scenario = {"fleet": {"agents": agents, "classes": [of]}, "ticks": ticks, "method": method}
    return Findings(colme_dist.run(scenario, engine="inline"))


def coverage(found):
    miss = (pl.col("estimate") - pl.col("true_mean")).abs()
    return found.result.agents.select((miss <= 1.96 * pl.col("standard_error")).mean()).item()


def test_it_is_the_default_outside_the_presets():
    for scenario in (
        load_scenario({"fleet": {"classes": [{}]}}),
        load_scenario(None, {"data.path": "a.csv"}),
    ):
        assert scenario.method.model_dump(include=set(DEFAULT)) == DEFAULT
    for method in (load_scenario(name).method for name in PRESETS.keys() - {"moving"}):
        assert (method.rule, method.weighted, method.shrink) == ("intervals", False, False)


@pytest.mark.parametrize(
    ("name", "algorithm", "latest"),
    [
        ("four-class", "b-colme", 300),
        ("two-fold", "b-colme", 150),
        ("four-class", "c-colme", 1690 // 2),
        ("two-fold", "c-colme", 875 // 2),
    ],
)
def test_the_twenty_fold_tick(name, algorithm, latest):
    found = preset(name, algorithm, latest + 50, 1000, realizations=3 if algorithm == "b-colme" else 1)
    assert found.twenty_fold_tick <= latest
    assert found.worst_over_local <= 1.05


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", ["two-fold", "four-class"])
def test_the_end_is_as_good_as_the_papers_and_within_its_standard_errors(name, algorithm):
    ours, papers = preset(name, algorithm, 2500), preset(name, algorithm, 2500, paper=True)
    # One agent whose own mean is 3.7 standard errors off half leaves its pool, and that alone adds a half.
    assert ours.score("mse") <= 1.75 * papers.score("mse")
    assert coverage(ours) >= 0.9
    assert ours.result.agents["standard_error"].median() ** 2 < ours.score("mse_local") / 4


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", ["two-class", "three-fold", "benchmark"])
def test_never_worse_than_alone_while_classes_are_mixed(name, algorithm):
    assert preset(name, algorithm, 200, 200, realizations=5).worst_over_local <= 1.05


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("spread", [0.3, 3])
def test_never_worse_than_alone_in_a_continuum(spread, algorithm):
    found = one_class({"spread": spread}, 600, 1000, algorithm=algorithm)
    assert found.worst_over_local <= 1.05
    assert 0.9 <= coverage(found) <= 0.99


@pytest.mark.parametrize(
    "of",
    [
        *({"distribution": name} for name in get_args(Distribution)),
        {"distribution": "poisson", "rate": 0.1},
        {"resolution": 3},  # most readings sit on the mean
        {"mean": 0.3, "resolution": 1},
        {"autocorrelation": 0.9},
    ],
    ids=str,
)
def test_true_links_last(of):
    assert one_class(of, depth=0, weighted=False).score("lost_links") <= 0.01


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_trust_comes_on_a_slow_network(algorithm):
    overrides = {f"method.{key}": value for key, value in DEFAULT.items()}
    overrides |= {"method.algorithm": algorithm, "ticks": 1000, "network.delay": 5}
    assert Findings(colme_dist.run("two-class", overrides=overrides, engine="inline")).gain > 10


def test_correlated_readings_widen_the_standard_error():
    found = one_class({"autocorrelation": 0.9}, algorithm="local")
    assert found.result.agents["standard_error"].median() == pytest.approx((19 / 2500) ** 0.5, rel=0.15)


def test_a_gaussian_mean_seldom_leaves_the_boundary():
    n = np.arange(1, 2001)
    means = np.random.default_rng(0).standard_normal((1000, len(n))).cumsum(axis=1) / n
    left = (means**2 > [boundary(0.1, count) for count in n]).any(axis=1)
    assert 0.05 < left.mean() <= 0.1


@pytest.mark.parametrize(("algorithm", "papers", "ours"), [("b-colme", 113, 217), ("c-colme", 65, 121)])
def test_message_sizes(algorithm, papers, ours):
    methods = [Method(algorithm=algorithm, rule=rule) for rule in ("intervals", "calibrated")]
    sizes = [plain.size_of(layout_of(each), 2500, True) for each in methods]
    assert sizes == [papers, ours]


@pytest.mark.parametrize("fault", [{"fault": "stuck"}, {"offset": 10}])
def test_a_few_failing_sensors_do_not_cost_the_fleet_its_gain(fault):
    fleet = {"agents": 100, "classes": [{"mean": 0}, {"mean": 1}]}
    scenario = {
        "ticks": 800,
        "realizations": 2,
        "fleet": fleet,
        "faults": {"faulty": 0.05, "faulty_from": 200, **fault},
    }
    last = colme_dist.run(scenario, engine="inline").ticks.filter(tick=800)
    assert last["mse_local"].mean() > 10 * last["mse"].mean()
