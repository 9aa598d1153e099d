"""Devices with clocks of their own, or with 32-bit floats: small versions of benchmarks/devices.py."""

import math

import numpy as np
import pytest

from benchmarks.devices import CLOCKS, SETTINGS, Trouble, errors
from benchmarks.fuzz_device import fuzz
from benchmarks.narrow import narrow_device


@pytest.mark.slow
@pytest.mark.parametrize("name", ["default", "thrifty broadcast", "tracking, thrifty broadcast"])
def test_they_keep_their_gain_with_clocks_of_their_own(name):
    alone, emulated, real = errors(SETTINGS[name], CLOCKS, seed=0, agents=20, ticks=1000)
    assert emulated / real > 0.8 and alone / real > 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["thrifty", "tracking, thrifty broadcast"])
def test_they_keep_their_gain_in_32_bits(name):
    alone, emulated, real = errors(SETTINGS[name], Trouble(), 0, narrow_device(), agents=12, ticks=280)
    assert emulated / real > 0.8 and alone / real > 1.5


@pytest.mark.slow
def test_in_32_bits_a_long_record_far_from_zero_keeps_its_mean():
    readings = np.random.default_rng(0).normal(101_300, 0.5, 3000).astype(np.float32)
    readings[0] = 101_000
    device = narrow_device()(0, [])
    for reading in readings.tolist():
        device.step(reading)
    assert device.estimate == np.float32(device.estimate) != 0
    assert device.estimate == pytest.approx(readings.mean(dtype=float), abs=0.005)  # the last bit is 0.008


@pytest.mark.parametrize("track", [False, True])
def test_in_32_bits_a_device_outlives_its_counts(track):
    device, rng = narrow_device(packed=False)(0, [], {"track": track}), np.random.default_rng(0)
    for reading in rng.normal(5, 1, 50).tolist():
        device.step(reading)
    agent = device._agents[0]  # as after months of readings
    agent.moments = agent.moments._replace(count=2.0**20 - 5, scatter=2.0**20, squares=2.0**21)
    if track:
        agent.method.averages = agent.method.averages._replace(age=2.0**23 - 5)
    before = device.estimate
    for reading in rng.normal(9, 1, 200).tolist():
        device.step(reading)
    assert agent.moments.count == 2**20 and math.isfinite(device.low)
    assert device.estimate == pytest.approx(9 if track else before, abs=0.5)
    assert not track or agent.method.averages.age < 2**23


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0])
def test_in_32_bits_damaged_messages_do_no_lasting_harm(seed):
    assert fuzz(seed, narrow_device(), ticks=30) > 0
