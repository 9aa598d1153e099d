"""Fleets of device processes, with no coordinator. `pytest -m slow -n0 -s` prints their gains."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import colme_dist
from tests.command import isolated
from tests.devices import namespaces
from tests.devices.fleet import Devices, by_readings, exported, free_ports, gain, two_classes
from tests.live.broker import Broker
from tests.needs import ROOT, program

pytestmark = pytest.mark.slow
AGENTS, TICKS = 30, 120


@pytest.mark.parametrize(
    ("via", "thrifty"),
    [("udp", False), ("udp", True), ("mqtt", False)],
    ids=["udp", "thrifty broadcast", "mqtt"],
)
def test_thirty_devices_gain_as_the_emulator_does(via, thrifty):
    means, readings = two_classes(AGENTS, TICKS, seed=5)
    names = [f"d{k:02}" for k in range(AGENTS)]
    pl.DataFrame(readings, names).write_csv("readings.csv")
    scenario = {
        "data": {"path": "readings.csv", "wide": True},
        "graph": {"degree": 10},
        "method": {"thrifty": thrifty},
        "network": {"tick_seconds": 0.1 if thrifty else 0.15, "broadcast": thrifty},
    }
    emulated = colme_dist.run(scenario, engine="inline", estimates_every=1)
    exported(scenario | {"real": {"agents": dict(zip(names, free_ports(AGENTS), strict=True))}})
    micro = [via == "udp" and k % 4 < 2 and k < AGENTS - 1 for k in range(AGENTS)]
    with Devices() as devices:
        flags = ["--via=mqtt", f"--mqtt={devices.enter_context(Broker()).url}"] if via == "mqtt" else []
        fleet = [
            devices.main(name, readings[:, k], micro=True) if micro[k] else devices.from_export(name, *flags)
            for k, name in enumerate(names)
        ]
        for each in fleet:
            each.until(lambda status: status["links"] == 10)
        Path("go").touch()
        for k in np.flatnonzero(np.logical_not(micro)):
            fleet[k].feed(readings[:, k])
        last = [each.until(lambda status: status["readings"] == TICKS) for each in fleet]
    ours = gain(np.transpose([by_readings(each, TICKS) for each in fleet]), readings, means)
    theirs = gain(emulated.estimates["estimate"].to_numpy().reshape(TICKS, AGENTS), readings, means)
    print(f"{sum(micro)} on MicroPython, by {via}: a gain of {ours:.1f}, and the emulator's is {theirs:.1f}")
    assert ours > theirs / 2 > 2
    assert sum(status["links"] for status in last) == pytest.approx(emulated.agents["links"].sum(), rel=0.1)
    assert [status["estimate"] for status in last] == pytest.approx(means, abs=0.3)


def test_they_recover_from_loss_a_partition_and_a_kill():
    program("iptables")
    command = isolated(sys.executable, "-m", namespaces.__name__)
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, timeout=400
    )
    assert done.returncode == 0, done.stderr.decode()
    found, (_, readings) = json.loads(done.stdout), two_classes(namespaces.AGENTS, namespaces.TICKS, seed=3)
    assert (
        found["killed"]["readings"] - 30 <= found["restarted"]["readings"]
        and found["restarted"]["links"] == 1
    )
    alone = readings.mean(axis=0)
    assert [status["local_mean"] for status in found["end"]] == pytest.approx(alone, abs=1e-9)
    pooled = np.tile([alone[::2].mean(), alone[1::2].mean()], 4)
    misses = [
        np.square([each[name] for each in found["end"]] - pooled).sum() for name in ("estimate", "local_mean")
    ]
    assert misses[0] < misses[1] / 3
    assert found["end"][0]["received"] < 0.9 * 3 * (found["end"][0]["tick"] - found["restarted"]["tick"])
