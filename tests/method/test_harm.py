"""The default method is no worse than alone: on hard fleets, and in a short benchmarks/search.py."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest

import colme_dist
from benchmarks.promises import ALGORITHMS, TWO, fleet
from benchmarks.search import answers, counts, examine, search_one


class Harm(NamedTuple):
    worst: float  # the MSE over that of the local means, at its worst tick
    gain: float  # at the last tick
    agents: pl.DataFrame


def harm_in(scenario, realizations):
    result = colme_dist.run(scenario | {"realizations": realizations}, engine="inline")
    means = result.ticks.group_by("tick").mean().sort("tick")
    ratios = (means["mse"] / means["mse_local"]).to_numpy()
    return Harm(np.nanmax(ratios), 1 / ratios[-1], result.agents)


def high_coverage(agents):
    """How often the 95% interval holds the truth, for the agents with the highest mean."""
    high = agents.filter(pl.col("true_mean") == pl.col("true_mean").max())
    return ((high["estimate"] - high["true_mean"]).abs() <= 1.96 * high["standard_error"]).mean()


@pytest.mark.parametrize(
    ("distribution", "high", "low", "spread"),
    [("poisson", 0.45, 0.085, 0.035), ("bernoulli", 0.45, 0.085, 0.035), ("exponential", 2, 1, 0.1)],
)
def test_a_few_agents_with_a_higher_mean_and_variance_keep_it(distribution, high, low, spread):
    raw = {"distribution": distribution, "raw": True}
    classes = raw | {"mean": high, "share": 0.05}, raw | {"mean": low, "spread": spread}
    harm = harm_in(fleet(1000, 50, *classes), realizations=4)
    assert harm.worst <= 1.05
    assert harm.gain > 1.5
    assert high_coverage(harm.agents) >= 0.85


@pytest.mark.parametrize(("size", "most"), [(40, 1.15), (80, 1.05), (400, 1.05)])
def test_wild_readings_leave_healthy_peers_alone(size, most):
    """The least of them, in a third of the agents, pass for the heavy tails of all."""
    scenario = fleet(6, 120, {}, faults={"faulty": 0.34, "faulty_from": 100, "wild": size})
    assert harm_in(scenario, realizations=30).worst <= most


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("classes", "network"),
    [
        (TWO, {"send_interval": 10}),
        (TWO, {"send_interval": 50}),
        ([{"sd": 2, "spread": 0.3}], {"send_interval": 50}),
        (TWO, {"delay": 5}),
    ],
)
def test_old_evidence_does_no_harm(classes, network, algorithm):
    scenario = fleet(200, 400, *classes, network=network, method={"algorithm": algorithm})
    assert harm_in(scenario, realizations=3).worst <= 1.05


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_newcomers_gain_and_spoil_nothing(algorithm):
    rng, ticks, agents = np.random.default_rng(0), 1000, 200
    truth, joins = np.arange(agents) % 2, np.maximum(np.arange(agents) * 16 - 2200, 0)  # up to the end
    readings = truth + 2 * rng.standard_normal((ticks, agents))
    readings[np.arange(ticks)[:, None] < joins] = np.nan
    table = colme_dist.run({"method": {"algorithm": algorithm}}, data=readings, engine="inline").agents
    alone, together = ((table[name].to_numpy() - truth) ** 2 for name in ("local_mean", "estimate"))
    for chosen in (joins == 0, (joins > 0) & (joins < 700)):
        assert alone[chosen].mean() > 10 * together[chosen].mean()


def test_an_agent_that_has_seen_no_event_yet_is_not_sure_of_a_rate_of_zero():
    rare = {"distribution": "poisson", "raw": True, "mean": 0.02}
    agents = harm_in(fleet(200, 60, rare), realizations=2).agents
    assert (agents["local_mean"] == 0).mean() > 0.2
    assert high_coverage(agents) >= 0.9


KNOWN = {16: "a tracker's interval is too wide after a step, alone too"}  # see docs/promises.md


def searched(number):
    known = [pytest.mark.xfail(reason=KNOWN[number], strict=True)] if number in KNOWN else []
    return pytest.param(number, marks=[pytest.mark.slow] * (number >= 4) + known)


@pytest.mark.parametrize("number", list(map(searched, range(20))))
def test_the_search_finds_no_broken_promise(number):
    found = search_one(1, number, {"ticks": 150} if number < 4 else {})
    assert not list(map(str, found.failures)), found.fleet


def test_the_search_finds_the_harm_of_the_papers_rule():
    paper = {"agents": 60, "ticks": 40, "method.rule": "intervals", "graph.degree": 6}
    two = {
        "distribution": "gaussian",
        "classes": [{"agents": 30, "mean": mean, "spread": 0} for mean in (0, 1)],
    }
    assert any(each.fails for each in examine(paper | two, [0]) if each.check == "harm")


def test_the_searchs_realizations_do_not_hear_each_other():
    readings = np.random.default_rng(0).normal(size=(80, 3, 6))
    [together] = answers({"graph.degree": 5}, readings, 0, "estimate")
    [single] = answers({"graph.degree": 5}, readings[:, 1:2], 0, "estimate")
    assert together[:, 1:2] == pytest.approx(single)


def test_the_search_counts_no_reading_of_an_agent_that_is_off_the_air():
    faults = {"faults.offline": 0.3, "faults.late": 0.3, "faults.late_until": 50}
    readings = np.where(np.random.default_rng(0).random((100, 40)) < 0.3, np.nan, 1)
    agents = colme_dist.run(data=readings, overrides=faults, engine="inline").agents
    assert counts(faults, readings[:, None], 0)[-1, 0].tolist() == agents["readings"].to_list()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_checkpoint_of_the_release_keeps_its_trust(algorithm, no_report):
    shutil.copytree(Path(__file__).parents[1] / "stored/0.1.0/trusting" / algorithm, "run")
    ticks = colme_dist.resume("run", engine="inline").ticks
    before, *after = (ticks["mse_local"] / ticks["mse"])[99:]
    assert min(after) > before / 2 > 1.5
