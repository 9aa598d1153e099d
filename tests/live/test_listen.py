"""`colme listen`, and the command that it ends with."""

import shlex

import pytest

import colme_dist
from colme_dist.cli import app
from colme_dist.live.listen.survey import Message, Survey
from colme_dist.scenario.live import Live
from colme_dist.scenario.load import parse_assignment
from tests.command import colme
from tests.live.broker import as_payload
from tests.live.shapes import ANY, check, suggest


def survey_of(messages, every=2.0, seconds=10):
    times = [0.5 + every * n for n in range(round(seconds / every))]
    heard = [
        Message(at, topic, str(as_payload(body)).encode(), False) for at in times for topic, body in messages
    ]
    return Survey(heard, seconds)


def each(topic, body, names="abc"):
    return [(topic.replace("*", name), body) for name in names]


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        (
            each("zigbee/*", {"battery": 90, "humidity": 40, "temperature": 21, "linkquality": 80})
            + each("zigbee/lamp*", {"color_temperature": 370, "linkquality": 80}, "12345"),
            {"topic": "zigbee/+", "field": "temperature"},
        ),
        (
            each("tele/*/SENSOR", {"Time": "12:00", "P-1": {"Temperature": 21}, "P-2": {"Temperature": 4}}),
            {"topic": "tele/+/SENSOR", "field": "Temperature"},
        ),
        (
            each("*/sensor/temperature/state", 21.5)
            + each("*/sensor/humidity/state", 40, "ab")
            + each("*/status", "on"),
            {"topic": "+/sensor/temperature/state"},
        ),
        (
            each("*/sensor/*_temp/state", 21.5) + each("*/sensor/*_humidity/state", 40, "ab"),
            {"topic": "+/sensor/+/state", "devices": ["a/a_temp", "b/b_temp", "c/c_temp"]},
        ),
        (
            [("rtl/pi/events", {"id": number, "temperature_C": 21, "battery_ok": 1}) for number in (7, 8)],
            {"topic": "rtl/+/events", "field": "temperature_C", "id_field": "id"},
        ),
        (
            each("s/*", [{"bn": "x", "u": "lat", "v": 60}, {"u": "%RH", "v": 20}]),
            {"topic": "s/+", "field": "x", "unit": "%RH"},
        ),
        (
            each("s/*", {"humidity": {"value": 40}, "temperature": {"value": 21}}),
            {"topic": "s/+", "field": "temperature.value"},
        ),
        (each("app/*/up", {"items": [{"value": 1}]}), {"topic": "app/+/up", "field": "items.0.value"}),
    ],
)
def test_the_settings_that_fit(messages, expected):
    assert suggest(survey_of(messages), ANY).settings == expected | {"tick_seconds": 1.6}


@pytest.mark.parametrize(
    ("messages", "topic"),
    [
        (each("s/*", {"t": 1, "h": 2}, "ab") + each("s/*", {"h": 2}, "c"), "s/+"),
        (each("s/*", {"t": 1}) + each("s/*", {"h": 2}), "s/+"),
        (each("s/*/t/state", 1) + each("s/*/h/state", 2), "s/+/+/state"),
    ],
)
def test_a_list_of_fields(messages, topic):
    found = suggest(survey_of(messages), Live(broker="127.0.0.1", topic="#", field=["t", "h"]))
    assert found.settings == {"topic": topic, "field": ("t", "h"), "tick_seconds": 1.6}
    assert next(found.lines(10)) == "3 devices gave 't' or 'h': 'a', 'b', 'c'."
    with pytest.raises(colme_dist.InputError, match="No message held 'p'"):
        suggest(survey_of(messages), Live(broker="127.0.0.1", topic="#", field=["t", "p"]))


@pytest.mark.parametrize(
    "messages",
    [
        [("gw", {"values": [{"id": name, "v": v} for name in "abc" for v in (1.5, 2.5)]})],
        [("t/s", {"fields": {"temp": 1.5}, "tags": {"room": name}}) for name in "abc"],
        [(f"N/{name}/{what}", {"value": 1.5}) for name in "abc" for what in ("Temperature", "Humidity")],
    ],
    ids=["a tag twice in a list", "Telegraf's tags", "quantities in topics"],
)
def test_three_devices_and_nothing_left_out(messages):
    found = suggest(survey_of(messages * 3), Live(broker="mqtt://localhost", topic="#"))
    assert len(found.arrivals) == 3 and not found.left_out


def test_slow_devices_get_a_longer_wait_and_batches_a_shorter_tick():
    slow = suggest(survey_of(each("s/*", 1), every=60, seconds=180), ANY).settings
    assert (slow["tick_seconds"], slow["listen_seconds"]) == (48, 90)
    assert suggest(survey_of(each("s/*", [{"value": 1}] * 4)), ANY).settings["tick_seconds"] == 0.4


def test_only_listed_devices_are_counted_and_set_the_tick():
    survey = survey_of([("s/fast", [{"value": 1}] * 4), ("s/slow", {"value": 1})])
    found = suggest(survey, Live(broker="127.0.0.1", topic="s/+", devices=("slow",)))
    assert (list(found.arrivals), found.settings["tick_seconds"]) == (["slow"], 1.6)


@pytest.mark.parametrize("name", ["$(touch x); 'a'", "true", "[a]", " t", 'a"b'])
def test_topics_and_fields_stay_text(name):
    survey = survey_of([*each("`x` $y;'/*", {name: 1}), ("\x1b[2J/a", "\x1b]0;title\x07")])
    *_, topic, _, field, _, _ = shlex.split(suggest(survey, ANY).command(ANY, []))
    assert (topic, parse_assignment(field)) == ("`x` $y;'/+", ("live.field", name))
    assert all(line.isprintable() for line in survey.lines())


@pytest.mark.slow
def test_it_publishes_nothing_and_its_command_runs(broker, no_report):
    messages = [("radio/events", {"id": key, "temperature_C": key, "rssi": -70}) for key in (4, 21)]
    with broker.repeating(messages), broker.listening("#") as heard:
        printed = colme("listen", "--mqtt", broker.url, "--seconds", 2)
        assert {topic for topic, _ in heard} == {"radio/events"}
        (command,) = (shlex.split(line) for line in printed.splitlines() if line.startswith("colme run"))
        flags = ["--set=ticks=20", "--set=live.devices=2", "--engine=inline", "--out=out"]
        assert not app([*command[1:], *flags], standalone_mode=False)
    assert colme_dist.load("out").agents.select("agent", "local_mean").rows() == [
        ("events/4", 4),
        ("events/21", 21),
    ]
    assert "No message came" in colme("listen", "--mqtt", broker.url, "--seconds", 0.1, status=2)


def test_in_any_shape_it_takes_each_reading_once_or_says_how_many_it_leaves_out():
    whole = [check(seed) for seed in range(150)]
    assert 0.7 < sum(whole) / len(whole) < 1
