"""Several quantities in one recording, each with its own unit and gaps, on one axis of ticks."""

import json
import re
import shlex

import numpy as np
import polars as pl
import pytest
from typer import Typer
from typer.testing import CliRunner

from colme_dist.cli.data_flags import DataFlags
from colme_dist.cli.groups import with_groups_expanded
from colme_dist.errors import InputError
from colme_dist.readers.reading import recording_from
from colme_dist.scenario.data import Data
from tests.readers.dialects import advice

FLEET = {"temp": {"attic": [25, 26], "hall": [20.5, 21]}, "hum": {"attic": [50, 51], "hall": [40.5, 41]}}
POINTS = [(t, a, q, FLEET[q][a][t]) for t in (0, 1) for a in ("hall", "attic") for q in FLEET]
ROWS = [(t, a, FLEET["temp"][a][t], FLEET["hum"][a][t]) for t in (0, 1) for a in ("hall", "attic")]
NOW = 1_710_374_400
BOTH = {"value_column": ["temp", "hum"]}
PATTERNS = {"value_column": ["temp*", "hum*"]}
METRIC = {"quantity_column": "metric"}


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def wide(header):
    return csv(f"time,{header}", [(0, 20.5, 25, 50, 40.5), (1, 21, 26, 51, 41)])


def cube(recording):
    """Readings by quantity, agent and tick, with None for a gap."""
    assert recording.values.flags.c_contiguous
    values = np.where(np.isnan(recording.values), None, recording.values.round(9)).T.tolist()
    return {
        name: dict(zip(recording.agents, its, strict=True))
        for name, its in zip(recording.quantities, values, strict=True)
    }


def typed(flags):
    """The settings that these flags give on a command line."""
    app, found = Typer(), {}

    def command(data: DataFlags):
        found.update(data.overrides())

    app.command()(with_groups_expanded(command))
    assert CliRunner().invoke(app, shlex.split(flags)).exit_code == 0
    return {key.removeprefix("data."): value for key, value in found.items()}


def offered(message):
    return typed(re.search(r"(?m)^  (--.*)\n.* 2 quantities", message)[1])


LONG = csv("time,sensor,temp,hum", ROWS)
STACKED = csv("time,sensor,metric,value", POINTS)
SERIES = [
    {"metric": {"__name__": q, "room": a}, "values": [[NOW + t, str(v)] for t, v in enumerate(its)]}
    for q in FLEET
    for a, its in FLEET[q].items()
]
FILES = {
    "long": LONG,
    "stacked": STACKED,
    "stacked, with ids of no telling name": csv("time,box,metric,value", POINTS),
    "stacked, with no times": csv("sensor,metric,value", [point[1:] for point in POINTS]),
    "stacked and wide": "time,metric,hall,attic\n0,temp,20.5,25\n0,hum,40.5,50\n1,temp,21,26\n1,hum,41,51\n",
    "wide": wide("temp_hall,temp_attic,hum_attic,hum_hall"),
    "wide, with units": wide("hall temp (°C),attic temp (°C),attic hum (%),hall hum (%)"),
    "in ids": csv("time,entity_id,state", [(t, f"{a}_{q}", v) for t, a, q, v in POINTS]),
    "JSON": json.dumps([dict(zip(("time", "sensor", "temp", "hum"), row, strict=True)) for row in ROWS]),
    "SenML": json.dumps([{"bn": f"{a}/", "n": q, "t": NOW + t, "v": v} for t, a, q, v in POINTS]),
    "Prometheus": json.dumps({"data": {"resultType": "matrix", "result": SERIES}}),
    "fields": "".join(f"air,room={a} temp={x},hum={y} {NOW + t}\n" for t, a, x, y in ROWS),
    "fields apart": "".join(f"m{q},room={a} {q}={v} {NOW + t}\n" for t, a, q, v in POINTS),
    "measurements": "".join(f"{q},room={a} value={v} {NOW + t}\n" for t, a, q, v in POINTS),
}


@pytest.mark.parametrize("name", [name for name in FILES if name != "fields apart"])
def test_the_flags_that_a_refusal_offers_read_every_quantity(read, refusal, name):
    assert cube(read(FILES[name], **offered(refusal(FILES[name])))) == FLEET


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (FILES["fields apart"], BOTH),
        (FILES["SenML"], {"quantity_column": "name"}),
        (LONG, {"value_column": [3, "HUM"]}),
        (wide("Temperature hall,Temperature attic,Humidity attic,Humidity hall"), PATTERNS),
        (wide("temphall,tempattic,humattic,humhall"), PATTERNS | {"wide": True}),
        (wide("hall_temp_c,attic_temp_c,attic_hum_pct,hall_hum_pct"), {"value_column": ["*temp*", "*hum*"]}),
        (
            "id,temp1,temp2,hum1,hum2\nhall,20.5,21,40.5,41\nattic,25,26,50,51\n",
            PATTERNS | {"transpose": True},
        ),
        (
            "id,metric,t1,t2,t3\nhall,temp,20.5,21,\nhall,hum,40.5,41,\nattic,temp,25,26,\nattic,hum,50,51,\n",
            METRIC | {"transpose": True, "every": "1"},
        ),
    ],
)
def test_layouts(read, content, settings):
    recording = read(content, **settings)
    assert cube(recording) == FLEET and recording.quantities == ("temp", "hum")


def test_a_list_of_one_is_the_column_alone(read):
    assert Data(**typed("--value-column temp")).model_dump() == Data(value_column="temp").model_dump()
    for recording in (read(LONG, value_column=["temp"]), read(STACKED, where="metric=temp", **METRIC)):
        assert recording.quantities == () and recording.values.tolist() == [[25, 20.5], [26, 21]]


def test_the_order_is_the_users(read):
    assert read(LONG, value_column=["hum", "temp"]).quantities == ("hum", "temp")
    content = STACKED + "0,hall,co2,400\n"
    assert read(content, **METRIC).quantities == ("temp", "hum", "co2")
    assert read(content, where=["metric=co2", "metric=t*"], **METRIC).quantities == ("co2", "temp")


def test_frames_and_arrays():
    frame = pl.DataFrame(ROWS, ["time", "sensor", "temp", "hum"], orient="row")
    assert cube(recording_from(frame, Data(**BOTH))) == FLEET
    values = np.random.default_rng(0).normal(size=(5, 4, 3))
    values[:, 1, 0] = values[2] = values[:, 3] = np.nan
    for recording in (
        recording_from(values, Data()),
        recording_from(values.swapaxes(0, 1), Data(transpose=True)),
    ):
        assert (recording.agents, recording.quantities) == (("0", "1", "2"), ("1", "2", "3"))
        np.testing.assert_array_equal(recording.values, values[:, :3])
    assert recording_from(values[..., :1], Data()).values.shape == (5, 2)
    values[..., 1] = np.nan
    for array, fault in (
        (values, "Quantity 2"),
        (np.ones((2, 2, 17)), "at most 16"),
        (np.ones((2, 2, 0)), ""),
    ):
        with pytest.raises(InputError, match=fault or None):
            recording_from(array, Data())


def test_a_quantity_may_be_missing_in_some_files(folder):
    files = {
        "a.csv": "time,temp,hum\n0,20,40\n1,,41\n",
        "b.csv": "time,hum\n1,50\n",
        "c.csv": "time,co2\n0,4\n",
    }
    recording = folder(files, **BOTH)
    assert cube(recording) == {
        "temp": {"a": [20, None], "b": [None, None]},
        "hum": {"a": [40, 41], "b": [None, 50]},
    }
    assert "No reading of 'temp' on 1 agent." in recording.notes and "2 files." in recording.notes


def test_where_may_keep_a_quantity_that_some_files_lack(folder):
    files = {
        "a.csv": "time,metric,value\n0,temp,20\n0,hum,40\n0,co2,4\n",
        "b.csv": "time,metric,value\n0,hum,50\n",
    }
    recording = folder(files, where=["metric=temp", "metric=hum"], **METRIC)
    assert cube(recording) == {"temp": {"a": [20], "b": [None]}, "hum": {"a": [40], "b": [50]}}


def test_a_file_for_each_device_and_quantity(folder):
    files = {f"{a}_{q}.csv": csv(f"time,{q}", enumerate(FLEET[q][a])) for q in FLEET for a in FLEET[q]}
    with pytest.raises(InputError) as caught:
        folder(files)
    assert cube(folder(files, **offered(str(caught.value)))) == FLEET


def test_a_row_stays_on_one_tick(read):
    content = "time,sensor,temp,hum\n0,a,1,\n3,a,2,20\n7,a,,30\n1,b,,40\n4,b,5,50\n9,b,6,60\n"
    expected = {
        "temp": {"a": [1, 2, None], "b": [None, 5, 6]},
        "hum": {"a": [None, 20, 30], "b": [40, 50, 60]},
    }
    assert cube(read(content, **BOTH)) == expected
    binned = cube(read(content, every="5", **BOTH))
    assert binned == {"temp": {"a": [1.5, None], "b": [5, 6]}, "hum": {"a": [20, 30], "b": [45, 60]}}


def test_duplicates(read, refusal, no_trials):
    content = "time,sensor,temp,hum\n0,a,1,\n0,a,,10\n0,a,1,30\n"
    assert "agent 'a' has two values of 'hum'" in refusal(content, **BOTH)
    assert read(content, duplicates="mean", **BOTH).values.tolist() == [[[1, 20]]]
    kept = cube(read(content, duplicates="keep", **BOTH))
    assert kept == {"temp": {"a": [1, None, 1]}, "hum": {"a": [None, 10, 30]}}


def test_rows_that_share_a_time_but_are_counted(read, refusal):
    content = csv("uploaded,reading,sensor,temp,hum", [("2024-03-14 10:00", *row) for row in ROWS])
    assert advice(refusal(content, **BOTH))[0] == "--time-column reading"
    assert cube(read(content, time_column="reading", **BOTH)) == FLEET


def test_a_row_with_no_quantity_and_no_number_is_passed_over(read):
    assert cube(read(STACKED + "2,hall,,offline\n", **METRIC)) == FLEET


def test_quantities_logged_a_little_apart(read):
    content = csv("time,sensor,metric,value", [(60 * t + (q == "hum"), a, q, v) for t, a, q, v in POINTS])
    assert any("seldom on one tick" in note and "--every" in note for note in read(content, **METRIC).notes)
    joined = read(content, every="60", **METRIC)
    assert cube(joined) == FLEET and not any("Warning" in note for note in joined.notes)


def test_units_are_checked_and_converted_within_each_quantity(read, refusal):
    rows = ["a,temp,20,°C", "b,temp,68,°F", "a,hum,40,%", "b,hum,41,%", "a,p,1000,hPa", "b,p,99,kPa"]
    content = csv("time,sensor,metric,value,unit", [(0, row) for row in rows])
    assert "different units" in refusal(content, **METRIC)
    assert "--unit C,hPa" in refusal(content, unit="C", **METRIC)
    recording = read(content, unit="C,hPa", **METRIC)
    np.testing.assert_allclose(recording.values, [[[20, 40, 1000], [20, 41, 990]]])
    assert "'temp': Converted '°F' to '°C'." in recording.notes
    assert "'hum': Not converted, as --unit C,hPa does not fit." in recording.notes


@pytest.mark.parametrize(
    "content",
    [
        "time,sensor,temp (°F),n2\n0,a,68,7\n",
        "Temperatures in °F\ntime,sensor,temp,n2\n0,a,68,7\n",
        "time,sensor,temp,n2\n0,a,68 °F,7 %\n",
        "time,sensor,temp,n2,unit\n0,a,68,7,°F\n",
        "time,sensor,n2,temp,temp_unit\n0,a,7,68,°F\n",
        "time,sensor,temp,n2\n0,hall_temp_f,68,7\n",
    ],
)
def test_one_quantitys_unit_does_not_convert_another(read, content):
    recording = read(content, value_column=["temp", "n2"], unit="C")
    assert recording.quantities == ("temp", "n2")
    np.testing.assert_allclose(recording.values, [[[20, 7]]])


def test_notes_are_not_repeated(read):
    assert read(LONG, **BOTH).notes[-2:] == (
        "Long table: agents from 'sensor', time from 'time', values from 'temp', 'hum'.",
        "2 agents, 2 quantities ('temp', 'hum'), 8 readings, 2 ticks.",
    )


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        (LONG, {"value_column": ["temp", "humm"]}, "no reading of 'humm'. Did you mean"),
        ("time,sensor,temp,hum\n0,a,1,\n", BOTH, "no reading of 'hum'"),
        ("air,room=a temp=1 1\nair,room=a hum=nan 1\n", BOTH, "no reading of 'hum'"),
        (LONG, {"value_column": ["temp", 3]}, "two quantities"),
        (LONG, {"value_column": list(range(1, 18))}, "at most 16"),
        (LONG, {"value_column": ["temp", "hum"], "quantity_column": "sensor"}, "--value-column once"),
        (LONG, {"quantity_column": "time", "time_column": "time"}, "two roles"),
        (STACKED, METRIC | {"where": ["metric=temp", "metric=co2"]}, "no reading of 'co2'"),
        (STACKED, METRIC | {"agent_column": "metric"}, "both agent and quantity"),
        (STACKED + "2,hall,,5\n", METRIC, "no quantity"),
        (
            csv("time,sensor,metric,value", [(0, "a", f"q{i}", i) for i in range(17)]),
            METRIC,
            "--where metric=q0",
        ),
        (wide("temp_a,temp_b,hum_c,hum_d"), PATTERNS, "match none"),
        (wide("temp_a,temp_b,hum,co2"), {"value_column": ["temp*", "hum"]}, "do not tell agents apart"),
        (wide("temp_a (°C),temp_b (°F),hum_a,hum_b"), PATTERNS, "different units"),
        ("id,temp1,temp2,hum2,hum3\na,1,2,3,4\n", PATTERNS | {"transpose": True}, "different times"),
        ("time,id,x1,co2,unit\n0,a,1,2,ppb\n", {"value_column": ["x1", "co2"], "unit": "ppm"}, "whose units"),
    ],
)
def test_refusals(refusal, no_trials, content, settings, words):
    assert words in refusal(content, **settings)
