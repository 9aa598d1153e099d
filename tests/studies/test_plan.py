"""A plan is held against the run that it foretells."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.live.run.readings_log import ReadingsLog
from colme_dist.output.airtime import RadioCost, sends_of
from colme_dist.output.findings import Findings
from colme_dist.scenario.load import load_scenario, parse_assignment
from colme_dist.studies.plan.forecast import forecast
from colme_dist.world.world import make_world
from tests.needs import ROOT
from tests.studies.in_process import command

FAR_APART = {"fleet.classes": [{"mean": 50 * n} for n in range(3)], "fleet.agents": 900, "ticks": 150}


def planned_and_run(keys):
    plan = forecast(make_world(load_scenario("two-class", keys)))
    return plan, Findings(colme_dist.run("two-class", overrides=keys, engine="inline"))


@pytest.mark.parametrize(
    "keys",
    [
        {"graph": {"kind": "geometric", "radius": 0.05}},
        {"graph.degree": 8, "method.depth": 1, "method.reconnect": True},
        {"graph.degree": 6, "method.algorithm": "c-colme", "ticks": 1000, "fleet.classes": [{}]},
    ],
)
def test_bytes_loners_and_gain_come_true(keys):
    plan, found = planned_and_run(FAR_APART | {"realizations": 4} | keys)
    sent = found.by_realization("message_bytes").mean(axis=1) / found.result.info["agents"]
    assert sent[0] == pytest.approx(plan.traffic.at_first, rel=0.05)  # a small tick takes fewer bytes
    assert sent[-1] == pytest.approx(plan.traffic.once_sorted, rel=0.01)
    assert (found.result.agents["links"] == 0).mean() == pytest.approx(plan.reach.alone, abs=0.002)
    assert found.gain == pytest.approx(plan.reach.gain, rel=0.25)


@pytest.mark.parametrize(
    ("rule", "fold", "other"),
    [
        ("intervals", "mean", {"mean": 0.7}),
        ("calibrated", "mean", {"mean": 0.4}),
        ("calibrated", "sd", {"sd": 1.4}),
        ("calibrated", "kurtosis", {"distribution": "rademacher"}),
    ],
)
def test_half_the_wrong_links_are_cut_at_the_separation_time(rule, fold, other):
    method = {"rule": rule, "folds": [fold], "reconnect": True}
    keys = {"fleet.classes": [{}, other], "fleet.agents": 300, "ticks": 400, "method": method}
    plan, found = planned_and_run(keys)
    half_cut = np.argmax(found.means["wrong_links"] < 0.5) + 1
    assert half_cut == pytest.approx(plan.separation["1", "2"][fold], rel=0.2)


@pytest.mark.parametrize(("key", "early"), [("depth=4", True), ("depth=0", False), ("early=false", False)])
def test_the_first_gain_comes_when_it_is_foretold(key, early):
    flags = ["--set=fleet={agents=100,classes=[{}]}", "--set=ticks=8", f"--set=method.{key}"]
    assert ("gain from their third reading" in command("plan", *flags)) == early
    keys = dict(parse_assignment(flag.removeprefix("--set=")) for flag in flags)
    assert Findings(colme_dist.run(overrides=keys, engine="inline")).helped_from == (3 if early else None)


def test_classes_that_are_alike_never_part():
    printed = command("plan", "--set", "fleet.classes=[{mean=1},{mean=1}]", "--set", "fleet.agents=50")
    assert "1–2 never never never" in printed
    assert "expect them to pool" in printed


def test_a_recording_is_planned_from_its_own_readings():
    path = ROOT / "examples/readings.csv"
    printed = command("plan", "--data", path)
    found = Findings(colme_dist.run(data=path, engine="inline"))
    last = found.rows.select(pl.col("message_bytes") / pl.col("messages"))["message_bytes"][-1]
    assert f"A message is {last:.0f} bytes" in printed
    assert "cellar–office" in printed


def test_a_live_record_is_read_as_a_run_reads_it():
    ReadingsLog.create(Path("record.csv"), ["time", "b", "c"]).append(np.arange(60.0).reshape(20, 3))
    assert "3 agents, 20 ticks" in command("plan", "--data", "record.csv")


def test_a_fleet_that_cannot_run_here_still_has_a_plan():
    printed = command("plan", "benchmark", "--set", "fleet.agents=100000000000")
    assert "This run needs about" in printed
    assert "times smaller than alone" in printed


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ([], "Name a scenario"),
        ([ROOT / "examples/lossy.toml"], "is a sweep file"),
        (["for-class"], "Did you mean 'four-class'"),
        (["two-class", "--set", "graph.degre=3"], "Did you mean 'degree'"),
        (["--data", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_is_explained(arguments, told):
    assert told in command("plan", *arguments, status=2)


@pytest.mark.parametrize("thrifty", [False, True])
@pytest.mark.parametrize("broadcast", [False, True])
def test_the_cost_on_a_radio_comes_true(thrifty, broadcast):
    network = {"radio": "lorawan-dr5", "tick_seconds": 60, "broadcast": broadcast}
    plan, found = planned_and_run({"ticks": 800, "network": network, "method": {"thrifty": thrifty}})
    planned, real = (
        RadioCost.named_in(found.scenario, sends) for sends in (plan.traffic.sends, sends_of(found))
    )
    assert planned.sends.largest == real.sends.largest
    assert planned.airtime == pytest.approx(real.airtime, rel=0.1)
    assert planned.peak(60) == pytest.approx(real.peak(60), rel=0.35)


def test_a_long_run_sends_as_a_short_one_goes_on():
    keys = {"ticks": 10**9, "network.send_interval": 4, "fleet.classes": [{}]}
    sends = forecast(make_world(load_scenario("two-class", keys))).traffic.sends
    assert sends.messages.sum() == pytest.approx(20 * 10**9 / 4)


@pytest.mark.parametrize("differing", [{"spread": 0.1}, {"offset_sd": 0.05}])
def test_means_that_differ_within_a_class_limit_the_gain(differing):
    keys = {"fleet.classes": [differing], "fleet.agents": 600, "ticks": 100, "method": {}}
    plan, found = planned_and_run(keys)
    assert 0.6 * plan.reach.gain < found.gain < 1.1 * plan.reach.gain < 6


@pytest.mark.parametrize(
    ("flag", "told"),
    [
        ("--track", "No formula covers tracking"),
        ("--rewire", "No formula covers rewiring"),
        ("--set=fleet.classes=[{walk=0.1},{mean=1}]", "Without --track"),
        ("--set=fleet={classes=[{},{mean=1}],switches=[{tick=9,share=0.1}]}", "Without --track"),
    ],
)
def test_what_no_formula_covers_is_not_forecast(flag, told):
    printed = command("plan", "--set=fleet={classes=[{},{mean=1}]}", flag)
    assert told in printed and "expect an error" not in printed and "once the wrong links" not in printed


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--set=graph.degree=3"], True),
        (["--set=graph.degree=3", "--rewire"], False),
        (["--set=graph.degree=3", "--set=method.algorithm=local"], False),
        (["--set=graph.degree=40"], False),
        (["--set=graph.degree=40", "--set=fleet.classes.1.share=0.005"], False),  # a class of one
    ],
)
def test_rewiring_is_named_if_agents_have_peers_elsewhere(flags, named):
    assert ("--rewire" in command("plan", "two-class", *flags)) == named


def test_all_pairs_in_radio_range_count_in_the_memory():
    keys = {"fleet.agents": 1_000_000, "graph": {"radius": 0.5, "degree": 4}, "method.rewire": True}
    plan = forecast(make_world(load_scenario("two-class", keys)))
    assert plan.memory_bytes > 4 * 0.4e12  # 48% of all pairs are in range
    assert plan.obstacle and plan.reach.most_links == 4


def test_a_thrifty_consensus_is_planned_with_its_own_alpha():
    keys = {"method.algorithm": "c-colme", "graph.degree": 4, "fleet.classes": [{}]}
    plain, thrifty = (
        forecast(make_world(load_scenario("two-class", keys | {"method.thrifty": each}))).reach.gain
        for each in (False, True)
    )
    assert 1 < thrifty < plain / 2
