"""Readings whose plain mean is the wrong statistic: a run says so, and the flag that it names mends it."""

import json

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.output.summary import summarize
from colme_dist.wording import CAUTION
from tests.readers.dialects import first_advice
from tests.readers.test_misread_exports import EXPORTS, export, means

RNG = np.random.default_rng(0)


def cautions(recording):
    return [note for note in recording.notes if note.startswith(CAUTION)]


def heeded(name, **settings):
    (caution,) = cautions(export(name, **settings))
    recording = export(name, **settings | first_advice(caution))
    assert not cautions(recording)
    return recording


def long_table(name, values, times=None):
    ticks = range(len(values)) if times is None else times
    rows = (
        f"{tick},s{k},{x:.2f}" for tick, its in zip(ticks, values, strict=True) for k, x in enumerate(its)
    )
    return "\n".join([f"time,sensor,{name}", *rows])


def run(data, **scenario):
    return colme_dist.run({"data": data} | scenario, engine="inline")


def test_a_north_wind_is_north():
    data = {"path": EXPORTS / "wind_direction.csv"}
    assert "--kind angle" in summarize(run(data))
    agents = run(data | {"kind": "angle"}).agents
    assert dict(agents["agent", "local_mean"].rows()) == pytest.approx({"north": 0, "east": 3, "west": 6})


def test_a_direction_gains_from_peers_and_its_interval_holds_across_north(tmp_path):
    truth = np.repeat([358.0, 2.0, 180.0], 20)
    (path := tmp_path / "wind.csv").write_text(long_table("x", (truth + RNG.normal(0, 25, (60, 60))) % 360))
    agents = run({"path": path, "kind": "angle"}).agents.sort(pl.col("agent").str.slice(1).cast(int))
    pooled, alone, low, high = (
        (agents[key].to_numpy() - truth + 180) % 360 - 180
        for key in ("estimate", "local_mean", "low", "high")
    )
    assert np.mean(pooled**2) < np.mean(alone**2) / 2
    assert np.mean((low <= 0) & (high >= 0)) >= 0.95 and (high - low).max() < 45


@pytest.mark.parametrize("settings", [{}, {"every": "1h"}])
def test_a_value_on_change_counts_for_as_long_as_it_held(settings):
    found = means(heeded("on_change.csv", **settings))
    assert found["sensor.north_freezer_temperature"][0] == pytest.approx(-19.96, abs=0.01)


def test_a_counter_gives_its_use_and_a_reset_is_a_gap():
    values = heeded("counter.csv").values
    assert set(values[~np.isnan(values)]) == {2.0} and np.isnan(values).sum() == 1
    assert "--track" not in summarize(run({"path": EXPORTS / "counter.csv"}))


def test_a_counter_that_drops_to_nothing_and_comes_back_has_no_leap(read, streams):
    content = long_table("x", np.c_[[100, 102, 104, 0, 108, 110]])
    assert streams(read(content, kind="counter")) == {"s0": [2, 2, None, None, 2]}


@pytest.mark.parametrize("place", [0, 5], ids=["a false zero", "an error code"])
def test_an_absurd_leap_is_no_use(read, place):
    totals = np.arange(5000.0, 5040, 2)
    totals[place] = place and 4294967
    assert means(read(long_table("x", np.c_[totals]), kind="counter"))["s0"][0] == 2


@pytest.mark.parametrize(
    ("kind", "values", "doubt"),
    [
        ("counter", RNG.uniform(1.5, 2.5, 30), "without a reset"),
        ("counter", [0, *range(300, 340, 2)], "to a total of 300, holds most"),
        ("angle", RNG.uniform(0, 6, 30), "radians"),
        ("angle", [10, 20, 990], "such as 990"),
    ],
)
def test_a_kind_that_does_not_fit_gets_a_caution(read, kind, values, doubt):
    (caution,) = cautions(read(long_table("x", np.c_[values]), kind=kind))
    assert doubt in caution


def test_a_steady_value_holds_to_the_end_beside_busy_ones(read):
    busy = "".join(f"{time},fridge,{4 + time % 20 / 10}\n" for time in range(0, 1001, 10))
    recording = read(
        f"time,sensor,x\n0,freezer,-20\n10,freezer,-10\n20,freezer,-20\n{busy}", kind="on-change"
    )
    assert means(recording)["freezer"][0] == pytest.approx(-19.9) and "1 sensor" in cautions(recording)[0]


@pytest.mark.parametrize(
    ("name", "usual", "rare", "kept"),
    [
        ("qc_flag", "4", "1", "1"),
        ("qc_flag", "false", "true", "false"),
        ("valid", "0", "1", "1"),
        ("Questionable", "True", "False", "False"),
        ("QualityMethod", "A", "F14", "A"),
        ("status", "off", "on", None),
        ("air_quality", "poor", "good", None),
    ],
)
def test_the_filter_keeps_the_good_mark_however_rare(read, name, usual, rare, kept):
    rows = "".join(
        f"{tick},{x:.2f},{usual if tick % 4 else rare}\n" for tick, x in enumerate(RNG.normal(size=20))
    )
    found = cautions(read(f"time,value,{name}\n{rows}"))
    assert [first_advice(each)["where"] for each in found] == [f"{name}={kept}"] * bool(kept)


def test_readings_marked_bad_are_pointed_out():
    assert means(heeded("quality_bad.csv"))["TT-102"] == (61.5, 9)


def test_each_quantity_has_its_own_kind(read):
    content = "time,sensor,wind,kWh,temp\n0,a,90,10,20\n1,a,0,13,21\n2,a,0,17,22\n"
    recording = read(content, value_column=["wind", "kWh", "temp"], kind=["wind=angle", "kWh=counter"])
    assert recording.quantities == ("wind (cosine)", "wind (sine)", "kWh", "temp")
    np.testing.assert_allclose(recording.values[:2, 0], [[0, 1, 3, 20], [1, 0, 4, 21]], atol=1e-12)


@pytest.mark.parametrize(
    ("values", "times", "kind"),
    [
        (RNG.normal(0, 30, (50, 3)) % 360, None, "angle"),
        (RNG.uniform(1, 3, (50, 3)).cumsum(axis=0), None, "counter"),
        (np.resize([-20, -16, -12, -16], (3, 40)).T, np.resize([1, 1, 1, 600], 40).cumsum(), "on-change"),
        (RNG.normal(20, 45, (50, 3)) % 360, None, "angle"),
        (np.c_[np.repeat([0, 1] * 6, 5)], None, None),
        (RNG.normal(180, 60, (50, 3)), None, None),
        (RNG.normal(20, 1, (50, 3)), RNG.exponential(60, 50).cumsum(), None),
        (np.arange(50)[:, None] / 10 + RNG.normal(20, 1, (50, 3)), None, None),
    ],
)
def test_values_alone_can_tell_the_kind(read, values, times, kind):
    content = long_table("x", values, times)
    assert [first_advice(each)["kind"] for each in cautions(read(content))] == [kind] * bool(kind)
    assert not cautions(read(content, kind="level"))


def test_samples_that_prometheus_repeats_are_named_and_so_are_its_warnings(read):
    values = [[1e9 + 15 * k, str(x)] for k, x in enumerate(np.repeat(RNG.normal(20, 1, 10), 4))]
    result = [{"metric": {"room": room}, "values": values} for room in "ab"]
    recording = read(
        json.dumps({"data": {"resultType": "matrix", "result": result}, "warnings": ["partial"]})
    )
    assert "query=METRIC[1d]" in cautions(recording)[0]
    assert "Prometheus warned: 'partial'." in recording.notes
