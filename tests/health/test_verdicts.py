"""The word for each sensor."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.health import FAULTS, HEALTHY, accused_in, words_of
from colme_dist.health.logbook import SPANS, Logbook
from colme_dist.health.verdicts import SILENT, WORDS, verdicts_of
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data
from tests.needs import shared


def judge(readings):
    book = Logbook(readings.shape[1])
    book.add(readings)
    return verdicts_of(book)


def odd_in(name, **keys):
    recording = read_recording(Data(path=shared(f"data/{name}.csv.gz"), **keys))
    words = judge(recording.values).word
    return {recording.agents[k]: WORDS[words[k]] for k in np.flatnonzero(words >= SILENT)}


def stations(seed=0, ticks=600, count=30):
    """They share weather that is far larger than their differences."""
    draw = np.random.default_rng(seed)
    return (
        101_300
        + draw.normal(0, 1, (ticks, 1)).cumsum(axis=0)
        + draw.normal(draw.normal(0, 1, count), 0.5, (ticks, count))
    )


def spoiled(readings, fault, agent, tick, draw):
    readings, sign = readings.copy(), draw.choice([-1, 1])
    later = readings[0 if fault == "offset" else tick :, agent]
    later += {
        "offset": 8 * sign,
        "step": 4 * sign,
        "drifting": sign * np.linspace(0, 5, len(later)),
        "noisy": draw.normal(0, 2, len(later)),
        "stuck": 0,
        "silent": np.nan,
    }[fault]
    later[:] = later[0] if fault == "stuck" else later
    return readings


KINDS = ["offset", "step", "drifting", "noisy", "stuck", "silent"]


@pytest.mark.parametrize("fault", KINDS)
@pytest.mark.parametrize("missed", [0, 0.6])
def test_a_fault_gets_its_word_its_time_and_its_size(fault, missed):
    draw = np.random.default_rng(1)
    readings = spoiled(stations(), fault, 7, 300, draw)
    readings[draw.random(readings.shape) < missed] = np.nan
    found = judge(readings)
    assert [WORDS[each] for each in found.word] == ["ok"] * 7 + [fault.replace("step", "offset")] + [
        "ok"
    ] * 22
    assert found.since[7] == pytest.approx(1 if fault == "offset" else 301, abs=40)
    if fault in ("step", "drifting"):
        assert abs(found.offset[7]) == pytest.approx(4 if fault == "step" else 5, abs=1)


def test_the_offset_of_a_sound_sensor_is_from_its_own_class_at_the_same_times():
    readings, bias = stations(count=40), np.linspace(-1, 1, 40)
    readings += bias + 50 * (np.arange(40) % 2) - (readings - readings[:, :1]).mean(axis=0)
    readings[readings[:, 0] > np.median(readings[:, 0]), 3] = np.nan  # it reads only when all read low
    assert judge(readings).offset == pytest.approx(bias, abs=0.2)


@pytest.mark.parametrize(
    ("stretches", "word"),
    [
        ([5, 0], "ok"),
        ([0, 5, 0], "ok"),
        ([8, 6], "offset"),
        ([8, -8], "offset"),
        ([0, 5, -5], "offset"),
        ([0, 5, 10], "offset"),
    ],
    ids=str,
)
def test_the_offset_is_that_of_now(stretches, word):
    readings, before = stations(), judge(stations()).offset[7]
    readings[:, 7] += np.repeat(stretches, 600 // len(stretches))
    found = judge(readings)
    assert WORDS[found.word[7]] == word and found.offset[7] == pytest.approx(before + stretches[-1], abs=1)


def test_odd_sensors_that_differ_are_no_company_for_each_other():
    readings = stations(count=16)
    readings[:, :4] += [10, 20, 30, 40]
    assert np.flatnonzero(judge(readings).word >= SILENT).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(("value", "word"), [(-127, "stuck"), (np.nan, "silent")])
def test_most_of_a_fleet_may_fail_in_waves_and_one_of_them_twice(value, word):
    readings = stations()
    readings[200:, 1:10] = readings[400:, 10:18] = readings[100:250, 0] = readings[300:, 0] = value
    assert [WORDS[each] for each in judge(readings).word] == [word] * 18 + ["ok"] * 12


def test_batteries_that_start_alike_and_means_that_differ_by_factors_are_sound():
    draw = np.random.default_rng(0)
    volts = (3.3 - np.arange(1000)[:, None] * draw.uniform(1e-4, 5e-4, 300)).round(2)
    assert np.mean(judge(volts).word >= SILENT) <= 0.01
    fleets = (draw.normal(draw.lognormal(0, 1, 40), 0.1, (300, 40)) for _ in range(20))
    assert np.mean([judge(each).word >= SILENT for each in fleets]) <= 0.01


def test_thin_evidence_is_unknown():
    for readings in (stations(ticks=29), stations(count=7), np.full((50, 20), np.nan)):
        assert {WORDS[each] for each in judge(readings).word} == {"unknown"}


def test_a_night_is_no_fault_nor_is_a_fleet_of_constants():
    night = stations()
    night[400:] = 0
    for readings in (night, np.zeros((100, 20)), np.tile([1e60, -1e60], (100, 10))):
        assert judge(readings).word.max() < SILENT


def test_a_long_life_takes_no_more_memory_and_a_late_fault_still_shows():
    readings, book = stations(ticks=100_000, count=10), Logbook(10)
    readings[-100:, 2] += 4
    for part in np.array_split(readings, 777):
        book.add(part)
    found = verdicts_of(book)
    assert len(book.sums) == SPANS and np.array_equal(found.offset, judge(readings).offset)
    assert np.flatnonzero(found.word >= SILENT) == [2] and found.since[2] == pytest.approx(99_900, abs=100)


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_fleets_are_left_alone(name):
    assert accused_in(name, 40, 10, seed=7) <= 0.01 and accused_in(name, 600, 1, seed=7) <= 0.01


@pytest.mark.parametrize(("fault", "word"), FAULTS.items())
def test_many_that_fail_at_once_are_no_class(fault, word):
    faults = {"faulty": 0.05, "faulty_from": 500, "fault": fault, "offset": 3}
    faulty, others = words_of("moving", {"faults": faults, "ticks": 1000}, 3)
    assert np.mean(faulty == WORDS.index(word)) >= 0.8 and np.mean(others >= SILENT) <= 0.01


@pytest.mark.parametrize("fault", KINDS)
def test_faults_among_molenes_stations(fault):
    values = read_recording(Data(path=shared("data/molene_hourly.csv.gz"), value_column="t")).values
    values, draw, words = values[:, ~np.isnan(values).any(axis=0)], np.random.default_rng(3), Counter()
    assert values.shape[1] == 37 and judge(values).word.max() < SILENT
    for _ in range(50):
        agent = draw.integers(37)
        words[WORDS[judge(spoiled(values, fault, agent, draw.integers(75, 670), draw)).word[agent]]] += 1
    print(fault, words)
    assert words["ok"] <= 5 and words[fault.replace("step", "offset")] >= 40


def test_real_fleets():
    high = ["HPMA115S0-T0B190515497", "OPCR1-178871513", "OPCR1-178872113"]
    assert odd_in("pm_chamber", value_column="pm25") == dict.fromkeys(high, "offset")
    keys = {"agent_column": "device", "time_column": "reading", "value_column": "pms_pm02_5"}
    assert odd_in("solarcast", **keys)["2670856639"] == "stuck"
    assert len(odd_in("bikes_seconds")) <= 2
