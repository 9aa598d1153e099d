"""One table, saved in the ways that programs and locales save it."""

import bz2
import gzip
import lzma

import pytest

from tests.readers.dialects import advice

CLEAN = """\
time,sensor,temperature
2024-03-01 10:00:00,007,21.5
2024-03-01 10:00:00,Café,1234.25
2024-03-14 15:00:00,007,-3.5
2024-03-14 15:00:00,Café,12
"""
EXPECTED = {"007": [21.5, -3.5], "Café": [1234.25, 12]}
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_row(change):
    return "\n".join(change(line.split(",")) for line in CLEAN.splitlines())


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "accents apart": CLEAN.replace("é", "e\u0301", 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "decimal comma": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "quoted decimal comma": each_row(lambda cells: ",".join(f'"{c.replace(".", ",")}"' for c in cells)),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and quotes": each_row(lambda cells: " ".join(f'"{cell}"' for cell in cells)),
    "commented header": "# made by a script\n#\n# " + CLEAN.replace(",", " "),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Readings, March\n\n" + CLEAN,
    "padded title": "Readings,,\n,,\n" + CLEAN,
    "details": "Exported,2024-04-01 08:00\nSerial,1234\nRows,4\n" + CLEAN,
    "units": f"{HEADER}\nUTC,,°C\n{BODY}",
    "group names": "When,Where,Where\n" + CLEAN,
    "no header": BODY,
    "header case": f" TIME , Sensor,TEMPERATURE \n{BODY}",
    "spaces around cells": CLEAN.replace(",", " , "),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,,1264.25\nEnd of export\n",
    "statistics": CLEAN + "Average,,316.06\nStd Dev,,612.2\nCount,,4\n",
    "joined exports": "\n".join([HEADER, *ROWS[:2], "# restart", HEADER, *ROWS[2:]]),
    "columns reversed": each_row(lambda cells: ",".join(cells[::-1])),
    "rows reversed": "\n".join([HEADER, *ROWS[::-1]]),
    "row counter": "\n".join(f"{i or ''},{line}" for i, line in enumerate(CLEAN.splitlines())),
    "r row names": "\n".join([HEADER, *(f"{i},{row}" for i, row in enumerate(ROWS, 1))]),
    "remarks": "\n".join([HEADER + ",note", ROWS[0] + ',"a ""b"",\nc"', ROWS[1] + ',5" pipe', *ROWS[2:]]),
    "typographic minus": CLEAN.replace("-3.5", "−3.5"),
    "accountant's minus": CLEAN.replace("-3.5", "(3.5)"),
    "units in cells": "\n".join([HEADER, *(f"{row} °C" for row in ROWS)]),
    "padding of a memory card": CLEAN + "\0" * 40,
}


@pytest.mark.parametrize("way", SAVED)
def test_same_readings(read, streams, way):
    assert streams(read(SAVED[way])) == EXPECTED


def test_notes_say_what_was_understood(read):
    notes = read("Export\n" + GERMAN + "2024-03-15 10:00:00;dead;mq\n2024-03-15 10:00:00;007;\n").notes
    assert notes == (
        "Separated by semicolons, with a header.",
        "Skipped 1 line of titles or units: 1.",
        "Decimal commas.",
        "Long table: agents from 'sensor', time from 'time', values from 'temperature'.",
        "Missing readings: 'mq' (1), empty (1).",
        "Left out 1 agent with no reading: 'dead'.",
        "2 agents, 4 readings, 3 ticks.",
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows of readings"),
        (CLEAN.replace("21.5", "21,5"), "line 2, has more cells than the header"),
        ("time,temp\n10:00,21,5\n11:00,22,1\n", "If the numbers have decimal commas"),
        (CLEAN.replace("007", '"007', 1), "line 2, opens a quote"),
        (CLEAN.replace("2024-03-14 15:00:00", "soon", 1), "line 4, has the unreadable time 'soon'"),
        (CLEAN.replace("Café", "", 1), "line 3, has a reading but no agent"),
        ("tick,a,b\n1,1.5,2.5\n2,1.5,2.5\ntick,b,a\n3,2.5,1.5\n", "line 4, starts a second table"),
        ("tick  a    b\n1     1.5  2.5\n2          2.5\n3     1.5  2.5\n", "line 3, has too few cells"),
        ("time,power\n1,900 mW\n2,1.2 W\n", "different units"),
        ("time,load\n1,900\n2,950\n3,1.2 K\n", "different units: 'K' and none"),
        ("time,007,12\n", "no rows of readings"),
        ("sensor,10:00,10:05,10:10\na,1.5,2,3\nb,1.5,2,3\n", "a column for each time"),
        ("sensor,t1,t2,t3\na,1.5,2,3\nb,1.5,2,3\n", "likeliest:\n  --transpose"),
        (b"PK\x03\x04\x14\x00", "damaged or cut short"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x00\x08\x06", "not a text file"),
        ("<!DOCTYPE html>\n<p>1,2</p>", "web page"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (b"PAR1 and no more", "not readable Parquet"),
    ],
)
def test_refusal_names_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_other_code_pages_are_asked_for(read, refusal):
    content = CLEAN.replace("Café", "Кухня").encode("cp1251")
    message = refusal(content)
    assert "'Кухня' in cp1251" in message and "--encoding" in message
    assert read(content, encoding="cp1251").agents == ("007", "Кухня")


def test_the_odd_damaged_row_is_skipped_and_reported(read):
    rows = [f"{i},{i % 7}.5" for i in range(300)]
    rows[10], rows[20] = "10,3.511,4.5", "~?x,6.5"
    recording = read("tick,value\n" + "\n".join(rows))
    assert len(recording.values) == 298
    assert [note.split(" has")[0] for note in recording.notes if "damaged" in note] == [
        "Skipped 1 damaged row: line 12",
        "Skipped 1 damaged row: line 22",
    ]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("value\n21,5\n22\n-0,25\n", [21.5, 22, -0.25]),
        ("1.5\n2.5\nerror\n3.5\n", [1.5, 2.5, None, 3.5]),
        ("value\nNAN\n1e3\n-inf\n#N/A\n+.5\n", [None, 1000, None, None, 0.5]),
        ("time;value\n1;26,256\n2;25,987\n", [26.256, 25.987]),
        ("time;value\n1;1.256\n2;1.987\n", [1.256, 1.987]),
        ('time,value\n1,"1,256"\n2,999.5\n', [1256, 999.5]),
        ("time,value\n1,1.5kW\n2,2.5kW\n", [1.5, 2.5]),
        ("time,value\n1,1.5\n2,2\n3,3 °C\n4,4x\n5,5\n", [1.5, 2, 3, None, 5]),
        ("time;value\n1;1,5\n2;2.5\n", [1.5, 2.5]),
        ("time,value\n1,1.5\n2,about 2\n3,2-3\n4,12:30\n5,3\n6,4\n", [1.5, None, None, None, 3, 4]),
    ],
)
def test_numbers(read, streams, content, values):
    assert streams(read(content)) == {"log": values}


def test_thousands_or_fraction_is_asked(read, refusal):
    content = 'time,value\n1,"1,234"\n2,"2,500"\n'
    assert advice(refusal(content)) == ["--decimal comma", "--decimal point"]
    assert "--decimal" in refusal("time;value\n1;1.234\n2;0,5\n")
    assert "--decimal" in refusal("time;value\n1;1.234\n2;987\n")
    assert read(content, decimal="point").values.ravel().tolist() == [1234, 2500]
    assert read(content, decimal="comma").values.ravel().tolist() == [1.234, 2.5]


def test_sentinels_match_by_value_and_are_pointed_out(read, streams):
    content = "time;value\n1;-200\n2;-200,0\n3;1,5\n"
    assert streams(read(content, missing=-200)) == {"log": [None, None, 1.5]}
    assert "-200 is a reading 2 times. If it marks a gap, give --missing -200." in read(content).notes
    assert "give --missing 9.9e+37." in read("value\n1.5\n9.9E+37\n").notes[-2]
