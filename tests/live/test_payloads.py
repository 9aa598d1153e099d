import json
from contextlib import suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from colme_dist.live.messages.demultiplexer import Demultiplexer, Dropped
from colme_dist.live.messages.drops import DropError
from colme_dist.scenario.live import Live

PACK = '[{"bn": "urn:dev:7:", "n": "temp", "v": 21.5}, {"n": "hum", "v": 40}]'


def readings_in(payload, field):
    demultiplexer = Demultiplexer(Live(broker="127.0.0.1", topic="s/+", field=field))
    found = list(demultiplexer.split("a", demultiplexer.records(payload)))
    if isinstance(found[0], Dropped):
        raise found[0].error
    return found[0].values


@pytest.mark.parametrize(
    ("payload", "field", "expected"),
    [
        ("21.5", None, [21.5]),
        ("\ufeff -2e1\r\n\0", None, [-20]),
        ("007", None, [7]),
        ('"21.5"', None, [21.5]),
        ('{"value": 21.5, "battery": 90}', None, [21.5]),
        ('{"temp": "21.5", "unit": "C", "timestamp": 1736121600, "device_id": 7, "seq": 3}', None, [21.5]),
        ('{"state": "ON", "power": 60}', None, [60]),
        ('{"temp": 21.5, "hum": 40}', "hum", [40]),
        ('{"Time": "12:00", "AM2301": {"Temperature": 21.5, "Humidity": 40}}', "Temperature", [21.5]),
        ('{"in": {"temp": 21.5}, "out": {"temp": 3}}', "out.temp", [3]),
        ('[{"value": 1}, {"value": 2}]', None, [1, 2]),
        ('{"n": "temp", "v": 21.5}', None, [21.5]),
        ('[{"v": 21.5, "t": 1736121600}]', None, [21.5]),
        ('[{"bn": "temp", "bv": 20, "t": 0, "v": 2}, {"t": -5, "v": 1}]', None, [21, 22]),
        (PACK, "hum", [40]),
        ('[{"bn": "node7_", "n": "temp", "v": 1}, {"n": "cpu_temp", "v": 2}]', "temp", [1]),
        ('{"temp": 21.5, "cpu": {"temp": 60}}', "temp", [21.5]),
        ('{"temp": 21.5, "history": [1, 2]}', None, [21.5]),
        ('{"items": [{"value": 1}, {"value": 2}]}', "items.1.value", [2]),
        ("[1, 2, 3]", "2", [3]),
        ('[{"n": "energy", "s": 900}, {"n": "power", "v": 60}]', None, [60]),
    ],
)
def test_readings(payload, field, expected):
    assert readings_in(payload.encode(), field) == expected


@pytest.mark.parametrize(
    ("payload", "field", "cause"),
    [
        *((text, None, "no number") for text in ["", "unavailable", "21,5", "1_0", "{", "[1, 2, 3]", "{}"]),
        *((text, None, "not a usable") for text in ["NaN", "1e999", "1e61", "true", "null", "9" * 400]),
        pytest.param("[" * 60_000, None, "no number", id="deep"),
        ('{"value": null, "battery": 90}', None, "not a usable"),
        ('{"state": "unavailable", "battery": 90}', None, "not a usable"),
        ('{"temp": null, "battery": 90}', None, "live.field"),
        ('{"temp": 21.5, "hum": 40}', None, "several numbers, 'temp', 'hum'.*live.field"),
        ('{"attempt": 2}', "tempt", "no field 'tempt'"),
        *((f'{{"color{mark}temp": 370}}', "temp", "no field 'temp'") for mark in "_- "),
        ("1500", "temp", "a bare value"),
        ('[{"n": "energy", "s": 900}]', None, "only SenML sums"),
        ('[{"bver": 11, "n": "temp", "v": 1}]', None, "version above 10"),
        ('[{"n": "temp", "v": 1, "scale_": 10}]', None, "scale_"),
        (PACK, None, "several numbers"),
        ('[{"n": "temp", "v": []}]', None, "not valid SenML"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_malformed(payload, field, cause):
    with pytest.raises(DropError, match=cause):
        readings_in(payload.encode(), field)


KEYS = st.sampled_from(["n", "bn", "v", "t", "bv", "vb", "value", "temp", "", "u", "unit", "id", "0"])
JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
)


@given(
    st.binary() | JSON.map(lambda document: json.dumps(document).encode()),
    st.sampled_from([None, "temp", "0"]),
)
@example(b'[{"bn": "a", "v": 1}, 5]', None)
def test_any_payload_gives_finite_readings_or_is_malformed(payload, field):
    with suppress(DropError):
        values = readings_in(payload, field)
        assert values
        assert all(abs(value) <= 1e60 for value in values)
