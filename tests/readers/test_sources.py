"""Several files, folders, Parquet, objects from Python, and the limits."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from colme_dist.errors import InputError
from colme_dist.readers import limits
from colme_dist.readers.reading import read_recording, recording_from
from colme_dist.scenario.data import Data
from tests.needs import ROOT

LONG = {
    "time": [datetime(2024, 1, 1, hour, tzinfo=UTC) for hour in (2, 1, 1, 2)],
    "node": ["007", "007", "b", "b"],
    "temp": [2.5, 1.5, float("inf"), 4.0],
}
LONG_STREAMS = {"007": [1.5, 2.5], "b": [None, 4]}


def test_a_file_for_each_device(folder, streams):
    files = {
        "d10.csv": "time,T\n1,1.5\n2,2.5\n",
        "d2.TXT": "time;T\n2;4,5\n",
        "README.txt": "Hello",
        "a.png": "",
    }
    recording = folder(files)
    assert list(streams(recording).items()) == [("d2", [None, 4.5]), ("d10", [1.5, 2.5])]
    assert "Skipped 2 other files: 'README.txt', 'a.png'." in recording.notes


def test_a_folder_for_each_device(folder):
    assert folder({"hall/log.csv": "1.5\n", "attic/log.csv": "2.5\n"}).agents == ("attic/log", "hall/log")


def test_a_file_for_each_period(folder, streams):
    files = {"1.csv": "tick,b,a\n1,1.5,2.5\n", "2.csv": "tick,a,b\n2,3.5,4.5\n"}
    assert list(streams(folder(files)).items()) == [("b", [1.5, 4.5]), ("a", [2.5, 3.5])]


def test_a_device_that_logged_nothing_is_reported(folder):
    recording = folder(
        {"a.csv": "time,T\n1,1.5\n", "b.csv": "time,T\n", "c.csv": "time,T\n1,NAN\n", "d.csv": ""}
    )
    assert recording.agents == ("a",)
    assert recording.notes[0].startswith("Skipped 3 files with no readings")


def test_channels_of_different_devices_are_not_merged(folder):
    files = {"a.csv": "time,c1,c2\n1,1.5,2\n3,1.5,2\n5,1,2\n", "b.csv": "time,c1,c2\n2,1.5,2\n4,1.5,2\n"}
    with pytest.raises(InputError, match=r"--value-column c1\n +2 agents"):
        folder(files)
    assert folder(files, value_column="c2").agents == ("a", "b")


def test_devices_of_one_make_are_not_merged(folder):
    files = {
        "a.csv": "time,sensor,T\n1,DHT,1.5\n3,DHT,2\n5,DHT,2\n",
        "b.csv": "time,sensor,T\n2,DHT,1\n4,DHT,2\n",
    }
    with pytest.raises(InputError, match="likeliest:\n  --agent-column none"):
        folder(files)
    assert folder(files, agent_column="none").agents == ("a", "b")
    assert folder(files, agent_column="sensor").agents == ("DHT",)


def test_loggers_with_their_serial_and_offset_in_the_header(folder, streams):
    log = '"Date Time, GMT{}:00","Temp, °C (S/N: {})","RH, %"\n05/13/24 10:00,1.5,40\n05/13/24 11:00,2.5,41\n'
    files = {"a.csv": log.format("-04", 1), "b.csv": log.format("-05", 2)}
    assert streams(folder(files, value_column="temp")) == {"a": [1.5, 2.5, None], "b": [None, 1.5, 2.5]}


def test_files_need_one_kind_of_time(folder):
    with pytest.raises(InputError, match="different ways"):
        folder({"a.csv": "time,T\n1,1.5\n", "b.csv": "time,T\n2024-01-01,1.5\n"})


def test_bad_paths(tmp_path):
    with pytest.raises(InputError, match="holds no CSV"):
        read_recording(Data(path=tmp_path))
    (tmp_path / "readings.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'readings\.csv'"):
        read_recording(Data(path=tmp_path / "reading.csv"))


def test_parquet(tmp_path, streams):
    pl.DataFrame(LONG).cast({"node": pl.Categorical, "temp": pl.Float32}).write_parquet(tmp_path / "x")
    assert streams(read_recording(Data(path=tmp_path / "x"))) == LONG_STREAMS


@pytest.mark.parametrize("kind", [dict, pl.DataFrame, pl.LazyFrame])
def test_data_frames(kind, streams):
    assert streams(recording_from(kind(LONG), Data())) == LONG_STREAMS


def test_pandas(streams):
    table = pd.DataFrame(LONG)
    assert streams(recording_from(table, Data())) == LONG_STREAMS
    assert streams(recording_from(table.convert_dtypes().iloc[::-1], Data())) == LONG_STREAMS
    wide = table.pivot(index="time", columns="node", values="temp")
    assert streams(recording_from(wide, Data())) == LONG_STREAMS


def test_pandas_series_are_aligned_by_their_indexes(streams):
    series = pd.Series([1.5, 2.5], pd.date_range("2024-01-01", periods=2), name="a")
    assert streams(recording_from(series, Data())) == {"a": [1.5, 2.5]}
    assert streams(recording_from({"a": series, "b": series[1:]}, Data())) == {
        "a": [1.5, 2.5],
        "b": [None, 2.5],
    }


def test_lists_of_rows(streams):
    assert streams(recording_from([[1, None], [2, 3]], Data())) == {"0": [1, 2], "1": [None, 3]}
    assert streams(recording_from(pl.DataFrame(LONG).to_dicts(), Data())) == LONG_STREAMS


def test_arrays_and_lists(streams):
    array = np.array([[1, np.nan, 0.1], [2, np.nan, -np.inf], [3, np.nan, -9]])
    assert streams(recording_from(array, Data(missing=-9))) == {"0": [1, 2, 3], "2": [0.1, None, None]}
    assert array[2, 2] == -9
    assert streams(recording_from(np.ma.masked_equal([1, 2, 3], 2), Data())) == {"0": [1, None, 3]}
    assert streams(recording_from({"a": [1, 2, 3, 4], 7: [0.5]}, Data())) == {
        "a": [1, 2, 3, 4],
        "7": [0.5, None, None, None],
    }


@pytest.mark.parametrize(
    "table", [np.zeros((2,) * 4), np.zeros((0, 3)), np.full((2, 2), np.nan), 3, {"a": 1}, {}, [[1], [2, 3]]]
)
def test_other_objects_are_refused(table):
    with pytest.raises(InputError):
        recording_from(table, Data())


def test_a_small_gzip_may_not_unpack_without_end(refusal):
    member = gzip.compress(b"1,1\n" * (1 << 20))
    assert "over 300 times its size" in refusal(member * 1000)


def test_a_small_parquet_file_may_not_either(tmp_path):
    rows = limits.SMALL_BYTES + 1
    pl.select(value=pl.repeat(1, rows, dtype=pl.Int8)).write_parquet(tmp_path / "x", row_group_size=rows)
    with pytest.raises(InputError, match="over 300 cells a byte"):
        read_recording(Data(path=tmp_path / "x"))


def test_a_few_readings_may_not_make_a_vast_grid(refusal):
    lopsided = "\n".join(["node,value", *["a,1"] * 5000, *(f"n{i},1" for i in range(5000))])
    assert "5,000 ticks of 5,001 agents, over the limit of 10,000,000 cells" in refusal(lopsided)


def test_limits(refusal, monkeypatch):
    assert "200,000 columns" in refusal("1," * 200_001)
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    lopsided = "\n".join(["node,value", *["a,1"] * 20, *(f"n{i},1" for i in range(20))])
    assert "20 ticks of 21 agents, over the limit" in refusal(lopsided)
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    assert "over the limit" in refusal("1.5\n" * 5)


def test_the_example_has_three_classes():
    recording = read_recording(Data(path=ROOT / "examples" / "readings.csv"))
    assert recording.values.shape == (600, 36)
    assert set(recording.classes) == {"cellar", "office", "server room"}
