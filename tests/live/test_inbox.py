import json
import tracemalloc

import numpy as np
import pytest

from colme_dist import InputError
from colme_dist.live.messages.payloads import LARGEST_PAYLOAD
from colme_dist.live.run import inbox as limits
from colme_dist.live.run.inbox import Inbox
from colme_dist.live.run.message_text import dropped_text
from colme_dist.scenario.live import Live


def make_inbox(fleet=(), latest_only=False, **keys):
    told = []
    return Inbox(
        Live(**{"broker": "127.0.0.1", "topic": "s/+/t"} | keys), told.append, fleet, latest_only=latest_only
    ), told


def test_a_tick_takes_one_reading_a_device_and_the_rest_wait():
    inbox, told = make_inbox()
    for device, value in [("d10", b"1"), ("d2", b"5"), ("d10", b"2"), ("d10", b"3")]:
        inbox.put(f"s/{device}/t", value)
    assert inbox.start(int) == ("d2", "d10")
    np.testing.assert_array_equal(inbox.take(2)[1], [[5, 1], [np.nan, 2]])
    assert (inbox.stats().readings, inbox.stats().waiting, told) == (3, 1, [])
    np.testing.assert_array_equal(inbox.take(1)[1], [[np.nan, 3]])


def test_each_cause_is_counted_and_told_once():
    inbox, told = make_inbox(fleet=["a", "b"])
    for _ in range(3):
        inbox.put("s/a/t", b"warm")
        inbox.put("s/a/t", b"1" * (LARGEST_PAYLOAD + 1))
        inbox.put("s/a/t", b"1", retained=True)
        inbox.put("s/late/t", b"1")
    for _ in range(limits.LONGEST_QUEUE + 3):
        inbox.put("s/a/t", b"2")
    stats = inbox.stats()
    assert dropped_text(stats) == "3 malformed, 3 oversized, 3 flooding, 3 retained, 3 from outside the fleet"
    assert (stats.outsiders, stats.silent, stats.messages) == (["late"], ["b"], stats.waiting + 15)
    assert len(told) == 5
    assert inbox.take(1)[1][0, 0] == 2


def test_a_flood_neither_fills_memory_nor_shuts_out_others(monkeypatch):
    monkeypatch.setattr(limits, "MOST_WAITING", 100)
    monkeypatch.setattr(limits, "MOST_NAMED", 10)
    inbox, _ = make_inbox(fleet=["loud", "quiet"])

    def flood(numbers):
        for number in numbers:
            for topic, payload in [("loud", "1"), (number, "1"), ("loud", f"bad {number}")]:
                inbox.put(f"s/{topic}/t", payload.encode())

    flood(range(200))
    tracemalloc.start()
    flood(range(200, 2200))
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    inbox.put("s/quiet/t", b"7")
    assert grown < 20_000
    assert inbox.stats().flooding == 2100
    assert inbox.take(1)[1].tolist() == [[1, 7]]


def test_quantities_on_one_topic_are_not_mixed():
    inbox, told = make_inbox()
    for payload in [b'{"temp": 21}', b'{"battery": 90}', b'{"temp": 22}']:
        inbox.put("s/a/t", payload)
    assert inbox.take(2)[1].tolist() == [[21], [22]]
    assert "'battery', after 'temp'" in told[0]


@pytest.mark.parametrize(("devices", "fleet"), [(None, ("old",)), (1, ())])
def test_a_retained_message_names_a_device_unless_they_are_counted(devices, fleet):
    inbox, _ = make_inbox(devices=devices)
    inbox.put("s/old/t", b"1", retained=True)
    assert (inbox.start(int), inbox.stats().waiting) == (fleet, 0)


@pytest.mark.parametrize("device", ["", " ", "a\nb", "\x1b[2J", "x" * 201])
def test_a_topic_without_a_usable_id_is_malformed(device):
    inbox, _ = make_inbox()
    inbox.put(f"s/{device}/t", b"1")
    assert (inbox.start(int), inbox.stats().malformed) == ((), 1)


@pytest.mark.parametrize(("topic", "device"), [("s/+/+/t", "hall/007"), ("s/#", "hall/007/t")])
def test_wildcards_make_the_id_and_estimates_are_no_readings(topic, device):
    inbox, _ = make_inbox(topic=topic, estimates="s/+/estimate")
    inbox.put("s/hall/007/t", b"1")
    inbox.put(inbox.topics.estimate_of(device), b'{"tick": 1, "estimate": 1}')
    assert inbox.topics.estimate_of(device) == f"s/{device}/estimate"
    assert (inbox.start(int), inbox.stats().messages) == ((device,), 1)


@pytest.mark.parametrize(("topic", "estimates"), [("s/+/t", "s/+/t"), ("s/#", "s/+")])
def test_estimates_may_not_take_the_readings_topics(topic, estimates):
    with pytest.raises(InputError, match="could not be told from readings"):
        make_inbox(topic=topic, estimates=estimates)


def put_all(inbox, *messages):
    for device, document in messages:
        inbox.put(f"s/{device}/t", json.dumps(document).encode())
    return {name: list(queues[""].waiting) for name, queues in inbox.queues.items()}


def test_newcomers_follow_the_first_devices_until_the_fleet_is_full():
    inbox, _ = make_inbox()
    put_all(inbox, ("m", 1))
    inbox.start(lambda devices: devices + 2)
    inbox.put("s/old/t", b"1", retained=True)
    put_all(inbox, ("z", 2), ("a", 3), ("b", 4))
    devices, rows = inbox.take(1)
    assert (devices, rows.tolist()) == (("m", "z", "a"), [[1, 2, 3]])
    assert (inbox.stats().joined, inbox.stats().outsiders) == (["z", "a"], ["b"])


def test_a_newcomer_must_measure_what_the_fleet_does():
    inbox, _ = make_inbox()
    put_all(inbox, ("a", {"temp": 21, "unit": "°C"}))
    inbox.start(lambda _: 10)
    late = [
        ("lamp", {"brightness": 254}),
        ("us", {"temp": 70, "unit": "F"}),
        ("b", {"Temperature": 20, "unit": "C"}),
    ]
    assert put_all(inbox, *late, ("a", {"temp": 294, "unit": "K"})) == {"a": [21], "b": [20]}
    assert {cause: drops["devices"] for cause, drops in inbox.stats().drops.items()} == {
        "other_field": ["lamp"],
        "other_unit": ["us", "a"],
    }


def test_probes_stay_apart_whether_they_speak_together_or_in_turns_and_after_a_resumption():
    inbox, _ = make_inbox(field="T")
    one, other = {"P+1": {"T": 21}}, {"P2": {"T": 4}}
    queues = put_all(
        inbox, ("n", other), ("n", one), ("n", one | other), ("n", {"P2": {"T": None}} | one), ("n", {"T": 9})
    )
    assert queues == {"n": [4, 4], "n/P+1": [21, 21, 21]}
    live = Live(broker="127.0.0.1", topic="s/+/t", field="T")
    resumed = Inbox(live, print, list(queues), inbox.stats())
    assert put_all(resumed, ("n", one), ("n", other)) == {"n": [4], "n/P+1": [21]}


@pytest.mark.parametrize(
    ("key", "values", "taken"),
    [
        ("id", [1, 2, 1, 2], 2),
        ("device_id", ["a", "b", "a"], 1),
        ("id", [*range(100), 0], 101),  # it numbers the messages
        ("message_id", [1, 2, 1], 3),
    ],
)
def test_a_topic_that_proves_to_be_shared_is_no_longer_read(key, values, taken):
    inbox, told = make_inbox(field="t")
    assert len(put_all(inbox, *(("a", {key: value, "t": 1}) for value in values))["a"]) == taken
    assert (f"live.id_field={key}" in "".join(told)) == (taken < len(values))


def test_each_object_of_a_batch_has_its_own_id():
    inbox, _ = make_inbox(id_field=["model", "id"])
    batch = [{"model": "A", "id": 1, "value": 5}, {"model": "B", "id": 1, "value": 6}, {"id": 1, "value": 7}]
    assert put_all(inbox, ("gw", batch)) == {"gw/A/1": [5], "gw/B/1": [6]}


@pytest.mark.parametrize("latest_only", [False, True])
def test_a_standing_backlog_is_told_and_a_burst_is_not(latest_only):
    inbox, told = make_inbox(latest_only=latest_only)
    put_all(inbox, *[("burst", 0)] * 90)
    for tick in range(100):
        put_all(inbox, *[("fast", tick)] * 2, ("steady", tick))
        taken = inbox.take(1)[1][0]
    stats = inbox.stats()
    assert (stats.behind, sum("'fast' come faster" in text for text in told)) == (["fast"], 1)
    assert taken[1] == (98 if latest_only else 49)
    assert stats.readings + stats.waiting + stats.stale == stats.messages
    assert stats.readings == 290


def test_a_device_is_gone_once_it_is_much_later_than_usual():
    inbox, _ = make_inbox()
    for tick in range(200):
        put_all(inbox, *[("left", 1)] * (tick < 150), *[("slow", 1)] * (tick % 60 == 0))
        inbox.take(1)
    assert inbox.stats().gone == ["left"]


@pytest.mark.parametrize("place", [0, 11, 27, 28, 31, 32, 55, 99])
def test_an_error_code_is_pointed_out_wherever_it_comes(place):
    inbox, _ = make_inbox()
    readings = np.random.default_rng(place).normal(21, 0.3, 100)
    readings[place] = 85
    put_all(inbox, *(("a", value) for value in readings))
    assert inbox.stats().outliers == {"a": [85]}


def test_steps_rare_events_and_skewed_readings_are_no_outliers():
    inbox, _ = make_inbox()
    rng = np.random.default_rng(0)
    steps = {f"step{at}": rng.normal(50 * (np.arange(90) > at), 0.1) for at in range(10, 70)}
    others = {
        "events": rng.poisson(0.02, 900),
        "waits": rng.exponential(1, 900),
        "coarse": 21 + rng.poisson(0.02, 900),
    }
    put_all(inbox, *((name, float(value)) for name, values in (steps | others).items() for value in values))
    assert inbox.stats().outliers == {}
