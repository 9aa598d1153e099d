"""Workbooks, archives, line protocol, Prometheus, SenML, and files of kinds that are not read."""

import gzip
import io
import json
import os
import pickle
import struct
import sys
import tarfile
import uuid
import zipfile
from datetime import date, datetime, time
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from colme_dist.readers import limits, source
from tests.readers.dialects import advice

DEVICES = {"a.csv": "time,T\n1,1.5\n2,2.5\n", "b.csv": "time,T\n1,3.5\n2,4.5\n"}
STREAMS = {"a": [1.5, 2.5], "b": [3.5, 4.5]}
OLD_WORKBOOK = Path(__file__).with_name("two_rooms.xls")  # written with xlwt
HOURS = [datetime(2024, 3, 1, hour) for hour in (1, 2)]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def tarred(files, packing=""):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=f"w:{packing}") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return content.getvalue()


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def sheet_of(*values):
    return [["time", "T"], *zip(HOURS, values, strict=True)]


ARCHIVES = {
    "zip": zipped(DEVICES),
    "zip from a Mac": zipped(
        {f"export/{name}": text for name, text in DEVICES.items()} | {"__MACOSX/._a.csv": "x"}
    ),
    "zip with notes": zipped(DEVICES | {"notes.txt": "Taken in March, by the window.\n", "plan.png": ""}),
    "zip of gzips": zipped({f"{name}.gz": gzip.compress(text.encode()) for name, text in DEVICES.items()}),
    "zip of zips": zipped({f"{name[0]}.zip": zipped({"log.csv": text}) for name, text in DEVICES.items()}),
    "zip of workbooks": zipped(
        {"a.xlsx": workbook(S=sheet_of(1.5, 2.5)), "b.xlsx": workbook(S=sheet_of(3.5, 4.5))}
    ),
    "tar": tarred({f"./{name}": text for name, text in DEVICES.items()}),
    "tar.gz": tarred(DEVICES, "gz"),
    "paths that climb": tarred({f"../../{name}": text for name, text in DEVICES.items()}, "xz"),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_archives(read, streams, tmp_path, name):
    assert streams(read(ARCHIVES[name])) == STREAMS
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


def test_a_backup_beside_the_files_is_not_read_too(folder, streams):
    assert (
        streams(folder(DEVICES | {"backup.zip": zipped(DEVICES), "a.xlsx": workbook(S=sheet_of(1, 2))}))
        == STREAMS
    )


def test_limits_of_archives(refusal, monkeypatch):
    padding = "1,1\n" * (1 << 18)
    assert "over 300 times its size" in refusal(zipped({f"{i}.dat": "#" * (1 << 20) for i in range(9)}))
    assert "over 300 times its size" in refusal(zipped({"xl/workbook.xml": padding * 9}))
    assert "archives deep" in refusal(
        zipped({"1.zip": zipped({"2.zip": zipped({"3.zip": zipped(DEVICES)})})})
    )
    monkeypatch.setattr(limits, "MAX_MEMBERS", 1)
    assert "over 1 files" in refusal(zipped(DEVICES)) and "over 1 files" in refusal(tarred(DEVICES))


def test_an_archive_that_is_cut_short_loses_no_device_in_silence(refusal):
    assert "cut short" in refusal(zipped(DEVICES)[:-30])
    assert "cut short" in refusal(tarred(DEVICES)[:1100])


def test_a_sheet_keeps_every_digit(read, streams):
    rows = [
        ["Logger 7"],
        [],
        ["time", 101, "007"],
        [HOURS[0], 1.23456789012e-12, "n/a"],
        [HOURS[1], 1 / 3, 1234.567],
    ]
    recording = read(workbook(Notes=[["Taken in March"]], Data=rows), wide=True)
    assert streams(recording) == {"101": [1.23456789012e-12, 1 / 3], "007": [None, 1234.567]}


def test_a_sheet_with_dates_and_times_apart(read, streams):
    rows = [
        ["Date", "Time", "T"],
        [date(2024, 3, 2), time(0, 30), 2.5],
        [date(2024, 3, 1), time(23, 30), 1.5],
    ]
    assert streams(read(workbook(Data=rows), every="30min")) == {"log": [1.5, None, 2.5]}


def test_a_sheet_is_chosen(read, refusal, streams):
    book = workbook(
        a=sheet_of(1.5, 2.5), b=sheet_of(3.5, 4.5), Sites=[["site", "height"], ["a", 4], ["b", 5]]
    )
    assert advice(refusal(book))[-2:] == ["--sheet a", "--sheet b"]
    assert streams(read(book, sheet="B")) == streams(read(book, sheet=2)) == {"log": [3.5, 4.5]}
    assert streams(read(book, sheet="*")) == STREAMS
    assert "Its sheets are 'a', 'b', 'Sites'" in refusal(book, sheet="c")


def test_a_stray_cell_far_away_does_not_fill_the_memory(refusal):
    assert "nearly empty" in refusal(workbook(Data={0: [1], 50_000: [None] * 16_000 + [2]}))


def test_a_refused_workbook_leaves_no_archive_open(refusal, monkeypatch):
    """Python would print a traceback when it came to close it."""
    book, opened, start = (
        zipped({"xl/workbook.xml": '<sst uniqueCount="999"/>'}),
        [],
        zipfile.ZipFile.__init__,
    )
    monkeypatch.setattr(zipfile.ZipFile, "__init__", lambda self, *a: opened.append(self) or start(self, *a))
    assert "is damaged" in refusal(book)
    assert [each.fp for each in opened if each.mode == "w"] == [None]


def test_an_old_workbook(read, streams):
    expected = {"Küche": [1.5, 1 / 3, 2.5], "Hall": [3, None, 4.5]}
    assert streams(read(OLD_WORKBOOK.read_bytes(), every="1h")) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the memory of the trial")
def test_an_old_workbook_with_a_far_cell_does_not_fill_the_memory(refusal, capfd):
    cell, far = (struct.pack("<4H", 0x203, 14, *place) for place in [(4, 1), (65_535, 65_535)])
    assert "stray cells" in refusal(OLD_WORKBOOK.read_bytes().replace(cell, far))
    assert capfd.readouterr().err == ""


def test_a_damaged_sheet_is_named_and_the_library_keeps_quiet(read, capfd):
    book = zipfile.ZipFile(io.BytesIO(workbook(a=sheet_of(1.5, 2.5), b=sheet_of(3.5, 4.5))))
    parts = {name: book.read(name) for name in book.namelist()} | {"xl/worksheets/sheet2.xml": "<worksheet/>"}
    assert "sheet 'b'" in read(zipped(parts), sheet="*").notes[0]
    os.write(2, b"heard")
    assert capfd.readouterr().err == "heard"


def test_line_protocol(read, refusal, streams):
    lines = r"""# DML
    air,room=Big\ hall,floor=1 t=1.5,note="a, b=c",n=3i 1710374400
    cpu,host=x load=0.5 1710374400
    air,floor=1,room=7 t=2i,ok=true 1710374400
    air,room=Big\ hall,floor=1 t=-3e-1 1710374410
    """
    assert streams(read(lines, value_column="t")) == {"7": [2, None], "Big hall": [1.5, -0.3]}
    assert "line 6, is not line protocol" in refusal(lines + "air t=", value_column="t")


def test_a_series_is_known_by_all_its_tags(read):
    assert read(
        "".join(f"m,host={h},cpu={c} v=1 17103744{i}0\n" for i, (h, c) in enumerate(["a0", "a1", "b0"]))
    ).agents == ("a/0", "a/1", "b/0")


def series(name, instance, *values):
    samples = [[1710374400.5 + 15 * i, value] for i, value in enumerate(values)]
    return {"metric": {"__name__": name, "instance": instance, "core": "0"}, "values": samples}


def test_prometheus(read, refusal, streams):
    result = [series("temp", "a:9100", "1.5", "NaN"), series("temp", "b:9100", "2", "3")]
    expected = {"a:9100": [1.5, None], "b:9100": [2, 3]}
    assert streams(read(json.dumps(result))) == expected
    mixed = json.dumps({"resultType": "matrix", "result": [*result, series("rh", "a:9100", "40")]})
    assert "--where metric=" in refusal(mixed)
    assert streams(read(mixed, where="metric=temp")) == expected
    assert "'too many points'" in refusal(
        '{"status":"error","errorType":"bad_data","error":"too many points"}'
    )


@pytest.mark.parametrize(
    ("record", "cause"),
    [({"bver": 11}, "version above 10"), ({"scale_": 10}, "unknown SenML label 'scale_'")],
)
def test_senml_that_must_not_be_used(refusal, record, cause):
    assert cause in refusal(json.dumps([{"n": "a", "v": 1}, {"n": "a", "t": 1, "v": 2} | record]))


def test_a_senml_sum_is_no_value(read, refusal, streams):
    sums = [{"n": "a", "t": 1, "s": 100}, {"n": "a", "t": 2, "s": 103}]
    assert streams(read(json.dumps([*sums, {"n": "a", "t": 3, "v": 2, "s": 105}]))) == {"log": [2]}
    assert "--value-column sum" in refusal(json.dumps(sums))
    assert streams(read(json.dumps(sums), value_column="sum")) == {"log": [100, 103]}


def test_relative_senml_times_follow_their_packs(read, folder, streams, tmp_path):
    packs = [
        json.dumps([{"bn": "a", "t": 0, "v": last}, {"t": -5, "v": first}, {"bn": "b", "v": 7}])
        for first, last in [(1, 2), (1, 4)]
    ]
    assert streams(read("\n".join(packs))) == {"a": [1, 2, 1, 4], "b": [7, 7, None, None]}
    assert streams(read('{"n": "a", "t": 0, "v": 1}\n' * 2)) == {"log": [1, 1]}
    (tmp_path / "log.csv").unlink()
    assert streams(folder({"1.senml": packs[0], "2.senml": packs[1]})) == {
        "a": [1, 2, 1, 4],
        "b": [7, 7, None, None],
    }


def saved(save):
    content = io.BytesIO()
    save(content, np.zeros(3))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (saved(np.save), "NumPy"),
        (saved(np.savez), "NumPy"),
        (pickle.dumps([1.5]), "pickle"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS pointer"),
        ('# TYPE temp gauge\ntemp{room="a"} 21.5\ntemp{room="b"} 19\n', "one scrape"),
        ("H,7\nD,1,1.5,2.5,3.5\nD,2,1.5,2.5,3.5\nH,8\nD,1,1.5,2.5,3.5\nT\n", "no single table"),
    ],
)
def test_other_kinds_are_named(refusal, content, kind):
    message = refusal(content)
    assert kind in message and "--" not in message.rpartition("/")[2]


@pytest.mark.parametrize(
    "odd",
    [
        "",
        "# restart",
        "time,node,T",
        "99,a",
        "99,a,1,2",
        ' 99 , "a" ,1.5',
        '99,"a\nb",1',
        '99,"a,b",',
        "soon,a,1",
        ",,",
        "99,é,mq",
    ],
)
def test_a_large_file_reads_in_pieces_as_it_does_whole(read, monkeypatch, odd):
    rows = [f"{1_700_000_000 + i // 20},{'abcdefghijklmnopqrst'[i % 20]},{i % 7}.5" for i in range(1600)]
    rows.insert(900, odd)
    content = "\n".join(["time,node,T", *rows, "Total,,5"])
    whole = read(content)
    monkeypatch.setattr(source, "PIECE", 5000)
    monkeypatch.setattr(source, "_PIECE_LINES", 1)
    pieces = read(content)
    assert (pieces.digest(), pieces.notes) == (whole.digest(), whole.notes)


def parquet(**columns):
    content = io.BytesIO()
    pl.DataFrame(columns).write_parquet(content)
    return content.getvalue()


def test_the_folders_of_partitioned_parquet_are_columns(tmp_path, folder, streams):
    for sensor, day in product("abc", (1, 2, 3)):
        (part := tmp_path / f"sensor={sensor}" / f"day=2025-03-0{day}").mkdir(parents=True)
        times = [datetime(2025, 3, day, hour) for hour in (1, 2)]
        (part / "0.parquet").write_bytes(parquet(time=times, temp=[day + 0.25, day + 0.5]))
    assert streams(folder({})) == {sensor: [1.25, 1.5, 2.25, 2.5, 3.25, 3.5] for sensor in "abc"}


def test_uuids_are_text_and_the_index_of_pandas_is_no_agent(read, streams):
    ids = [uuid.UUID(int=2**127 + k) for k in (1, 2)]
    content = parquet(time=HOURS[:1] * 2, sensor=[each.bytes for each in ids], temp=[1.5, 2.5])
    assert read(content).agents == tuple(map(str, ids))
    assert streams(read(parquet(time=HOURS, **STREAMS, __index_level_0__=[7, 9]), wide=True)) == STREAMS


def test_a_workbook_may_have_a_new_kind_of_error_and_times_past_a_day(read, streams):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet, elapsed = book.add_worksheet(), book.add_format({"num_format": "[h]:mm:ss"})
        sheet.write_row(0, 0, ["time", "T"])
        for row, hours in enumerate([12, 18, 24, 30, 36], 1):
            sheet.write_number(row, 0, hours / 24, elapsed)
            sheet.write_number(row, 1, row + 0.5)
        sheet.write_formula(3, 1, "=1/0", None, "#DIV/0!")
    with zipfile.ZipFile(content) as archive:
        parts = {name: archive.read(name).replace(b"#DIV/0!", b"#SPILL!") for name in archive.namelist()}
    assert streams(read(zipped(parts))) == {"log": [1.5, 2.5, None, 4.5, 5.5]}
