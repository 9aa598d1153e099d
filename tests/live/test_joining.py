"""Devices that first speak after the start."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.signal import lfilter

import colme_dist
from colme_dist.live.run import live_run
from colme_dist.live.run.inbox import Inbox
from colme_dist.live.run.readings_log import READINGS, ReadingsLog
from colme_dist.runtime import schedule
from colme_dist.runtime.engine import InlineEngine, ShardLost
from tests.command import wait_for

pytestmark = pytest.mark.usefixtures("no_report")


def logged(path, readings, joins, places):
    """The log of a live run in which each device came at its tick in `joins`."""
    names = [f"d{number}" for number in range(len(joins))]
    log = ReadingsLog.create(path, names[: joins.count(1)], places)
    for tick, row in enumerate(readings, 1):
        size = sum(join <= tick for join in joins)
        log.append(row[None, :size], names[:size])
    return log


def two_classes(ticks, devices, seed=0):
    means = 5.0 * (np.arange(devices) % 2)
    return means, np.random.default_rng(seed).normal(means, 1, (ticks, devices))


def replay(path, overrides=None, **options):
    return colme_dist.run(data=path, overrides=overrides, engine="inline", **options)


@pytest.mark.parametrize("keys", [{}, {"network.broadcast": True}], ids=str)
def test_spare_places_change_no_result(tmp_path, keys):
    _, readings = two_classes(80, 30)
    fixed, roomy = (
        replay(logged(tmp_path / f"{places}.csv", readings, [1] * 30, places).path, keys, estimates_every=40)
        for places in (30, 200)
    )
    assert roomy.info["agents"] == 30
    for table in ("agents", "estimates"):
        assert_frame_equal(getattr(roomy, table), getattr(fixed, table))
    assert_frame_equal(roomy.ticks, fixed.ticks)
    assert set(roomy.details["samples"]["agent"]) == set(fixed.agents["agent"])


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        pytest.param({"method.algorithm": "c-colme"}, marks=pytest.mark.slow),
        pytest.param({"network.loss": 0.2, "method.reconnect": True}, marks=pytest.mark.slow),
        pytest.param({"method.rewire": True, "graph.degree": 8}, marks=pytest.mark.slow),
        pytest.param({"method.thrifty": True}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_newcomers_gain_on_any_placement_and_through_a_recovery(tmp_path, monkeypatch, overrides):
    joins = [1] * 5 + list(range(4, 229, 3))
    means, readings = two_classes(400, len(joins))
    log = logged(tmp_path / READINGS, readings, joins, places=300)
    result = replay(log.path, overrides, estimates_every=100)
    errors = (result.agents.select("estimate", "local_mean").to_numpy() - means[:, None])[40:] ** 2
    assert errors[:, 1].mean() > 3 * errors[:, 0].mean()
    assert result.estimates.group_by("tick").len().sort("tick")["len"].to_list() == [38, 71, 80, 80]
    assert result.ticks["agents_alone"][0] == 0

    advance, grants = InlineEngine.advance, []

    def fail_once(engine, *arguments):
        grants.append(arguments[0][0].ticks)
        if sum(grants[:-1]) <= 130 < sum(grants):
            raise ShardLost("shard 0 was lost")
        return advance(engine, *arguments)

    log.tidy()
    monkeypatch.setattr(InlineEngine, "advance", fail_once)
    again = replay(log.path, overrides, shards=3, out="out", checkpoint_every=50)
    assert again.info["recoveries"] == 1
    assert_frame_equal(again.agents, result.agents, check_exact=True)


def test_a_replay_whose_settings_let_no_fleet_grow_has_all_devices_from_the_start(tmp_path):
    log = logged(tmp_path / READINGS, two_classes(30, 6)[1], [1, 1, 1, 5, 9, 9], places=50)
    assert replay(log.path, {"graph.kind": "ring"}).ticks["links"][0] == 6
    assert replay(log.path, {"graph.kind": "complete"}).ticks["links"][[0, 4, 8]].to_list() == [3, 6, 15]


def best_moving_average_error(readings, truth, scored):
    """Of each device's own exponential average, at the half-life that proves best for all."""
    present, errors = ~np.isnan(readings), []
    for half_life in 2.0 ** np.arange(-1, 10):
        fade = [1, -(0.5 ** (1 / half_life))]
        sums, weights = (lfilter([1], fade, each, axis=0) for each in (np.nan_to_num(readings), present))
        errors.append(((sums[scored] / weights[scored] - truth[scored]) ** 2).mean())
    return min(errors)


@pytest.mark.slow
def test_forty_moving_devices_beat_their_own_averages_over_mqtt_and_replay_the_same(broker, monkeypatch):
    ticks, names = np.arange(600)[:, None], [f"d{number:02}" for number in range(40)]
    kind = np.arange(40) % 2
    truth = 20 + 6 * kind + 2 * np.sin(2 * np.pi * (ticks / 300 + kind / 4))
    readings = np.random.default_rng(0).normal(truth, 1)
    readings[:, 30:][ticks < np.arange(100, 200, 10)] = np.nan
    take, discover = Inbox.take, live_run.discover

    def send(row):
        messages = [
            (f"s/{name}", value) for name, value in zip(names, row.tolist(), strict=True) if value == value
        ]
        broker.send(messages, qos=0)
        return len(messages)

    def take_once_sent(inbox, count):
        """Devices keep step with the ticks, however busy the machine is."""
        if inbox.tick:
            sent = send(readings[inbox.tick])
            wait_for(lambda: inbox.counts.waiting == sent)
        return take(inbox, count)

    def discover_once_sent(*arguments):
        send(readings[0])
        return discover(*arguments)

    monkeypatch.setattr(live_run, "discover", discover_once_sent)
    monkeypatch.setattr(Inbox, "take", take_once_sent)
    monkeypatch.setattr(schedule, "_LONGEST_GRANT", 1)
    live = {"broker": broker.url, "topic": "s/+", "devices": 30, "tick_seconds": 0.01}
    with broker.listening() as heard:
        scenario = {"ticks": len(ticks), "live": live, "method": {"track": True}}
        result = colme_dist.run(scenario, engine="inline", out="out")
        wait_for(lambda: sum(message["tick"] == len(ticks) for _, message in heard) == 40)

    published = np.full(truth.shape, np.nan)
    for topic, message in heard:
        published[message["tick"] - 1, names.index(topic.rpartition("/")[2])] = message["estimate"]
    assert np.isnan(published[np.isnan(readings)]).all()
    assert result.info["live"]["joined"] == names[30:]
    for devices in (slice(30), slice(30, 40)):
        scored = ~np.isnan(published[:, devices]) & (ticks >= 250)
        error = ((published - truth)[:, devices][scored] ** 2).mean()
        alone = best_moving_average_error(readings[:, devices], truth[:, devices], scored)
        assert alone > 2.5 * error

    assert pl.read_csv("out/live-readings.csv", skip_rows=1).columns == ["tick", *names]
    again = colme_dist.run("out/replay.toml", engine="inline", shards=2)
    assert_frame_equal(again.agents.drop("true_mean"), result.agents.drop("true_mean"), check_exact=True)
    assert again.agents["estimate"].to_list() == published[-1].tolist()
