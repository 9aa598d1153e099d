"""Devices that are joined by real bytes, and given the emulator's readings and losses, do as it does."""

from collections import defaultdict
from operator import attrgetter, itemgetter

import numpy as np
import pytest

import colme_dist
from benchmarks.devices import devices_of, scenario_of, world_of
from colme_dist.world.draws import stream
from tests.naive.fleet import branch, mixed_readings, uniform

COLUMNS = ("estimate", "standard_error", "low", "high")


def run_in_step(scenario, settings, readings):
    """Each column at each tick, and the bytes that each device sent. Each is saved and loaded once."""
    world = world_of(scenario, readings)
    devices, network, graph = devices_of(world, settings), world.scenario.network, world.graph(0)
    key = stream(world.scenario.seed, 0, "network")
    under_way, sent, found = defaultdict(list), [0] * len(devices), []
    for tick, row in enumerate(readings.tolist(), 1):
        for sender, receiver, data in under_way.pop(tick, []):
            devices[receiver].receive(sender, data)
        for a in range(len(devices)):
            if tick == 7 * a + 3:
                devices[a] = colme_dist.Device.load(devices[a].save())
            for to, data in devices[a].step(row[a]):
                sent[a] += len(data)
                for each in graph.peers[graph.start[a] : graph.start[a + 1]].tolist() if to is None else [to]:
                    if not network.loss or uniform(branch(key, a, each, tick), 1) >= network.loss:
                        under_way[tick + 1 + network.delay].append((a, each, data))
            found.append(itemgetter(*COLUMNS)(devices[a].status()))
    assert found[-len(devices) :] == list(map(attrgetter(*COLUMNS), devices))
    assert not any(any(each.dropped.values()) for each in devices)
    return np.moveaxis(np.array(found, float), 1, -1).reshape(-1, len(COLUMNS)), sent


def check(settings, readings, loss=0.0, degree=5):
    scenario = scenario_of(settings, seed=3, graph={"degree": degree}, network={"loss": loss})
    result = colme_dist.run(scenario, data=readings, engine="inline", estimates_every=1)
    quantities = np.atleast_3d(readings).shape[2]
    found, sent = run_in_step(scenario, settings | {"quantities": quantities}, readings)
    expected = result.estimates.select(COLUMNS).to_numpy()
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 * np.nanstd(readings))
    assert sent == result.agents["message_bytes"].to_list()[::quantities]
    return result


@pytest.mark.parametrize("broadcast", [False, True])
@pytest.mark.parametrize("thrifty", [False, True])
@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize("robust", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_they_agree_at_every_tick(robust, track, thrifty, broadcast):
    # Half of all cases, chosen so that any four of the five switches still meet in every way.
    loss, delay = (0.25, 1) if robust ^ track ^ thrifty ^ broadcast else (0, 0)
    settings = {"robust": robust, "track": track, "thrifty": thrifty, "broadcast": broadcast, "delay": delay}
    ticks = check(settings, mixed_readings(agents=12, ticks=140), loss).ticks
    assert 0 < ticks["links"][-1] < ticks["links"][0]


@pytest.mark.slow
@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize(
    ("thrifty", "broadcast", "loss"), [(False, False, 0), (False, True, 0.2), (True, True, 0.2)]
)
def test_they_agree_on_several_quantities(track, thrifty, broadcast, loss):
    rng = np.random.default_rng(1)
    alike, apart = rng.normal(500, 3, (100, 12)), rng.normal(np.arange(12) // 9, 0.5, (100, 12))
    readings = np.stack([alike, mixed_readings(agents=12, ticks=100), apart], axis=2)
    readings[:, :3, 0] = readings[:, 8:10, 2] = readings[::3, 5:, 2] = np.nan
    ticks = check({"track": track, "thrifty": thrifty, "broadcast": broadcast}, readings, loss).ticks
    assert ticks.filter(quantity="3")["cut_mean"].sum() > 0 < ticks["links"][-1]


def test_they_agree_on_whom_to_cut_for_its_tables():
    readings = np.random.default_rng(0).normal(10 * (np.arange(16) == 0), 1, (150, 16))
    result = check({"folds": [], "weighted": False, "depth": 2}, readings, degree=8)
    assert result.ticks["honest_links_cut"].sum() > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"early": False},
        {"early": False, "track": True, "thrifty": True},
        {"reconnect": True, "delta": 0.5, "thrifty": True, "broadcast": True},
        {"depth": 1, "folds": ["mean"], "broadcast": True},
        {"depth": 7, "folds": ["sd"], "weighted": False, "warmup": 4, "early": True},
        {"send_interval": 3, "max_age": 7},
        {"send_interval": 2, "max_age": 15, "thrifty": True, "broadcast": True},
    ],
    ids=str,
)
def test_they_agree_on_other_settings(settings):
    check(settings, mixed_readings(agents=12, ticks=300), loss=0.4)


@pytest.mark.parametrize("track", [False, True])
def test_they_agree_on_odd_readings_far_from_zero(track):
    readings = 101_300 + 40 * mixed_readings(agents=12, ticks=100)
    readings[:, 4], readings[:, 5], readings[50:, 6], readings[30, 7] = 101_300.5, np.nan, 101_280, 102_500
    readings[0, 5] = 101_310
    check({"track": track}, readings)
