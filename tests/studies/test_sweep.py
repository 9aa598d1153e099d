import csv
import os
import signal
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist import InputError
from colme_dist.studies.sweep import ranking
from tests.command import COLME, Background, free_port, wait_for
from tests.studies.in_process import command

SMALL = {"fleet.agents": 30, "ticks": 40}
SMALL_FLAGS = ["two-class", "--set=fleet.agents=30", "--set=ticks=40", "--engine=inline", "--out=out"]


def sweep(vary, **arguments):
    return colme_dist.sweep("two-class", vary, out="out", overrides=SMALL, engine="inline", **arguments)


def written():
    return {path.parent.name: path.stat().st_mtime_ns for path in Path("out/points").glob("*/run.json")}


def test_a_row_holds_what_the_run_alone_gives(no_sweep_report):
    table = sweep({"method.depth": [1, 2], "seed": [3, 4]})
    alone = colme_dist.run("two-class", overrides=SMALL | {"method.depth": 2, "seed": 3}, engine="inline")
    row = table.row(2, named=True)
    assert (row["method.depth"], row["seed"], row["mse"]) == (2, 3, alone.ticks["mse"][-1])
    assert row["bytes_per_agent_tick"] == pytest.approx(alone.info["message_bytes"] / 30 / 40)
    assert colme_dist.load(Path("out", row["folder"])).agents["estimate"].equals(alone.agents["estimate"])
    assert pl.read_csv("out/sweep.csv", schema=table.schema).equals(table)


@pytest.mark.parametrize(
    ("key", "values", "early"),
    [
        ("early", [True, False], [True, False]),
        ("shrink", [True, False], [True, False]),
        ("rule", ["calibrated", "intervals"], [True, False]),
        ("warmup", [10, 20], [False, False]),
    ],
)
def test_early_follows_the_key_that_is_varied(no_sweep_report, key, values, early):
    scenario = {"ticks": 8, "fleet": {"agents": 100, "classes": [{}]}}
    table = colme_dist.sweep(scenario, {f"method.{key}": values}, out="out", engine="inline")
    runs = [colme_dist.load(Path("out", folder)) for folder in table["folder"].unique(maintain_order=True)]
    assert [run.info["scenario"]["method"]["early"] for run in runs] == early
    assert (table["gain"][0] > 2) == early[0]


@pytest.mark.slow
def test_a_failed_point_is_a_row_and_its_text_stays_text():
    vary = ["--vary=method.bound=laplace,gaussian,<script>,=1+1", "--vary=realizations=1,2"]
    assert "4 invalid, 4 to run" in command("sweep", *SMALL_FLAGS, *vary)
    with Path("out/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["done"] * 4 + ["failed"] * 4
    assert rows[-1]["method.bound"] == "'=1+1"
    assert "laplace" in rows[-1]["error"]
    page = Path("out/report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert {"gain-by-1", "gain-by-2", "mse"} <= {path.stem for path in Path("out/figures").glob("*.pdf")}


def test_a_sweep_whose_points_all_fail_exits_with_1():
    printed = command("sweep", "benchmark", "--vary=fleet.agents=100000000000", *SMALL_FLAGS[3:], status=1)
    assert "This run needs about" in printed
    assert "Every point failed" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--vary=seed=1,2"], "At tick 40, collaboration"),
        (["--vary=fleet.classes.1.walk=0.1,0.2"], "Over ticks 11 to 40, collaboration"),
        (["--vary=fleet.classes.1.walk=0,0.2"], " Collaboration helped"),
    ],
)
def test_the_headline_says_which_ticks_were_judged(no_sweep_report, flags, told):
    assert told in command("sweep", *SMALL_FLAGS, *flags)


def test_a_gain_on_recorded_readings_comes_with_its_interval(no_sweep_report):
    readings = np.random.default_rng(0).normal(size=(40, 8))
    table = colme_dist.sweep("two-class", {"seed": [1]}, data=readings, out="out", engine="inline")
    for high, told in [(9.0, "(95% interval 2 to 9)"), (np.inf, "(with 95% confidence, at least 2)")]:
        assert (
            told
            in ranking.points(table.with_columns(unseen_gain_low=2.0, unseen_gain_high=high), Path())["Best"]
        )


def test_only_what_is_new_or_damaged_runs_again(no_sweep_report):
    first = sweep({"seed": [1, 2, 3]})
    before, (kept, cut_short, unfinished) = written(), (Path("out", each) for each in first["folder"])
    os.truncate(cut_short / "ticks.csv", 1000)
    (unfinished / "run.json").unlink()
    again = sweep({"seed": [1, 2, 3, 4]})
    assert [name for name, time in written().items() if before.get(name) == time] == [kept.name]
    assert again["mse"].head(3).equals(first["mse"])
    assert again["mse"].n_unique() == 4


def test_changed_readings_do_not_pass_for_the_old_ones(no_sweep_report):
    readings = np.random.default_rng(0).normal(size=(40, 8))
    errors = [
        colme_dist.sweep("two-class", {"method.depth": [0]}, data=data, out="out", engine="inline")["mse"][0]
        for data in (readings, 2 * readings, readings)
    ]
    assert errors == pytest.approx([errors[0], 4 * errors[0], errors[0]])
    assert len(written()) == 2


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ([], "something to vary"),
        (["--vary=method.depth=98,99"], "No point of this sweep can run"),
        (["--vary=seed=1", "--set=sede=1"], "Did you mean 'seed'"),
        (["--vary=seed=1", "--address=auto"], "joins no cluster"),
    ],
)
def test_bad_input_leaves_no_folder(arguments, told):
    assert told in command("sweep", *SMALL_FLAGS, *arguments, status=2)
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["run.json", "report.html", "sweep.csv", "sweep.json"])
def test_other_results_are_left_alone(name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    with pytest.raises(InputError, match="Choose another --out"):
        sweep({"seed": [1]})
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {name: "mine"}


@pytest.mark.slow
def test_ctrl_c_on_ray_keeps_what_is_done_and_leaves_no_process(no_sweep_report, capsys):
    port, keys = free_port(), ["--set=fleet.agents=30", "--vary=ticks=40,2000000,3000000"]
    with Background([*COLME, "sweep", "two-class", *keys, "--out=out", f"--metrics-port={port}"]) as running:
        wait_for(lambda: "[1/3]" in running.printed or running.process.poll() is not None)
        with urlopen(f"http://127.0.0.1:{port}/metrics") as reply:
            metrics = reply.read().decode()
        assert len(running.family()) > 3
        os.killpg(running.process.pid, signal.SIGINT)  # as a terminal does
        assert running.process.wait(60) == 130
        wait_for(lambda: not running.family(), 20)
        assert "the same command goes on" in running.printed
        assert "Traceback" not in running.printed
    assert 'colme_sweep_points{status="done"} 1' in metrics
    assert "colme_tick" not in metrics  # it would jump from point to point
    assert pl.read_csv("out/sweep.csv")["status"].to_list() == ["done", "pending", "pending"]

    table = sweep({"seed": [0]}, progress=True)
    assert "1 done already" in capsys.readouterr().err
    assert table["mse"][0] == colme_dist.run("two-class", overrides=SMALL, engine="inline").ticks["mse"][-1]
