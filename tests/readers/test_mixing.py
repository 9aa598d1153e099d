"""Quantities and units are never pooled, and stray files never become readings."""

import re

import numpy as np
import pytest

from colme_dist.errors import InputError


def device(header, *values):
    return "\n".join([f"time,{header}", *(f"2024-03-01 0{i}:00,{value}" for i, value in enumerate(values))])


@pytest.mark.parametrize(
    ("celsius", "fahrenheit"),
    [
        (device("Temp (°C)", 20, 25), device("Temp [degF]", 50, 68)),
        (device("temp_c", 20, 25), device("temp_f", 50, 68)),
        (device("T_C", 20, 25), device("T_F", 50, 68)),
        ("Unit: °C\n" + device("value", 20, 25), "Unit: °F\n" + device("value", 50, 68)),
        ("In Celsius\n" + device("value", 20, 25), "In Fahrenheit\n" + device("value", 50, 68)),
        (device("TempC", 20, 25), device("Temperature F", 50, 68)),
        (device('"Temp, °C (S/N: 1)"', 20, 25), device('"Temp, °F (S/N: 2)"', 50, 68)),
        (device("T\n,Deg C", 20, 25), device("T\n,Deg F", 50, 68)),
        (device("value", "20 °C", "25 °C"), device("value", "50 °F", "68 °F")),
        (device("value,unit", "20,C", "25,C"), device("value,unit", "50,F", "68,F")),
        (device("temp (C)", 20, 25), device("temp (K)", 283.15, 293.15)),
    ],
)
def test_units_across_files(folder, no_trials, streams, celsius, fahrenheit):
    files = {"a.csv": celsius, "b.csv": fahrenheit}
    with pytest.raises(InputError, match=r"(?s)different units.*a\.csv.*b\.csv.*--unit"):
        folder(files)
    assert streams(folder(files, unit="°C")) == {"a": [20, 25], "b": pytest.approx([10, 20])}


@pytest.mark.parametrize(
    "content",
    [
        device("Hall (°C),Attic (°F)", "20,50", "25,68"),
        device("Hall,Attic", "20 °C,50 °F", "25 °C,68 °F"),
        device("Hall,Attic\n,°C,°F", "20,50", "25,68"),
        device("Hall,unit,Attic,unit", "20,°C,50,°F", "25,°C,68,°F"),
        device("unit,Hall,unit,Attic", "°C,20,°F,50", "°C,25,°F,68"),
        "time,id,value\n1,hall_temp_c,20\n1,attic_temp_f,50\n2,hall_temp_c,25\n2,attic_temp_f,68\n",
        "time,id,value\n1,Hall (°C),20\n1,Attic (°F),50\n2,Hall (°C),25\n2,Attic (°F),68\n",
        "time,room,value,unité\n1,Hall,20,°C\n1,Attic,50,°F\n2,Hall,25,°C\n2,Attic,68,°F\n",
        "time,room,value,unit\n1,Hall,20,°C\n1,Attic,50,°F\n2,Hall,25,°C\n2,Attic,68,°F\n",
    ],
)
def test_units_across_a_table(read, refusal, no_trials, streams, content):
    assert "--unit" in refusal(content)
    recording = read(content, unit="C")
    assert sorted(streams(recording).values()) == [pytest.approx([10, 20]), [20, 25]]
    assert "Converted '°F' to '°C'." in recording.notes


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("value", ["Hall, A", "Erie, PA", "Gary, IN"]),
        ("value", ["lab/a", "lab/b"]),
        ("value", ["temp_a", "temp_c", "temp_f"]),
        ("Level (cm)", ["level_in", "level_out"]),
    ],
)
def test_ids_that_state_no_unit(read, streams, name, ids):
    content = f"time,sensor,{name}\n" + "".join(f'{tick},"{id}",1.5\n' for tick in (1, 2) for id in ids)
    assert streams(read(content)) == streams(read(content, unit="cm")) == {id: [1.5, 1.5] for id in ids}


@pytest.mark.parametrize(
    ("first", "second", "unit", "factor"),
    [
        ("level_m", "level_ft", "m", 0.3048),
        ("weight_kg", "weight_lbs", "kg", 0.45359237),
        ("p (hPa)", "p (atm)", "hPa", 1013.25),
        ("wind (km/h)", "wind (m s-1)", "km/h", 3.6),
        ("stage (metres)", "stage (feet)", "m", 0.3048),
    ],
)
def test_other_kinds_of_unit(folder, streams, first, second, unit, factor):
    files = {"a.csv": device(first, 1.5), "b.csv": device(second, 2.5)}
    with pytest.raises(InputError, match=f"--unit '?{unit}"):
        folder(files)
    assert streams(folder(files, unit=unit)) == {"a": [1.5], "b": pytest.approx([2.5 * factor])}


def test_the_advised_column_fits_files_in_other_units(folder):
    files = {"a.csv": device("Temp_Celsius,RH", "20.5,40.5"), "b.csv": device("Temp_F,RH", "68.5,41.5")}
    with pytest.raises(InputError, match=r"--value-column temp\b"):
        folder(files)
    assert folder(files, value_column="temp", unit="C").agents == ("a", "b")


def test_a_unit_that_is_not_listed(folder):
    files = {"a.csv": device("Depth (m)", 1.5), "b.csv": device("Depth (fathoms)", 2.5)}
    with pytest.raises(InputError, match=r"(?s)may be in different units.*--value-column '\*\(m\)'"):
        folder(files)
    assert folder(files, value_column="*(m)").values.tolist() == [[1.5]]
    assert len(folder(files, unit="any").agents) == 2


@pytest.mark.parametrize("header", ["PM1.0,PM10", "NOx,SO2", "wind_speed,wind_dir", "weight,temp"])
def test_quantities_that_are_measured_together(refusal, no_trials, header):
    assert "different quantities" in refusal(device(header, "20.5,40.5"), wide=True)


def test_quantities_across_columns(read, refusal):
    content = device("a_temp,a_hum,b_temp,b_hum", "20.5,40.5,21.5,41.5")
    message = refusal(content)
    assert "--value-column '*temp*'" in message and "--wide" not in message
    assert "different quantities" in refusal(content, wide=True)
    assert read(content, value_column="*temp*").agents == ("a_temp", "b_temp")
    assert len(read(content, wide=True, unit="any").agents) == 4


@pytest.mark.parametrize(
    "header",
    [
        ",Hall,,Attic,\ntime,Température,RH,Température,RH",
        "time,Hall,Hall,Attic,Attic\n,Température,RH,Température,RH",
    ],
)
def test_a_header_in_two_rows(read, refusal, streams, header):
    content = f"{header}\n10:00,20.5,40.5,21.5,41.5\n"
    assert "--value-column '*temperature*'" in refusal(content)
    expected = {"Hall Température": [20.5], "Attic Température": [21.5]}
    assert streams(read(content, value_column="*temperature*")) == expected


@pytest.mark.parametrize(
    "rows",
    [
        "entity,value\nhall_temp,20.5\nhall_humidity,40.5\nattic_temp,21.5",
        "entity,Größe,value\na,Temperatur,20.5\nb,Feuchte,40.5\nc,Temperatur,21.5",
    ],
)
def test_quantities_across_agents(read, refusal, rows):
    where = re.search("--where '(.*?)'", refusal(rows))[1]
    assert sorted(read(rows, where=where).values[0]) == [20.5, 21.5]
    assert len(read(rows, unit="any").agents) == 3


@pytest.mark.parametrize("header", ["lämpötila,kosteus", "Температура,Влажность", "温度,湿度"])
def test_quantities_in_other_languages(refusal, header):
    assert "--value-column" in refusal(device(header, "20.5,40.5"))


def test_a_file_of_other_columns_is_no_table_of_agents(folder):
    files = {"a.csv": device("temp", 1.5, 2), "gateway.csv": device("sent,received", "3.5,2.5")}
    with pytest.raises(InputError, match=r"(?s)gateway\.csv.*--value-column temp"):
        folder(files)
    assert folder(files, value_column="temp").agents == ("a",)


@pytest.mark.parametrize("other", ["humidity", "Luftfeuchte", "P1", "value (%)"])
def test_quantities_across_files(folder, other):
    files = {"a.csv": device("temp", 1.5, 2), "b.csv": device("temp", 1.5, 2), "c.csv": device(other, 1.5, 2)}
    with pytest.raises(InputError, match=r"(?s)a\.csv.*c\.csv.*--value-column temp"):
        folder(files)
    assert folder(files, value_column="temp").agents == ("a", "b")


@pytest.mark.parametrize(
    "headers",
    [
        ("Temp (°C)", "temperature_degC", "T"),
        ("hall", "attic", "shed"),
        ("Temp A", "Temp C", "Temp F"),
        ("Temp (A)", "Temp (B)", "Temp (C)"),
        ("temp_in", "temp", "value"),
    ],
)
def test_one_quantity_under_several_names(folder, headers):
    assert len(folder({f"{i}.csv": device(name, 1.5, 2) for i, name in enumerate(headers)}).agents) == 3


def test_places_are_no_units(read):
    assert len(read(device("Boston MA,Erie PA,Room F,Room C", "1.5,2,3,4")).agents) == 4


@pytest.mark.parametrize(
    "name",
    [
        "1: Temperature",
        "Ch:2 - Temperature (°C)",
        "CH1_Temperature",
        "Temperature °C",
        "temperature_C",
        "Temperature / K",
        "3 Temperature [C]",
    ],
)
def test_a_channel_or_a_unit_need_not_be_typed(read, streams, name):
    assert streams(read(device(f"RH,{name}", "40.5,1.5"), value_column="temperature")) == {"log": [1.5]}


STRAYS = {
    "notes.txt": 'Moved the 2" probe on day 3.\nBattery 2 was low, so swapped it\n',
    "sync.log": "2024-03-01 00:00:00 INFO fetched 8 rows\n2024-03-01 01:00:00 INFO fetched 9 rows\n",
    "events.csv": "time,level,message,code\n2024-03-01 00:00,WARN,battery,3\n2024-03-01 01:00,INFO,ok,1\n",
    "retries.log": "2024-03-01 00:00:00 retry 1\n2024-03-01 00:00:01 retry 2\n",
    "python.log": "2024-03-01 00:00:00,123 - INFO - got 5\n2024-03-01 00:00:01,456 - INFO - got 6\n",
    "downloads.csv": "timestamp,file,bytes\n2024-03-01 00:00,a.csv,120\n2024-03-01 00:01,b.csv,130\n",
    "sites.csv": "station,installed,height\n101,2020-01-01,4.5\n102,2021-01-01,2.5\n",
    "places.csv": "name,x,y\na,1.5,2.5\nb,2.5,3.5\n",
    "summary.csv": "device,temp\na,1.75\nb,1.75\n",
    "repairs.csv": "date,hours,cost\n2024-01-03,2.5,12.5\n",
    "calibration.txt": "0.98\n1.02\n",
    "meta.json": '{"site": "North", "interval": 60}',
    "plot.dat": "<html><body>1,2</body></html>",
}


@pytest.mark.parametrize("name", STRAYS)
def test_a_stray_file_is_skipped_and_named(folder, streams, name):
    recording = folder({"a.csv": device("temp", 1.5, 2), "b.csv": device("temp", 3, 4.5), name: STRAYS[name]})
    assert streams(recording) == {"a": [1.5, 2], "b": [3, 4.5]}
    assert any(note.startswith("Skipped 1 file") and name in note for note in recording.notes)


def test_tables_of_sites_do_not_outvote_the_one_file_of_readings(folder):
    sites = "station,height\na,3\nb,4\nc,5\n"
    assert folder({"1.csv": sites, "2.csv": sites, "log.csv": device("temp", 1.5, 2)}).agents == ("log",)


def test_a_column_number_that_shifts_is_refused_whatever_the_names(folder):
    with pytest.raises(InputError, match="--value-column"):
        folder({"a.csv": device("Q,W", "1.5,2.5"), "b.csv": device("W,Q", "1.5,2.5")}, value_column=2)


def test_a_channel_that_shifts_is_left_out_of_the_advice(folder, streams):
    files = {"a.csv": device("1: Temp,2: RH", "1.5,40.5"), "b.csv": device("1: RH,2: Temp", "41.5,2.5")}
    with pytest.raises(InputError, match=r"likeliest:\n  --value-column '\*temp\*'"):
        folder(files, value_column=2)
    assert streams(folder(files, value_column="*temp*")) == {"a": [1.5], "b": [2.5]}


def test_a_file_named_after_its_column_is_no_device_where_the_others_share_a_name(folder):
    files = {"a.csv": device("value", 1.5), "b.csv": device("value", 2.5), "uptime.csv": device("uptime", 9)}
    with pytest.raises(InputError, match=r"(?s)uptime\.csv.*--value-column value"):
        folder(files)
    assert folder(files, value_column="value").agents == ("a", "b")


def test_a_damaged_device_is_no_stray(folder):
    with pytest.raises(InputError, match=r"b\.csv, line 2, opens a quote"):
        folder({"a.csv": device("temp", 1.5, 2), "b.csv": device("temp", '"3', 4.5, 5)})


def test_a_column_that_no_device_has_is_an_error(folder):
    with pytest.raises(InputError, match=r"a\.csv has no column 'code2'"):
        folder({"a.csv": device("temp", 1.5, 2), "notes.txt": STRAYS["notes.txt"]}, value_column="code2")


def test_ids_that_look_alike_stay_apart_with_a_warning(read):
    recording = read(
        "node,value\n" + "".join(f"{id},1.5\n" for id in ["s1", "S1", "s-2", "s2.", "1.12", "11.2"] * 2)
    )
    assert len(recording.agents) == 6
    assert [note.partition("apart: ")[2] for note in recording.notes if "Warning" in note] == [
        "'S1' and 's1', 's2.' and 's-2'."
    ]


@pytest.mark.parametrize("ids", [("temp_c", "temp_d"), ("Temp B", "Temp C"), ("Temp E", "Temp F")])
@pytest.mark.parametrize("unit", ["C", "F"])
def test_the_letters_of_two_probes_are_no_units(read, ids, unit):
    long = "time,id,value\n" + "".join(f"{tick},{agent},{tick}.5\n" for tick in (1, 2) for agent in ids)
    wide = f"time,{','.join(ids)}\n1,1.5,1.5\n2,2.5,2.5\n"
    assert read(long, unit=unit).values.tolist() == [[1.5, 1.5], [2.5, 2.5]]
    assert read(wide, unit=unit, wide=True).values.tolist() == [[1.5, 1.5], [2.5, 2.5]]


@pytest.mark.parametrize("mark", ["-999", "9.9e+37", "1e+305"])
@pytest.mark.parametrize(("name", "unit"), [("temp (°F)", "C"), ("pressure (MPa)", "Pa")])
def test_a_mark_for_a_gap_is_pointed_out_as_the_file_has_it(read, name, unit, mark):
    content = f"time,{name}\n1,68.5\n2,{mark}\n3,50.5\n"
    recording = read(content, unit=unit)
    assert [note for note in recording.notes if "--missing" in note] == [
        f"{mark} is a reading 1 time. If it marks a gap, give --missing {mark}."
    ]
    assert np.isfinite(recording.values).all()
    assert np.isnan(read(content, unit=unit, missing=mark).values).ravel().tolist() == [False, True, False]
