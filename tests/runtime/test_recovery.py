"""Real failures of the emulator itself."""

import os
import signal
import threading
from pathlib import Path

import pytest

import colme_dist
from tests.chaos import actors_of, survive, ticks_done
from tests.cluster import Cluster
from tests.command import COLME, Background, colme, wait_for
from tests.trial import FEATURES, Trial, combinable

pytestmark = [pytest.mark.usefixtures("no_report"), pytest.mark.slow]


def test_killing_a_node_and_the_coordinator_on_a_cluster():
    with Cluster(workers=2) as cluster:
        survive(Trial(), ["node", "coordinator"], seed=2, cluster=cluster)


def test_all_that_can_be_combined_survives_kills():
    result = colme_dist.load(survive(Trial(combinable(FEATURES)), ["actor", "checkpoint"], seed=3).folder)
    info, ticks, agents = result.info, result.ticks.filter(quantity="2"), result.agents
    method = info["scenario"]["method"]
    assert all(method[key] for key in ("early", "track", "rewire", "thrifty", "robust"))
    assert info["engine"] == "ray" and info["messages_lost"] > 0
    assert ticks.filter(ticks["tick"] > 400)["links_made"].sum() > 0  # still rewiring after the kills
    assert info["messages"] < 30 * len(ticks)  # and most of the 60 agents are silent at a tick
    assert agents["readings"].max() < 0.6 * info["ticks"]
    for column in ("believed_by", "health", "converged_at"):
        assert agents[column].n_unique() > 1, column


def test_ctrl_c_keeps_the_ticks_done_and_leaves_no_process():
    with Background([*COLME, "run", "two-class", "--shards", 2, "--pace", 100, "--out", "run"]) as run:
        wait_for(lambda: ticks_done(Path("run")) > 20)
        assert len(actors_of(run)) == 2
        os.killpg(run.process.pid, signal.SIGINT)  # as a terminal does
        assert run.process.wait(60) == 130, run.printed
        assert "colme resume run" in run.printed and "Traceback" not in run.printed
        wait_for(lambda: not run.family(), 10)
    stopped = colme_dist.load("run")
    assert stopped.info["status"] == "interrupted"
    assert 20 < stopped.info["ticks"] == len(stopped.ticks) < 2500 and len(stopped.agents) == 200

    assert f"checkpoint at tick {stopped.info['ticks']:,}" in colme("resume", "run", "--engine", "inline")
    assert colme_dist.load("run").agents.equals(colme_dist.run("two-class", engine="inline").agents)


class Hangs(colme_dist.Algorithm):
    """One agent blocks for good, the first time that it gets to tick 5."""

    def __init__(self, mark):
        self.mark = mark

    def step(self, agent):
        if agent.tick == 5 and agent.mean > 50 and not self.mark.exists():
            self.mark.touch()
            threading.Event().wait()
        return agent.mean


def test_a_shard_that_hangs_is_named_and_replaced(monkeypatch, capfd, tmp_path):
    monkeypatch.setattr("colme_dist.runtime.on_ray.ray_engine.PATIENCE", 4.0)
    data = [[0.0, 1.0, 2.0, 100.0]] * 10
    result = colme_dist.run(data=data, algorithm=Hangs(tmp_path / "mark"), shards=2, progress=True)
    printed = " ".join("".join(capfd.readouterr()).split())
    assert "shard 1 on" in printed and "stopped answering" in printed and "shard 0 on" not in printed
    assert result.info["recoveries"] == 1
    assert result.agents["estimate"].to_list() == data[0]
