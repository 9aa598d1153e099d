"""Whole runs on devices that publish to a real broker."""

import asyncio
import itertools
import json
import shutil
import signal
import sys
from pathlib import Path

import aiomqtt
import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.live.run.inbox import Inbox
from colme_dist.runtime.engine import InlineEngine, ShardLost
from tests.command import COLME, Background, wait_for
from tests.needs import ROOT

MEANS = {f"{number:03}": 10 + 10 * (number % 2) for number in range(50)}
SPELLINGS = ["{}", '{{"value": {}, "rssi": -70}}', '[{{"bn": "urn:dev:", "n": "temp", "v": {}}}]']
ROUNDS = 60  # before the restart, and again after it


async def until(condition, run):
    async with asyncio.timeout(120):
        while not condition():
            assert run.process.poll() is None, run.printed
            await asyncio.sleep(0.02)


async def publish_and_hear(broker, rows, odd_messages):
    """Publish a reading a device and row. Return the estimates that come back once all have been used."""
    async with aiomqtt.Client("127.0.0.1", broker.port) as client, asyncio.timeout(120):
        await client.subscribe("colme/estimates/+")
        for topic, payload in odd_messages:
            await client.publish(topic, payload)
        for row in rows.tolist():
            for number, (device, value) in enumerate(zip(MEANS, row, strict=True)):
                await client.publish(f"sensors/{device}/temp", SPELLINGS[number % 3].format(value))
        while not (used := last_tick_with(rows[-1])):
            await asyncio.sleep(0.02)
        heard = {}
        while len(heard) < len(MEANS):
            message = await anext(client.messages)
            if (answer := json.loads(message.payload))["tick"] > used + 10:  # the news has spread
                heard[message.topic.value.removeprefix("colme/estimates/")] = answer["estimate"]
        return heard


def last_tick_with(readings):
    """The tick by which the record holds all these readings, if it does."""
    record = Path("out/live-readings.csv")
    text = record.read_text() if record.exists() else ""
    places = [text.find(repr(value)) for value in readings.tolist()]
    return min(places) >= 0 and text.count("\n", 0, max(places)) - 1


@pytest.mark.slow
async def test_fifty_devices_form_two_groups_across_a_restart_of_the_broker(broker):
    rows = np.random.default_rng(0).normal(list(MEANS.values()), 1, (2 * ROUNDS, len(MEANS)))
    flags = f"--mqtt {broker.url} --topic sensors/+/temp --pace 50 --out out --engine inline --shards 2"
    with Background(
        [*COLME, "run", *flags.split(), "--set=live.devices=50", "--set=live.max_devices=50"]
    ) as run:
        await until(lambda: "Listening" in run.printed, run)
        await publish_and_hear(broker, rows[:ROUNDS], [("sensors/007/temp", "unavailable")])
        broker.stop()
        await until(lambda: "Lost the broker" in run.printed, run)
        broker.start()
        await until(lambda: "Reconnected" in run.printed, run)
        odd = [("sensors/late/temp", 1), ("sensors/007/temp", "1" * 70_000)]
        heard = await publish_and_hear(broker, rows[ROUNDS:], odd)
        run.process.send_signal(signal.SIGINT)
        assert await asyncio.to_thread(run.process.wait, 120) == 0, run.printed
        printed = run.printed

    result = colme_dist.load("out")
    agents = result.agents.with_columns(truth=pl.col("agent").replace_strict(MEANS))
    assert agents["agent"].to_list() == list(MEANS)
    assert agents["readings"].to_list() == [2 * ROUNDS] * len(MEANS)
    assert agents["local_mean"].to_list() == pytest.approx(rows.mean(axis=0))
    assert agents["group"].n_unique() == agents.n_unique(["group", "truth"]) == 2
    assert heard == dict(agents.select("agent", "estimate").rows())
    assert heard == pytest.approx(MEANS, abs=0.15)
    assert (
        np.std([heard[device] - mean for device, mean in MEANS.items() if mean == 10]) < 0.03
    )  # alone, 0.09

    assert result.info["status"] == "done"
    assert result.ticks["mse"].is_null().all()
    expected = {
        "readings": rows.size,
        "malformed": 1,
        "oversized": 1,
        "outsiders": ["late"],
        "reconnections": 1,
    }
    assert expected.items() <= result.info["live"].items()
    assert "1 malformed, 1 oversized, 1 from outside the fleet" in printed
    assert "Traceback" not in printed
    assert_replays(result)


def assert_replays(result):
    shutil.move(result.folder, "moved")
    replay = colme_dist.run("moved/replay.toml", engine="inline")
    assert replay.agents.drop("true_mean").rows() == result.agents.drop("true_mean").rows()
    assert replay.ticks["links"].to_list() == result.ticks["links"].to_list()


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_lost_shard_an_end_and_a_resumption_change_nothing(broker, monkeypatch):
    advance, grants = InlineEngine.advance, []

    def troubled(engine, *arguments):
        grants.append(arguments[0][0].ticks)
        if len(grants) == 4:
            raise ShardLost("shard 0 was lost")
        if len(grants) == 9:
            signal.raise_signal(signal.SIGINT)
        if len(grants) == 14:
            raise colme_dist.ColmeError("The power failed.")
        if len(grants) == 19:
            signal.raise_signal(signal.SIGINT)
        broker.send([(f"s/{device}", np.random.default_rng().normal()) for device in ids[:3]])
        return advance(engine, *arguments)

    ids = ["=1*2", "time", "2025-01-06", "silent"]
    live = {"broker": broker.url, "topic": "s/+", "devices": ids, "tick_seconds": 0.05}
    with monkeypatch.context() as patch:
        patch.setattr(InlineEngine, "advance", troubled)
        with broker.repeating([("s/time", 0.5)]):
            first = colme_dist.run({"live": live, "network": {"loss": 0.2}}, engine="inline", out="out")
        with pytest.raises(colme_dist.ColmeError, match="power"):
            colme_dist.resume("out", engine="inline")
        last = colme_dist.resume("out", engine="inline", shards=2)

    assert first.info["recoveries"] == 1
    assert first.info["ticks"] < last.info["ticks"]
    assert sorted(last.agents["agent"]) == sorted(ids)
    assert last.info["live"]["silent"] == ["silent"]
    assert first.info["live"]["readings"] < last.info["live"]["readings"] == last.agents["readings"].sum()
    assert_replays(last)


@pytest.mark.slow
def test_the_examples_find_three_kinds_of_room(broker):
    examples = ROOT / "examples"
    publisher = [sys.executable, examples / "publish_devices.py", examples / "readings.csv"]
    with Background([*publisher, "--port", broker.port, "--seconds", 0.01]) as devices:
        overrides = {"live.broker": broker.url, "ticks": 100}
        result = colme_dist.run(examples / "live.toml", overrides=overrides, engine="inline", pace=20)
        assert 'sensors/s01/estimate {"tick": ' in wait_for(lambda: devices.printed.partition("\n")[2])
    rooms = result.agents.group_by("group").agg(pl.mean("estimate"))["estimate"].sort()
    assert rooms.to_list() == pytest.approx([12, 21, 30], abs=0.6)


@pytest.mark.usefixtures("no_report")
def test_devices_join_before_and_after_a_resumption(broker, monkeypatch):
    take, script = Inbox.take, {3: "z", 6: "b", 9: "y", 12: "c", 15: "over"}

    def scripted(inbox, ticks):
        tick = next(clock)
        if tick in script:
            before = inbox.counts.drops.get("outside"), len(inbox.queues)
            broker.send([(f"s/{script[tick]}", tick)])
            wait_for(lambda: (inbox.counts.drops.get("outside"), len(inbox.queues)) != before)
        if tick in (7, 18):  # twice, as from `timeout`
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
        return take(inbox, ticks)

    clock = itertools.count(1)
    monkeypatch.setattr(Inbox, "take", scripted)
    live = {"broker": broker.url, "topic": "s/+", "devices": 1, "max_devices": 5, "tick_seconds": 0.02}
    with broker.repeating([("s/m", 0.5)]):
        first = colme_dist.run({"live": live}, engine="inline", out="out")
        last = colme_dist.resume("out", engine="inline", shards=2)
    assert first.agents["agent"].to_list() == ["m", "z", "b"]
    assert last.agents.select("agent", "local_mean").rows() == [
        ("m", 0.5),
        ("z", 3),
        ("b", 6),
        ("y", 9),
        ("c", 12),
    ]
    assert (last.info["agents"], last.info["live"]["outsiders"]) == (5, ["over"])
    assert_replays(last)
