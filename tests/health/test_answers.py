"""What a run says of its sensors, its ceiling and its battery."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.health.ceiling import central
from colme_dist.output.airtime import RadioCost, Sends
from colme_dist.output.battery import Battery
from colme_dist.output.ceiling_text import gains_beside_ceiling
from colme_dist.output.directions import joined
from colme_dist.output.findings import Findings
from colme_dist.output.radios import RADIOS
from colme_dist.output.summary import points, summarize
from tests.studies.in_process import command


def write_rooms(spread=1.0):
    """A reading a minute from 08:00, with shared weather. One sensor jumps at 11:15."""
    draw = np.random.default_rng(0)
    values = draw.normal(20, 1, (400, 1)) + draw.normal(draw.normal(0, spread, 20), 0.3, (400, 20))
    values[195:, 3] += 35
    times = np.datetime64("2026-03-02T08:00:00", "ms") + np.arange(400) * np.timedelta64(60, "s")
    names = ["<b>" if k == 3 else f"room{k}" for k in range(20)]
    table = {"time": times.repeat(20), "sensor": np.tile(names, 400), "temperature (°C)": values.ravel()}
    pl.DataFrame(table).write_csv("rooms.csv")


def test_the_odd_sensor_comes_first_with_its_size_and_time():
    write_rooms()
    result = colme_dist.run(data="rooms.csv", engine="inline", out="run")
    first = summarize(result).split("\n\n")[0]
    assert re.search(
        r"1 of 20 sensors is odd:\s+<b> reads 3[3-6]\.?\d? °C above its peers, since about 11:[012]", first
    )
    assert summarize(stored := colme_dist.load("run")) == summarize(result)
    assert stored.agents["health", "health_since"].equals(result.agents["health", "health_since"])
    page = Path("run/report.html").read_text()
    assert "&lt;b&gt; reads" in page and "<b> reads" not in page and "Odd sensors are left out" in page
    chart = Path("run/figures/local-means.svg").read_text()
    assert "°C" in chart and "10:00" in chart and Path("run/figures/odd.svg").exists()
    told = points(Findings(result))
    assert "little to gain" in told["Ceiling"] and "ticks of 60 s" in told["Battery"]
    assert "no gain" in summarize(result) and "anything" not in summarize(result)
    assert "Expect a gain of about 1. " in command("plan", "--data", "rooms.csv")


def test_verdicts_are_scored_where_the_truth_is_known_on_any_shards():
    keys = {"ticks": 300, "faults": {"faulty": 0.05, "faulty_from": 100, "drift": 0.1}, "realizations": 2}
    result = colme_dist.run("two-class", overrides=keys, engine="inline")
    assert "Of 20 that the run made faulty, 20 were found" in points(Findings(result))["Health"]
    assert colme_dist.run("two-class", overrides=keys, engine="inline", shards=3).agents.equals(result.agents)
    assert "health" not in colme_dist.run("two-class", overrides={"ticks": 5}, engine="inline").agents


def test_an_angle_is_odd_if_either_part_is():
    def part(health, since):
        numbers = dict.fromkeys(["estimate", "standard_error", "low", "high"], 0.5)
        return pl.DataFrame(numbers | {"health": health, "health_since": since})

    cosine = part(["ok", "stuck", "ok", "noisy"], [None, 3, None, 5])
    sine = part(["unknown", "ok", "silent", "offset"], [None, None, 4, 6])
    angle = joined(cosine, sine)
    assert angle["health", "health_since"].rows() == [
        ("ok", None),
        ("stuck", 3),
        ("silent", 4),
        ("offset", 6),
    ]
    assert angle.schema == cosine.schema


def test_the_ceiling_is_the_best_that_a_known_prior_allows():
    draw = np.random.default_rng(2)
    readings = draw.normal(draw.normal(0, 1, 2000), 2, (1000, 2000))
    rows = gains_beside_ceiling(Findings(colme_dist.run({"ticks": 60}, data=readings, engine="inline")))
    assert [each.central for each in rows] == pytest.approx([1 + 4 / n for n in (5, 10, 20, 50)], rel=0.08)
    assert all(1 < each.ours < 1.05 * each.central for each in rows)
    truth = np.arange(2000) % 2 * 10.0
    errors = ((central(np.full(2000, 5), draw.normal(truth, 1), np.full(2000, 20.0)) - truth) ** 2).mean(
        axis=1
    )
    assert errors[2] < errors[1] / 10  # classes are no Gaussian spread


def cost_of(radio, tick_seconds, hearers=1):
    return RadioCost(
        RADIOS[radio], Sends(np.ones(9), np.full(9, 19.0), np.arange(1.0, 10), 19, 1, hearers), tick_seconds
    )


def test_a_days_charge_by_hand():
    battery = Battery(cost_of("802.15.4", 16, hearers=10), {"transmit_ma": 20, "receive_ma": 10})
    sending = (19 + 31) * 32e-6 / 16
    assert battery.always_listening == pytest.approx(24 * (20 * sending + 10 * (1 - sending)))
    assert battery.scheduled == pytest.approx(24 * (20 + 10 * 10) * sending)
    assert battery.gateway == pytest.approx(24 * 20 * (4 + 31) * 32e-6 / 16)
    assert "that is cheaper" in battery.describe() and "2,592 J (240 mAh)" in battery.describe()


def test_what_a_radio_cannot_do_is_said():
    assert "at most every 20 ms" in cost_of("ble", 0.01).describe()
    assert cost_of("ble", 1).shortest_tick == pytest.approx(0.02, rel=0.02)
    assert "cannot hear each other" in cost_of("lorawan-dr5", 600).describe()
