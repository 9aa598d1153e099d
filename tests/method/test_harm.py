"""The default method is no worse than alone: quick versions of benchmarks/harm.py and search.py."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import colme_dist
from benchmarks.harm import ALGORITHMS, FEW_HIGH, HARD, fleet, harm_in, high_coverage
from benchmarks.search import answers, counts, examine, search_one


@pytest.mark.parametrize("name", FEW_HIGH)
def test_a_few_agents_with_a_higher_mean_and_variance_keep_it(name):
    harm = harm_in(FEW_HIGH[name] | {"ticks": 50}, 4000)
    assert harm.worst <= 1.05
    assert harm.gain > 1.5
    assert high_coverage(harm.agents) >= 0.85


@pytest.mark.parametrize(("size", "most"), [(40, 1.15), (80, 1.05), (400, 1.05)])
def test_wild_readings_leave_healthy_peers_alone(size, most):
    """The least of them, in a third of the agents, pass for the heavy tails of all."""
    scenario = fleet(6, 120, {}, faults={"faulty": 0.34, "faulty_from": 100, "wild": size})
    assert harm_in(scenario, 1200).worst <= most


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", [name for name in HARD if "network" in HARD[name]])
def test_old_evidence_does_no_harm(name, algorithm):
    assert harm_in(HARD[name] | {"ticks": 400, "method": {"algorithm": algorithm}}, 600).worst <= 1.05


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
    agents = harm_in(fleet(200, 60, rare), 400).agents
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
