import os
import shutil
import signal
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist import InputError
from tests.command import COLME, Background, wait_for

pytestmark = pytest.mark.usefixtures("no_report")
SMALL = {"fleet.agents": 30, "ticks": 60, "realizations": 2}


def run(ticks=60, **arguments):
    return colme_dist.run("two-class", overrides=SMALL | {"ticks": ticks}, engine="inline", **arguments)


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr("colme_dist.output.estimates._PART_ROWS", 100)


def test_each_kept_tick_is_what_a_run_that_ends_there_gives():
    kept = run(estimates_every=7).estimates
    assert kept.columns == ["realization", "tick", "agent", "estimate", "standard_error", "low", "high"]
    assert kept["tick"].unique(maintain_order=True).to_list() == list(range(7, 61, 7))
    at_21 = kept.filter(tick=21).drop("tick")
    assert at_21.equals(run(ticks=21).agents[at_21.columns])


def test_placement_and_a_folder_change_nothing():
    in_memory = run(estimates_every=1).estimates
    for shards in (1, 3):
        assert run(estimates_every=1, shards=shards, out=f"[{shards}]").estimates.equals(in_memory)
        assert colme_dist.load(f"[{shards}]").estimates.equals(in_memory)
    assert Path("[1]/estimates.parquet").read_bytes() == Path("[3]/estimates.parquet").read_bytes()
    assert not Path("[1]/estimates.parts").exists()


def test_agents_keep_their_names_and_have_no_estimate_before_a_reading():
    readings = pl.DataFrame({"=a": [None, 2.0], "007": [5.0, 7.0]})
    kept = colme_dist.run(
        {"method": {"algorithm": "local"}}, data=readings, engine="inline", estimates_every=1
    )
    assert set(kept.estimates["tick", "agent", "estimate"].rows()) == {
        *[(1, "=a", None), (2, "=a", 2.0), (1, "007", 5.0), (2, "007", 6.0)]
    }


def test_a_run_that_keeps_none_leaves_none_of_the_run_it_replaces():
    assert run(estimates_every=100, out="run").estimates.is_empty()
    assert run(out="run", overwrite=True).estimates is None
    assert not list(Path("run").glob("estimates*"))


@pytest.mark.parametrize("every", [0, -1, 1.5])
def test_the_interval_is_a_whole_number_of_ticks(every):
    with pytest.raises(InputError, match="--estimates-every cannot be"):
        run(estimates_every=every)


class Stopping(colme_dist.Algorithm):
    def step(self, agent):
        if agent.tick == 35 and not Path("stopped").exists():
            Path("stopped").touch()
            os.kill(os.getpid(), signal.SIGINT)
        return agent.mean + np.sin(agent.tick)


def test_a_resume_from_an_older_checkpoint_repeats_no_row_and_a_gap_is_refused():
    with pytest.raises(KeyboardInterrupt):
        run(estimates_every=3, out="run", algorithm=Stopping(), checkpoint_every=10)
    max(Path("run/checkpoints").iterdir()).unlink()
    shutil.copytree("run", "lacking", ignore=shutil.ignore_patterns("estimates*"))
    resumed = colme_dist.resume("run", algorithm=Stopping(), engine="inline")
    assert resumed.estimates.equals(run(estimates_every=3, algorithm=Stopping()).estimates)
    with pytest.raises(InputError, match="lacks the estimates from tick 3"):
        colme_dist.resume("lacking", algorithm=Stopping(), engine="inline")


def test_a_damaged_file_is_named():
    run(estimates_every=1, out="run")
    os.truncate("run/estimates.parquet", 500)
    with pytest.raises(InputError, match="Cannot read the estimates in run"):
        colme_dist.load("run")


@pytest.mark.slow
def test_they_survive_a_kill():
    keys = [f"--set={key}={value}" for key, value in (SMALL | {"ticks": 3000}).items()]
    flags = ["--engine=inline", "--out=run", "--estimates-every=7", "--checkpoint-every=50", "--pace=50"]
    with Background([*COLME, "run", "two-class", *keys, *flags]):
        wait_for(lambda: list(Path("run/checkpoints").glob("tick-*")))
    whole = run(ticks=3000, estimates_every=7).estimates
    killed = colme_dist.load("run").estimates
    assert 49 <= killed["tick"].max() < 2996
    assert killed.equals(whole.head(len(killed)))
    assert colme_dist.resume("run", engine="inline", shards=2, checkpoint_every=0).estimates.equals(whole)
