"""The command: its main job, and what it says to bad input."""

import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from typer.main import get_command

from colme_dist.cli import app, main
from tests.command import COLME, colme
from tests.needs import shared

TINY = ["two-class", "--engine", "inline", "--set", "ticks=20", "--set", "fleet.agents=30"]


@pytest.fixture
def run(monkeypatch, capsys, no_report):
    """The command in this process: its exit status, and what it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["colme", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, " ".join("".join(capsys.readouterr()).split())

    return run


def test_the_main_job_on_ray_with_a_long_tmpdir(tmp_path):
    long = tmp_path / ("t" * 150)
    long.mkdir()
    printed = colme("run", "four-class", env={"TMPDIR": str(long)})
    assert "Starting Ray" in printed and "on 1 Ray shard" in printed and "tick 2,500/2,500" in printed
    assert "runs/four-class/report.html" in printed and "INFO" not in printed

    info = json.loads(Path("runs/four-class/run.json").read_text())
    assert (info["format"], info["status"], info["agents"], info["ticks"]) == (1, "done", 1000, 2500)
    assert min(info[key] for key in ("setup_seconds", "tick_seconds", "message_bytes")) > 0
    last = pl.read_csv("runs/four-class/ticks.csv").row(-1, named=True)
    assert last["mse_local"] > 20 * last["mse"] and last["wrong_links"] < 0.01


@pytest.mark.slow
def test_a_real_sensor_file_on_ray():
    columns = ["--agent-column", "numer_sta", "--time-column", "date", "--value-column", "t"]
    colme("run", "--data", shared("data/molene_hourly.csv.gz"), *columns, "--shards", 2, "--out", "run")
    agents = pl.read_csv("run/agents.csv")
    assert (len(agents), agents["readings"].sum()) == (51, 37_570)
    assert agents.filter(agent=22016001)["local_mean"].item() == pytest.approx(281.651747, abs=1e-6)


def test_help_imports_nothing_heavy():
    commands = ["", *get_command(app).commands]
    script = f"""
from colme_dist.cli import app
for command in {commands}:
    app([*command.split(), "--help"], "colme", standalone_mode=False)
"""
    python = [sys.executable, "-X", "importtime", "-c", script]
    done = subprocess.run(python, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert done.stdout.count("Usage: colme") == len(commands) and "typer" in imported
    assert not imported & {"ray", "numba", "polars", "matplotlib", "scipy"}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "Name a scenario"),
        (["four-clas"], "Did you mean 'four-class'?"),
        (["two-class", "--set", "method.detph=3"], "Did you mean 'depth'?"),
        (["two-class", "--set", "method.delta=2"], "method.delta"),
        (["two-class", "--set", "ticks"], "not KEY=VALUE"),
        (["two-class", "--set", "graph.degree=200"], "Set graph.degree to 199 or less"),
        (["two-class", "--set", "graph.path=edges.csv"], "nobody"),
        (["two-class", "--set", "fleet.agents=2000000000"], "GB of memory"),
        (["two-class", "--set", "fleet.agents=9000", "--set", "method.algorithm=colme"], "at most 5,000"),
        (["two-class", "--engine", "inline", "--shards", "201"], "Use --shards 200 or fewer"),
        (["two-class", "--set", "fleet.classes.1.distribution=normal"], "Did you mean 'gaussian'?"),
        (["two-class", "--set", "faults.offset=1e200"], "1e+60"),
        (["two-class", "--set", f"method.warmup={10**20}"], "method.warmup cannot be"),
        (["two-class", "--shards", "0"], "--shards cannot be 0"),
        (["two-class", "--pace", "nan"], "--pace cannot be nan"),
        (["two-class", "--engine", "inline", "--address", "auto"], "Drop --address"),
        (["two-class", "--out", "edges.csv"], "Cannot use edges.csv as a run folder"),
        (["--data", "absent.csv"], "absent.csv"),
        (["--data", "log.csv", "--value-column", "heat"], "temperature"),
        (["log.csv"], "pass it with --data"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(run, arguments, said):
    Path("edges.csv").write_text("source,target\n0,1\n1,nobody\n")
    Path("log.csv").write_text("device,time,temperature\na,1,20.5\na,2,20.7\n")
    status, printed = run("run", *arguments)
    assert status == 2 and said in printed
    assert sorted(path.name for path in Path().iterdir()) == ["edges.csv", "log.csv"]


def test_a_busy_port_is_refused(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, printed = run("run", *TINY, "--metrics-port", taken.getsockname()[1], "--out", "a/b/c")
    assert status == 2 and "--metrics-port" in printed
    assert not Path("a").exists()


def test_results_are_overwritten_only_when_asked(run):
    assert run("run", *TINY)[0] == run("run", *TINY, "--set", "seed=1")[0] == 0
    first, second = (Path("runs", name, "agents.csv") for name in ("two-class", "two-class-2"))
    kept = first.read_bytes()
    assert kept != second.read_bytes()

    again = ["run", *TINY, "--set", "seed=1", "--out", first.parent]
    status, printed = run(*again)
    assert status == 2 and "--overwrite" in printed
    assert run(*again, "--overwrite", "--shards", 31)[0] == 2
    assert first.read_bytes() == kept
    assert run(*again, "--overwrite")[0] == 0
    assert first.read_bytes() == second.read_bytes()


def test_a_users_own_files_are_never_overwritten(run):
    Path("thesis/figures").mkdir(parents=True)
    Path("thesis/figures/plot.png").touch()
    status, printed = run("run", *TINY, "--out", "thesis", "--overwrite")
    assert status == 2 and "would replace its figures" in printed
    assert Path("thesis/figures/plot.png").exists()


def status_with_no_reader(ends, *arguments):
    reader, writer = ends
    os.close(reader)
    with os.fdopen(writer, "wb") as gone:
        return subprocess.run([*COLME, *arguments], stdout=gone, stderr=gone, check=False).returncode


@pytest.mark.slow
@pytest.mark.parametrize("connect", [os.pipe, os.openpty])
def test_a_closed_pipe_or_terminal_costs_a_run_nothing(connect):
    assert status_with_no_reader(connect(), "run", *TINY, "--out", "run") == 0
    assert Path("run/report.html").exists()


def test_a_closed_terminal_changes_no_exit_status():
    assert status_with_no_reader(os.openpty(), "run") == 2


def test_a_terminal_with_ascii_only():
    assert "1?2" in colme("plan", "two-class", env={"PYTHONIOENCODING": "ascii"})


def test_a_small_fleet_is_linked_as_fully_as_it_allows(run):
    Path("small.toml").write_text("ticks = 5\n[fleet]\nagents = 4\nclasses = [{ mean = 0 }]\n")
    status, printed = run("run", "small.toml", "--engine", "inline")
    assert status == 0 and "every agent is linked to every other" in printed
    assert pl.read_csv("runs/small/agents.csv")["links"].to_list() == [3] * 4


def test_resuming_what_is_no_run(run):
    status, printed = run("resume", "absent")
    assert status == 2 and "not a run folder" in printed
    assert not Path("absent").exists()
