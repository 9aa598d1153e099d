import json
import os
import resource
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest

import colme_dist
from colme_dist.runtime import schedule
from colme_dist.runtime.checkpoints import checkpoint
from colme_dist.runtime.coordinator import MOST_RETRIES
from colme_dist.runtime.engine import InlineEngine, ShardLost
from tests.runtime.test_placement import LOSSY, assert_same

FLEET = {"ticks": 120, "fleet.agents": 24, "graph.degree": 4, "realizations": 2, "method.bound": "gaussian"}
FAULTY = {"faults": {"faulty": 0.2, "faulty_from": 30, "missed": 0.1}, "fleet.classes.1.autocorrelation": 0.5}
pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def at_tick(monkeypatch):
    """Have something happen when the inline shards are first granted a tick beyond the one given."""

    def arrange(tick, action, times=1):
        advance, left = InlineEngine.advance, [times]

        def watched(self, grants, expected_seconds):
            reports = advance(self, grants, expected_seconds)

            def later():
                if self._hosts[0]._shards[0].tick >= tick and left[0]:
                    left[0] -= 1
                    action()
                return reports()

            return later

        monkeypatch.setattr(InlineEngine, "advance", watched)

    return arrange


@pytest.fixture(scope="module")
def undisturbed():
    return colme_dist.run("four-class", overrides=FLEET, engine="inline")


def interrupt():
    os.kill(os.getpid(), signal.SIGINT)


def lose_a_shard():
    raise ShardLost("shard 0 died")


def interrupted_run(at_tick, scenario="four-class", **arguments):
    at_tick(40, interrupt)
    with pytest.raises(KeyboardInterrupt):
        colme_dist.run(scenario, engine="inline", shards=3, out="run", checkpoint_every=20, **arguments)
    stopped = colme_dist.load("run")
    assert stopped.info["status"] == "interrupted"
    assert stopped.info["ticks"] == stopped.ticks["tick"].max() == 60
    return sorted(Path("run/checkpoints").iterdir())


@pytest.mark.parametrize(
    "extra",
    [
        {"method.sigma": "neighbourhood", "method.weighted": True, "realizations": 2, **FAULTY},
        {"method.algorithm": "c-colme", "method.weighted": True, **LOSSY},
        {"method.algorithm": "colme", "method.reconnect": False},
        {"method.algorithm": "local"},
        {"method.reconnect": False, "method.delta": 0.2},
        {"method.reconnect": False, **LOSSY},
        {"method": {}, "realizations": 2, **LOSSY},
        {"method": {"algorithm": "c-colme"}, **FAULTY},
        {"method": {}, "network": {"send_interval": 3, "loss": 0.5, "delay": 4}},
        {"method": {"rewire": True, "delta": 0.5}, **LOSSY},
        {"method": {"rewire": True, "delta": 0.5, "algorithm": "c-colme", "reconnect": True}},
        {"method": {"thrifty": True, "rewire": True, "delta": 0.5}, **LOSSY, "network.broadcast": True},
        {"method": {"track": True}},
        {"method": {"track": True, "thrifty": True}, **FAULTY, **LOSSY},
    ],
    ids=range(14),
)
def test_a_resumed_run_equals_an_undisturbed_one(at_tick, extra):
    overrides = FLEET | {"realizations": 1} | extra
    undisturbed = colme_dist.run("four-class", overrides=overrides, engine="inline")
    interrupted_run(at_tick, overrides=overrides)
    colme_dist.resume("run", engine="inline", shards=2)
    assert_same(colme_dist.load("run"), undisturbed)
    assert colme_dist.load("run").info["message_bytes"] == undisturbed.info["message_bytes"]


@pytest.mark.parametrize("damage", ["flip", "cut", "empty", "both"])
def test_a_damaged_checkpoint_falls_back(at_tick, damage, capsys, undisturbed):
    older, newer = interrupted_run(at_tick, overrides=FLEET)
    raw = bytearray(newer.read_bytes())
    raw[raw.index(b"\x93NUMPY", len(raw) // 2) + 130] ^= 1
    newer.write_bytes({"cut": raw[:-100], "empty": b""}.get(damage, raw))
    if damage == "both":
        older.write_bytes(raw)
    assert_same(colme_dist.resume("run", engine="inline", progress=True), undisturbed)
    said = capsys.readouterr().err
    assert f"{newer.name} is damaged" in said
    assert ("checkpoint at tick 40" in said) == (damage != "both")


def test_a_checkpoint_has_a_version_and_no_pickle(at_tick):
    path = interrupted_run(at_tick, overrides=FLEET | LOSSY)[-1]
    with np.load(path, allow_pickle=False) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes())
    assert header["format"] == checkpoint.FORMAT
    assert len(arrays) == len(zipfile.ZipFile(path).namelist())
    arrays["header"] = np.frombuffer(json.dumps(header | {"format": 99}).encode(), np.uint8)
    np.savez(path, **arrays)
    with pytest.raises(colme_dist.InputError, match=r"format 99.*Upgrade"):
        colme_dist.resume("run", engine="inline")


def test_changed_data_is_refused_and_moved_data_is_not(at_tick):
    readings = np.random.default_rng(0).normal(size=(120, 3)).round(3)
    text = "tick,a,b,c\n" + "".join(f"{tick},{a},{b},{c}\n" for tick, (a, b, c) in enumerate(readings))
    Path("log.csv").write_text(text)
    interrupted_run(at_tick, None, data="log.csv")
    Path("log.csv").write_text(text[:-1] + "1\n")
    with pytest.raises(colme_dist.InputError, match=r"log\.csv has changed"):
        colme_dist.resume("run", engine="inline")
    Path("moved.csv").write_text(text)
    assert_same(
        colme_dist.resume("run", engine="inline", data="moved.csv"),
        colme_dist.run(data="moved.csv", engine="inline"),
    )


def test_an_edited_scenario_is_refused(at_tick):
    interrupted_run(at_tick, overrides=FLEET)
    Path("run/run.json").write_text(Path("run/run.json").read_text().replace('"seed": 0', '"seed": 1'))
    with pytest.raises(colme_dist.InputError, match="another run or scenario"):
        colme_dist.resume("run", engine="inline")


class Smoothing(colme_dist.Algorithm):
    message_size = memory_size = 1

    def step(self, agent):
        agent.memory[0] += 0.1 * (agent.reading - agent.memory[0])
        agent.message[:] = agent.memory
        return (agent.memory[0] + agent.weights @ agent.received[:, 0]) / (1 + agent.weights.sum())


def test_a_users_algorithm_resumes_with_its_memory(at_tick):
    interrupted_run(at_tick, overrides=FLEET, algorithm=Smoothing())
    with pytest.raises(colme_dist.InputError, match="algorithm=Smoothing"):
        colme_dist.resume("run", engine="inline")
    undisturbed = colme_dist.run("four-class", overrides=FLEET, engine="inline", algorithm=Smoothing())
    assert_same(colme_dist.resume("run", engine="inline", algorithm=Smoothing()), undisturbed)


@pytest.mark.parametrize("out", [None, "run"])
def test_a_lost_shard_costs_nothing(at_tick, out, undisturbed):
    at_tick(5, lose_a_shard, times=MOST_RETRIES)
    result = colme_dist.run("four-class", overrides=FLEET, engine="inline", out=out, checkpoint_every=4)
    assert_same(result, undisturbed)
    assert result.info["recoveries"] == MOST_RETRIES


def test_retries_are_bounded(at_tick):
    at_tick(40, lose_a_shard, times=100)
    with pytest.raises(colme_dist.ColmeError, match=f"After {MOST_RETRIES} recoveries, shard 0 died"):
        colme_dist.run("four-class", overrides=FLEET, engine="inline", out="run", checkpoint_every=20)
    failed = colme_dist.load("run")
    assert (failed.info["status"], len(failed.ticks)) == ("failed", 80)


def test_long_runs_take_checkpoints_by_themselves(at_tick, monkeypatch):
    monkeypatch.setattr(schedule, "AUTOSAVE_SECONDS", 0.05)
    seen = []
    at_tick(0, lambda: seen.extend(Path("run").glob("checkpoints/*")), times=1000)
    colme_dist.run("four-class", overrides=FLEET | {"ticks": 400}, engine="inline", out="run", pace=400)
    assert seen
    assert not Path("run/checkpoints").exists()


def test_a_full_disk_spoils_nothing(at_tick):
    undisturbed = colme_dist.run("four-class", overrides=FLEET | LOSSY, engine="inline")
    before = {path: path.read_bytes() for path in interrupted_run(at_tick, overrides=FLEET | LOSSY)}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (min(map(len, before.values())) // 2, limits[1]))
    try:
        with pytest.raises(colme_dist.ColmeError, match="the disk is full"):
            colme_dist.resume("run", engine="inline")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path: path.read_bytes() for path in Path("run/checkpoints").iterdir()} == before
    assert_same(colme_dist.resume("run", engine="inline"), undisturbed)
