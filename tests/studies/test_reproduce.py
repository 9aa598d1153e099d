import math
import re
from pathlib import Path

import polars as pl
import pytest

from colme_dist.output.findings import Findings
from colme_dist.scenario.load import load_scenario
from colme_dist.studies import batch
from colme_dist.studies.paper import claims, peers_page, reproduce, side_by_side
from colme_dist.studies.paper.experiments import EXPERIMENTS
from colme_dist.studies.paper.peers import PeersOutcome
from colme_dist.studies.paper.tolerances import Check, Outcome
from tests.report.pages import small_run
from tests.studies.in_process import command

REDUCED = ["--engine=inline", "--set=fleet.agents=60", "--set=realizations=2", "--set=ticks=1000"]


def outcome_without_runs(overrides):
    scenarios = {
        name: load_scenario(each.preset, overrides | each.keys) for name, each in EXPERIMENTS.items()
    }
    return Outcome(scenarios, {}, {}, overrides)


@pytest.mark.slow
def test_a_reduced_paper_has_every_figure_and_is_not_run_twice(monkeypatch):
    monkeypatch.setattr(reproduce, "PAPER_FORMATS", ("svg",))
    printed = command("reproduce", "--out=paper", *REDUCED)
    page = Path("paper/report.html").read_text()
    assert set(map(int, re.findall(r"<h3>Fig\. (\d+)", page))) == set(range(1, 21))
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    # So small a fleet cannot gain 20 times in most experiments, and the page must not pretend otherwise.
    assert "Not every value is met: 23 of 23 separation times" in printed
    assert "MISSED" in page
    assert "were run with fleet.agents=60" in page
    for name, gain in pl.read_csv("paper/sweep.csv").head(8).select("experiment", "gain").iter_rows():
        assert re.search(rf">{name}</td>.*<td>{gain:.3g}</td></tr>", page)

    monkeypatch.setattr(batch, "run_world", None)
    monkeypatch.setattr(side_by_side, "figure_sections", lambda runs: [])
    again = command("reproduce", "--out=paper", *REDUCED)
    assert "9 done already" in again
    assert again.partition("Expected separation")[2] == printed.partition("Expected separation")[2]
    assert "did not write" in command("sweep", "two-class", "--vary=seed=1", "--out=paper", status=2)


@pytest.mark.slow
def test_the_earlier_papers_reduced(monkeypatch):
    monkeypatch.setattr(reproduce, "PAPER_FORMATS", ("svg",))
    small = ["--engine=inline", "--set=fleet.agents=30", "--set=realizations=1", "--set=ticks=150"]
    printed = command("reproduce", "--peers", "--out=peers", *small)
    runs = pl.read_csv("peers/sweep.csv")
    (folder,) = runs.filter(experiment="Asadi: Oracle, epsilon 0.1")["folder"]
    oracle = pl.read_csv(f"peers/{folder}/agents.csv")
    assert len(oracle) == 30 and oracle["links"].unique().to_list() == [9]
    assert re.search(rf"Oracle +0.1 +6 +{oracle['converged_at'].mean():.3g} ±", printed)
    # So short a run cannot converge, and a mean of those that did would be far too low.
    assert re.search(r"round-robin +0.01 +913 +\d+% never +– +MISSED", printed)
    assert "Not every value is met" in printed
    assert len(list(Path("peers/figures").iterdir())) == 4
    assert "did not write" in command("reproduce", "--out=peers", status=2)


def test_failed_experiments_of_the_earlier_papers_meet_nothing():
    outcome = PeersOutcome({}, {"Galante: B-colME": "No memory."}, {})
    assert outcome.missed == 8
    assert "Galante: B-colME failed. No memory." in peers_page.summarize(outcome)
    assert not any(chart for each in peers_page.peers_page(outcome).sections for chart in each.charts)


def test_failed_experiments_are_named_on_the_page():
    printed = command(
        "reproduce", "--out=paper", "--engine=inline", "--set=fleet.agents=100000000000", status=1
    )
    assert "0 of 8 20× ticks" in printed
    assert "four-class, C failed. This run needs about" in Path("paper/report.html").read_text()


def test_every_separation_time_of_the_paper_is_met():
    times = outcome_without_runs({}).checks["separation times"]
    assert [check.met for check in times] == [True] * 23


def test_another_bound_misses_the_papers_times():
    folds = outcome_without_runs({"method.delta": 0.011}).separations["four-class, B", 1, 4]
    assert [check.met for check in folds.values()] == [False, False, True]


def test_no_depth_is_on_a_theoretical_line_that_its_graph_lacks():
    ring = small_run(graph={"kind": "ring"}, graph__degree=2)
    assert claims._on_theory_from(Findings(ring), load_scenario(ring.info["scenario"]), 1) is None


def test_a_check_is_met_only_within_its_tolerance():
    assert [Check(100, ours, 10).met for ours in (89, 90, 110, 111, None)] == [
        False,
        True,
        True,
        False,
        False,
    ]
    assert [Check(math.inf, ours, 2).met for ours in (math.inf, 1e9, math.nan)] == [True, False, False]


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("method.algorithm=local", "set method.algorithm themselves"),
        ("fleet.classes.1.sd=2", "themselves"),
        ("method={}", "themselves"),
        ("data.path=a.csv", "themselves"),
        ("realisations=2", "Did you mean 'realizations'"),
        ("ticks=0", "ticks"),
    ],
)
def test_bad_input_leaves_no_folder(setting, told):
    assert told in command("reproduce", "--out=paper", "--set", setting, status=2)
    assert not Path("paper").exists()
