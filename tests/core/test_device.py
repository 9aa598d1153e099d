"""One device, or a few: what it refuses, and what it copes with."""

import math
import struct
import tracemalloc
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.fuzz_device import fuzz
from colme_dist import Device
from colme_dist.core.device.settings import completed
from colme_dist.scenario.method import Method
from colme_dist.scenario.network import Network
from tests.needs import ROOT

FORMS = [{}, {"thrifty": True}, {"broadcast": True}, {"thrifty": True, "broadcast": True}, {"track": True}]
forms = pytest.mark.parametrize("settings", FORMS, ids=str)


def answers(device):
    return device.estimate, device.standard_error, device.low, device.high


def clique(count, settings):
    return [Device(a, [b for b in range(count) if b != a], settings) for a in range(count)]


def run(devices, readings):
    """Returns the last message that device 0 had from device 1."""
    last = None
    for row in readings.tolist():
        sent = [(each.id, *message) for each, x in zip(devices, row, strict=True) for message in each.step(x)]
        for sender, to, data in sent:
            for each in devices:
                if each.id != sender and to in (None, each.id):
                    each.receive(sender, data)
                    last = data if (sender, each.id) == (1, 0) else last
    return last


def noise(ticks, count, seed=0):
    return np.random.default_rng(seed).normal(20, 1, (ticks, count))


def dropped(device):
    return {reason: count for reason, count in device.dropped.items() if count}


def test_a_device_alone_has_its_own_mean():
    device = Device("hall", [])
    assert device.step(None) == [] and answers(device) == (None,) * 4
    for reading in (1, 2.0, math.nan, math.inf, 10**400, np.float32(6)):
        device.step(reading)
    assert device.estimate == pytest.approx(3) and device.low < 1 and device.high > 6


@pytest.mark.parametrize(
    "keys", [{}, {"track": True}, {"warmup": 5}, {"folds": ["sd"], "reconnect": True}], ids=str
)
def test_its_settings_mean_what_a_scenarios_do(keys):
    scenario = Method(**keys).model_dump() | Network().model_dump() | {"quantities": 1, "robust": True}
    assert completed(keys) == {key: scenario[key] for key in completed(keys)}
    assert completed(Method(**keys, robust=True).model_dump(mode="json")) == completed(keys)


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": "c-colme"},
        {"rule": "intervals"},
        {"rewire": True},
        {"shrink": False},
        {"sigma": 2},
        {"trak": True},
        {"depth": 0},
        {"depth": True},
        {"delta": 1.0},
        {"thrifty": "yes"},
        {"folds": "mean"},
        {"track": True, "delta": 0.1},
        {"delay": 3, "max_age": 3},
    ],
    ids=str,
)
def test_it_refuses_other_settings_by_name(settings):
    with pytest.raises(ValueError, match=f"'{list(settings)[-1]}'"):
        Device("hall", ["attic"], settings)


@pytest.mark.parametrize("neighbours", ["attic", ["hall"], ["1", 1], [None], range(2)], ids=str)
def test_it_refuses_neighbours_that_are_no_list_of_others(neighbours):
    with pytest.raises(ValueError, match="neighbours"):
        Device("hall", neighbours)


@forms
def test_it_counts_and_drops_what_it_cannot_use(settings):
    devices = clique(4, settings)
    data, device = run(devices, noise(30, 4)), devices[0]
    twin = Device.load(device.save())
    for sender, bad in [
        ("nobody", data),
        ([], data),
        (1, None),
        (1, "text"),
        (1, b""),
        (1, data[:20]),
        (1, data),
    ]:
        device.receive(sender, bad)
    for other in (
        {"depth": 2},
        {"warmup": 11},
        *({key: not settings.get(key)} for key in ("broadcast", "thrifty")),
    ):
        device.receive(1, Device(1, [0], settings | other).step(20)[0][1])
    assert dropped(device) == {"stranger": 2, "malformed": 4, "stale": 1, "other_settings": 4}
    assert device.step(20) == twin.step(20) and answers(device) == answers(twin)


@pytest.mark.parametrize("settings", [{}, {"track": True}], ids=str)
@pytest.mark.parametrize(
    ("number", "cells"), [(math.nan, slice(None)), (math.inf, slice(None)), (-5, slice(1, 2))]
)
def test_no_impossible_number_of_a_table_gets_in(settings, number, cells):
    devices = clique(4, settings)
    run(devices, noise(30, 4))
    data = devices[1].step(20)[0][1]
    places = range(len(data) - 8 * (21 if settings else 16), len(data), 8)[cells]
    for at in places:
        devices[0].receive(1, data[:at] + struct.pack("<d", number) + data[at + 8 :])
    assert dropped(devices[0]) == {"impossible": len(places)}


@given(st.sampled_from(FORMS), st.binary(max_size=300))
def test_any_bytes_are_dropped_or_refused(settings, data):
    device = Device(0, [1], settings)
    device.receive(1, data)
    assert sum(device.dropped.values()) == 1
    with pytest.raises(ValueError, match="saved device"):
        Device.load(data)


@pytest.mark.parametrize("seed", range(12))
def test_damaged_messages_and_states_do_no_lasting_harm(seed):
    assert fuzz(seed, ticks=40) > 0


@forms
def test_a_neighbour_that_restarts_is_heard_and_answered(settings):
    devices = clique(4, settings)
    run(devices, noise(200, 4))
    saved = devices[1].save()
    run(devices, noise(200, 4, 1))
    for restarted in (Device.load(saved), Device(1, [0, 2, 3], settings)):
        fleet = [Device.load(each.save()) for each in devices]
        fleet[1] = restarted
        run(fleet, noise(8, 4, 2))
        assert dropped(fleet[0]) == {}
        assert restarted.estimate == pytest.approx(fleet[0].estimate, abs=0.25)


@pytest.mark.slow
def test_a_thrifty_newcomer_keeps_the_messages_of_old_neighbours_that_seldom_speak():
    devices = clique(5, {"thrifty": True})
    run(devices[1:], noise(4000, 4))
    readings = noise(400, 5, 1)
    readings[:, 0] = np.nan
    for rows in np.split(readings, 20):
        run(devices, rows)
        assert devices[0].estimate == pytest.approx(20, abs=0.05)


@cache
def saved_by_two_old_devices_and_a_newcomer():
    devices = clique(3, {"thrifty": True})
    run(devices[1:], noise(3500, 2))
    run(devices, noise(5, 3))
    return [each.save() for each in devices]


@pytest.mark.parametrize("lost", [0, 20])
def test_old_thrifty_devices_answer_a_newcomer_that_restarts_or_misses_their_first_words(lost):
    devices = list(map(Device.load, saved_by_two_old_devices_and_a_newcomer()))
    devices[0] = Device(0, [1, 2], {"thrifty": True})
    for _ in range(lost):
        for to, data in devices[0].step(None):
            devices[to].receive(0, data)
        for each in devices[1:]:
            each.step(20)
    run(devices, np.where([True, False, False], np.nan, noise(15 + lost, 3)))
    assert devices[0].estimate == pytest.approx(20, abs=0.05)


@forms
def test_no_message_that_is_cut_off_gets_in(settings):
    device, data = Device(1, [0], settings), Device(0, list(range(1, 21)), settings).step(20)[0][1]
    for end in range(len(data)):
        device.receive(0, data[:end])
    assert sum(device.dropped.values()) == len(data)


def test_several_quantities_come_as_a_list():
    device = Device("hall", [], {"quantities": 2})
    for reading in ([1, None], None, np.array([3, 50]), (math.nan, 60)):
        device.step(reading)
    assert device.estimate == [2, 55]
    for wrong in (1, [1, 2, 3], {0: 1, 1: 2}):
        with pytest.raises(ValueError, match="'quantities' is 2"):
            device.step(wrong)


def test_its_memory_is_fixed():
    devices, sizes = clique(3, {"thrifty": True, "broadcast": True}), []
    run(devices, noise(100, 3))
    tracemalloc.start()
    for seed in range(3):
        run(devices, noise(200, 3, seed))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[0] < 2000


def test_a_later_format_is_refused_by_its_number(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("colme_dist.core.device.saved.FORMAT", 2)
        saved = Device(0, [1]).save()
    with pytest.raises(ValueError, match="format 2"):
        Device.load(saved)


@pytest.mark.parametrize("name", ["default", "tracking"])
def test_a_stored_state_of_format_1_goes_on(name):
    folder = ROOT / "tests/stored/device"
    device = Device.load((folder / f"{name}.state").read_bytes())
    device.step(20.5)
    assert answers(device) == pytest.approx(tuple(np.loadtxt(folder / f"{name}.txt")), rel=1e-9)


def test_the_example_in_the_docs_runs(capsys):
    exec((ROOT / "docs/devices.md").read_text().split("```python\n")[1].split("```")[0], {})
    estimates = [float(line.split()[1]) for line in capsys.readouterr().out.splitlines()]
    assert estimates == pytest.approx([21, 21, 21, 21, 5], abs=0.2) and np.ptp(estimates[:4]) < 0.03


@pytest.mark.slow
def test_thrifty_devices_outlive_their_counters():
    devices, readings = clique(3, {"thrifty": True, "broadcast": True}), noise(210_000, 3)
    for end in range(30_000, len(readings) + 1, 30_000):
        data = run(devices, readings[end - 30_000 : end])
        pooled, error = readings[:end].mean(), 1 / math.sqrt(end)
        assert [each.estimate for each in devices] == pytest.approx([pooled] * 3, abs=error)
        assert [dropped(each) for each in devices[1:]] == [{}, {}]
        devices[0].receive(1, data)
    assert dropped(devices[0]) == {"stale": 7}
