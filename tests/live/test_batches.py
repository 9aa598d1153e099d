"""Messages with lists, times and counters of their own, through a real broker."""

import json
from pathlib import Path

import pytest

from colme_dist.live.listen.survey import Message, Survey
from colme_dist.live.messages.field_choice import choose
from colme_dist.live.messages.payloads import records_in
from colme_dist.live.messages.repeats import Repeats
from colme_dist.live.run.readings_log import READINGS, ReadingsLog
from colme_dist.scenario.live import Live, Wanted
from tests.live.shapes import suggest


def messages_of(name):
    text = (Path(__file__).with_name("messages") / f"live_{name}.mqtt").read_text()
    return [tuple(line.split(" ", 1)) for line in text.splitlines()]


def means_of(result):
    return {
        name.split("/")[-1]: (mean, count)
        for name, mean, count in result.agents["agent", "local_mean", "readings"].rows()
    }


@pytest.mark.parametrize(
    ("name", "means", "count"),
    [
        ("tb_gateway", {"north": 13.5, "east": 18.5, "west": 23.5}, 8),
        ("nested_batch", {"north": 14, "east": 19, "west": 24}, 9),
        ("two_gateways", {"AA0000000000": 11.5, "AA0000000001": 16.5, "AA0000000002": 21.5}, 4),
    ],
)
def test_the_command_that_listen_prints_takes_each_reading_once(name, means, count, broker, run_on):
    messages = messages_of(name)
    survey = Survey(
        [Message(k / 4, topic, body.encode(), False) for k, (topic, body) in enumerate(messages)], 10
    )
    settings = suggest(survey, Live(broker=broker.url, topic="#")).settings | {"tick_seconds": 0.001}
    result, _ = run_on(broker, settings.pop("topic"), messages, **settings)
    assert means_of(result) == {device: (mean, count) for device, mean in means.items()}


@pytest.mark.parametrize(
    ("name", "topic", "repeated"),
    [("duplicate_uplink", "application/1/device/+/event/up", 2), ("nan_literal", "site/+/state", 0)],
)
def test_a_repeat_counts_once_and_a_nan_spoils_no_other_field(name, topic, repeated, broker, run_on):
    result, _ = run_on(broker, topic, messages_of(name), field="temperature")
    assert means_of(result)["east"] == (16.5, 4) and result.info["live"]["repeated"] == repeated


def test_a_batch_is_taken_in_time_order(broker, run_on):
    run_on(broker, "site/+/telemetry", messages_of("tb_batch"), field="temperature")
    assert ReadingsLog(Path("out", READINGS)).read(1, 3)[:, 0].tolist() == [15, 16, 17]


@pytest.mark.parametrize("field", [None, "temperature"])
def test_a_list_of_gateways_reports_is_no_batch_of_readings(field):
    reports = [{"time": "2025-03-14T08:00:00Z", "temperature": 40, "note": 'a "nan"'}]
    (fields,) = records_in(json.dumps({"object": {"temperature": 21}, "rxInfo": reports}).encode())
    assert [fields[each] for each in choose(fields, Wanted("", field, None, ()))] == [[21]]


def test_a_steady_value_through_two_gateways_counts_once_each_time():
    repeats = Repeats()
    assert [repeats.has([21], "", gateway) for gateway in "abbaaabb"].count(False) == 4
