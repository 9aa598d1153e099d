"""Several fields in one live run."""

import json
import shlex
import signal

import numpy as np
import pytest

import colme_dist
from colme_dist import InputError
from colme_dist.live.run.discovery import Heard, discover
from colme_dist.live.run.inbox import Inbox
from colme_dist.live.run.message_stats import MessageStats
from colme_dist.live.run.message_text import summarize_live
from colme_dist.runtime.engine import InlineEngine, ShardLost
from colme_dist.scenario.live import Live
from colme_dist.scenario.load import load_scenario, parse_assignment
from tests.command import wait_for
from tests.live.test_live_run import assert_replays

LIVE = {"broker": "127.0.0.1", "topic": "s/#", "field": ["t", "h"], "listen_seconds": 0.001}


def inbox_with(*messages, latest_only=False, **keys):
    told = []
    inbox = Inbox(Live(**LIVE | keys), told.append, latest_only=latest_only)
    put(inbox, *messages)
    return inbox, told


def put(inbox, *messages, retained=False):
    for device, document in messages:
        inbox.put(f"s/{device}", json.dumps(document).encode(), retained)


def taken(inbox, ticks=1):
    """Each device's ticks × quantities, with None for a gap."""
    devices, rows = inbox.take(ticks)
    return dict(zip(devices, np.where(np.isnan(rows), None, rows).swapaxes(0, 1).tolist(), strict=True))


def counts(inbox):
    return {cause: drops["count"] for cause, drops in inbox.stats().drops.items()}


def test_a_message_may_hold_any_of_the_fields():
    inbox, told = inbox_with(
        ("both", {"h": 40, "t": 21}), ("one", {"h": 41}), ("turns", {"h": 42}), ("turns", {"t": 22})
    )
    assert taken(inbox) == {"both": [[21, 40]], "one": [[None, 41]], "turns": [[22, 42]]}
    stats = inbox.stats()
    assert (stats.messages, stats.readings, stats.waiting, stats.drops, stats.silent) == (4, 5, 0, {}, [])
    assert told == []


def test_a_topic_may_name_the_quantity():
    inbox, _ = inbox_with(("a/t", 21), ("a/h", {"value": 40}), ("b/h", {"h": 41}), ("b/power", 9), ("t", 5))
    assert (taken(inbox), counts(inbox)) == ({"a": [[21, 40]], "b": [[None, 41]]}, {"no_field": 2})


def test_the_values_of_a_message_share_a_tick():
    inbox, _ = inbox_with(("a", {"t": 1}), ("a", {"t": 2, "h": 20}), ("a", {"t": 3, "h": 30}))
    assert (inbox.stats().waiting, inbox.queues["a"]["h"].backlog) == (5, 2)
    assert taken(inbox, 3) == {"a": [[1, None], [2, 20], [3, 30]]}
    assert (inbox.stats().readings, inbox.stats().waiting, inbox.queues["a"]["h"].backlog) == (5, 0, 0)


@pytest.mark.parametrize("rounds", [["t h p"], ["th hp pt", ""]], ids=["apart", "overlapping"])
def test_more_messages_than_ticks_make_no_backlog(rounds):
    inbox, told = inbox_with(field=["t", "h", "p"])
    for tick in range(200):
        put(inbox, *(("a", dict.fromkeys(keys, tick)) for keys in rounds[tick % len(rounds)].split()))
        inbox.take(1)
    assert (inbox.stats().behind, told) == ([], [])
    assert inbox.stats().readings >= (600 if len(rounds) == 1 else 570)


def test_one_quantity_that_outruns_the_ticks_costs_the_other_no_reading():
    inbox, _ = inbox_with(latest_only=True)
    slow = []
    for tick in range(100):
        put(inbox, ("a", {"t": tick}), ("a", {"t": tick} | ({"h": tick} if tick % 5 == 0 else {})))
        slow.append(taken(inbox)["a"][0][1])
    stats = inbox.stats()
    assert [value for value in slow if value is not None] == list(range(0, 100, 5))
    assert (stats.behind, stats.readings + stats.waiting + stats.stale) == (["a"], 220)


def test_a_message_is_dropped_once_and_a_bad_reading_alone():
    inbox, told = inbox_with(("a", {"t": None, "h": 40}), ("a", {"battery": 9}), max_devices=1)
    put(inbox, ("b", {"t": 1, "h": 2}), ("", {"t": 1, "h": 2}))
    put(inbox, ("a", {"t": 1, "h": 2}), retained=True)
    assert taken(inbox) == {"a": [[None, 40]]}
    assert counts(inbox) == dict.fromkeys(["not_a_number", "no_field", "outside", "bad_id", "retained"], 1)
    assert told[0].startswith("Dropped a reading on 's/a', in 't': null")
    assert "no field 't' or 'h' among 'battery'" in told[1]


def test_each_quantity_has_its_own_markers_and_unit():
    def pack(t, unit, h):
        return [{"n": "t", "u": unit, "v": t}, {"n": "h", "u": "%RH", "v": h}]

    inbox, _ = inbox_with(
        ("a", pack(85, "Cel", 85)), ("b", pack(70, "K", 2)), missing={"t": 85}, unit={"t": "°C"}
    )
    inbox.start(lambda _: 9)
    put(inbox, ("c", [{"n": "t", "u": "Cel", "v": 3}, {"n": "h", "u": "g/m3", "v": 9}]))
    assert taken(inbox) == {"a": [[None, 85]], "b": [[None, 2]], "c": [[3, None]]}
    assert counts(inbox) == {"missing": 1, "other_unit": 2}


def test_outliers_and_repeats_are_told_by_quantity_with_a_fix_that_works(tmp_path):
    levels = np.random.default_rng(0).normal(21, 0.3, 60)
    levels[30] = 85
    messages = [("a", {"in": {"t": level}, "h": 85}) for level in levels]
    inbox, _ = inbox_with(*messages, field=["in.t", "h"])
    stats = json.loads(json.dumps(inbox.stats().to_json()))
    assert stats["quantities"] == {
        "in.t": {"repeats": 0, "repeats_by_chance": 0, "repeats_of": 48, "outliers": {"a": [85]}},
        "h": {"repeats": 48, "repeats_by_chance": 48, "repeats_of": 48, "outliers": {}},
    }
    (fix,) = shlex.split(summarize_live(stats, tmp_path).partition("--set")[2].partition(".\n")[0])
    live = load_scenario({"live": LIVE | {"field": ["in.t", "h"]}}, dict([parse_assignment(fix)])).live
    assert [each.missing for each in live.wanted] == [(85,), ()]


def test_a_field_belongs_to_the_longest_name_that_fits():
    inbox, _ = inbox_with(("a", {"cpu": {"t": 60}}), ("a", {"room": {"t": 21}}), field=["t", "cpu.t"])
    assert taken(inbox) == {"a": [[21, 60]]}


def test_a_probe_keeps_its_quantities_together_also_after_a_resumption():
    probes = {"P1": {"t": 4}, "P2": {"t": 21, "h": 40}}
    inbox, _ = inbox_with(("n", probes), ("m", {"A": {"t": 1}, "B": {"h": 2}}))
    assert taken(inbox) == {"n/P1": [[4, None]], "n/P2": [[21, 40]], "m": [[1, 2]]}
    stats = MessageStats.from_json(json.loads(json.dumps(inbox.stats().to_json())))
    resumed = Inbox(Live(**LIVE), print, list(inbox.queues), stats)
    put(resumed, ("n", {"P2": {"h": 41}}), ("n", {"P1": {"t": 5, "h": 90}}))
    assert taken(resumed) == {"n/P1": [[5, 90]], "n/P2": [[None, 41]], "m": [[None, None]]}


def test_a_device_is_gone_only_once_all_its_quantities_are():
    inbox, _ = inbox_with(("left", {"t": 1, "h": 2}), ("stays", {"t": 1, "h": 2}))
    for _ in range(30):
        put(inbox, ("stays", {"h": 2}))
        inbox.take(1)
    assert inbox.stats().gone == ["left"]


def test_the_start_waits_for_each_field():
    inbox, _ = inbox_with(("a", {"t": 1}), devices=1)
    assert not inbox.ready.is_set()
    put(inbox, ("a", {"h": 1}))
    assert inbox.ready.is_set()


@pytest.mark.parametrize(
    ("other", "refusal"),
    [
        ({"t": 1, "hum": 2}, r"No device gave 'h' .* live\.field.* Heard: 't' \(2 devices\), 'hum'"),
        (
            [{"n": "t", "u": "K", "v": 1}, {"n": "h", "v": 1}],
            r"'t' comes in several units.*live\.unit\.t=UNIT",
        ),
    ],
)
def test_a_start_that_would_mislead_is_refused(other, refusal):
    (inbox, _), heard = inbox_with(), Heard()
    inbox.overhear = heard.add
    put(inbox, ("a", [{"n": "t", "u": "Cel", "v": 1}]), ("b", other))
    with pytest.raises(InputError, match=refusal):
        discover(Live(**LIVE), inbox, heard, print)


def test_a_list_of_one_is_that_field():
    one, listed = (load_scenario({"live": LIVE | {"field": field}}) for field in ("t", ["t"]))
    assert one.model_dump_json() == listed.model_dump_json()
    assert "quantities" not in Inbox(listed.live, print).stats().to_json()


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_each_quantity_is_estimated_published_and_replayed(broker, run_on):
    readings = np.random.default_rng(0).normal([21, 400], [0.3, 20], (30, 4, 2))
    messages = []
    for a, b, c, d in readings.tolist():
        messages += [("z/a", {"t": a[0], "h": a[1]}), ("z/b", {"t": b[0]}), ("z/b", {"h": b[1]})]
        messages += [("z/c/t", c[0]), ("z/c/h", c[1]), ("z/d", {"t": d[0]})]
    with broker.listening() as heard:
        result, _ = run_on(broker, "z/#", messages, field=["t", "h"])
        wait_for(lambda: sum(message["tick"] == 30 for _, message in heard) == 4)
    last = {topic[-1]: message["quantities"] for topic, message in heard if message["tick"] == 30}
    assert {device: "".join(parts) for device, parts in last.items()} == dict.fromkeys("abc", "th") | {
        "d": "t"
    }
    for device, parts in last.items():
        for name, part in parts.items():
            row = result.agents.filter(agent=device, quantity=name).row(0, named=True)
            assert part == {key: row.get(key) for key in part} | {"backlog": 0, "silent": False}
            own = readings[:, "abcd".index(device), "th".index(name)]
            assert (row["readings"], row["local_mean"]) == (30, pytest.approx(own.mean()))
    assert {"messages": 180, "readings": 210, "drops": {}}.items() <= result.info["live"].items()
    assert_replays(result)


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_lost_shard_a_newcomer_and_a_resumption_change_nothing(broker, monkeypatch):
    advance, grants, rng = InlineEngine.advance, [], np.random.default_rng(0)

    def troubled(engine, *arguments):
        grants.append(None)
        if len(grants) == 4:
            raise ShardLost("shard 0 was lost")
        if len(grants) in (9, 19):
            signal.raise_signal(signal.SIGINT)
        late = [("s/late", {"h": 7})] * (len(grants) > 10)
        broker.send([("s/a", {"t": rng.normal(), "h": rng.normal(50)}), ("s/b", {"t": rng.normal()}), *late])
        return advance(engine, *arguments)

    live = {"broker": broker.url, "topic": "s/+", "field": ["t", "h"], "devices": 1, "tick_seconds": 0.05}
    with monkeypatch.context() as patch:
        patch.setattr(InlineEngine, "advance", troubled)
        with broker.repeating([("s/a", {"t": 0.5, "h": 50})]):
            first = colme_dist.run({"live": live | {"max_devices": 5}}, engine="inline", out="out")
        last = colme_dist.resume("out", engine="inline", shards=2)
    assert first.info["recoveries"] == 1
    assert first.info["live"]["readings"] < last.info["live"]["readings"] == last.agents["readings"].sum()
    assert last.agents.filter(agent="late", quantity="h")["local_mean"].item() == 7
    assert last.agents.filter(agent="late", quantity="t")["readings"].item() == 0
    assert_replays(last)
