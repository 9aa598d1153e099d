import csv
from pathlib import Path

import numpy as np
import pytest

from colme_dist import InputError
from colme_dist.live.run.readings_log import ReadingsLog
from colme_dist.live.run.replay import replayed, write_replay
from colme_dist.readers.reading import read_recording
from colme_dist.readers.recording import Growth
from colme_dist.scenario.data import Data
from colme_dist.scenario.load import load_scenario

PATH = Path("record.csv")
ROWS = np.array([[0.1 + 0.2, np.nan], [np.nan, np.nan], [-1e-300, 5e59], [3, 4]])


@pytest.fixture
def record():
    record = ReadingsLog.create(PATH, ["s1", "s2"])
    record.append(ROWS[:1])
    record.append(ROWS[1:])
    return record


def test_any_ticks_come_back_in_any_order(record):
    for first, last in [(1, 2), (3, 3), (2, 4), (1, 1), (4, 4)]:
        np.testing.assert_array_equal(record.read(first, last), ROWS[first - 1 : last])


def test_it_is_also_an_ordinary_wide_table(record):
    recording = read_recording(Data(path=PATH))
    assert recording.agents == ("s1", "s2")
    np.testing.assert_array_equal(recording.values, ROWS)


def test_ids_come_back_the_same_and_run_no_formula():
    ids = ("007", "tick", "time", "2025-01-06", "=1*2", "'=1*2", " @a ", "-5", 'a,"b"', "hall/é", "<b>")
    ReadingsLog.create(PATH, ids).append(np.full((1, len(ids)), np.nan))
    assert replayed(Data(path=PATH)).agents == ids
    header = list(csv.reader(PATH.read_text().splitlines()))[1]
    assert not [cell for cell in header if cell.strip()[0] in "=+-@"]


def test_half_a_line_is_written_over(record):
    PATH.write_bytes(PATH.read_bytes() + b"5,1.23456789012345")
    ReadingsLog(PATH).append(np.array([[5.0, 6.0]]))
    np.testing.assert_array_equal(replayed(Data(path=PATH)).values, [*ROWS, [5, 6]])


@pytest.mark.parametrize(
    ("old", "new"),
    [("format 1", "format 3"), ("format 1", "format 4"), ("2,,\n", ""), ("3.0", "x"), (",4.0", "")],
)
def test_a_damaged_record_is_refused(record, old, new):
    PATH.write_text(PATH.read_text().replace(old, new))
    with pytest.raises(InputError, match="Cannot read the live record"):
        replayed(Data(path=PATH))


def test_other_files_and_flags_are_left_to_the_usual_reader(record):
    Path("other.csv").write_text("tick,a\n1,2\n")
    for data in [Data(path="other.csv"), Data(path="absent.csv"), Data(path=PATH, missing="3"), Data()]:
        assert replayed(data) is None


def test_the_replay_has_every_other_setting():
    keys = {
        "seed": 7,
        "graph": {"path": 'é "x".csv'},
        "method": {"delta": 1e-9, "weighted": True},
        "network": {"partitions": [{"start": 2, "end": 5}]},
    }
    live = load_scenario(keys | {"ticks": 9, "live": {"broker": "127.0.0.1", "topic": "s/+"}})
    write_replay(live.model_dump(mode="json", exclude_none=True), Path())
    expected = load_scenario(keys | {"data": {"path": "live-readings.csv"}})
    assert load_scenario("replay.toml").model_dump() == expected.model_dump()


def test_a_fleet_that_grew_reads_the_same_after_a_crash_and_once_tidied():
    log = ReadingsLog.create(PATH, ["s1"], places=9)
    log.append(np.array([[1.0]]), ["s1"])
    log.append(np.array([[np.nan, 2], [3, np.nan]]), ["s1", "tick"])
    PATH.write_bytes(PATH.read_bytes() + b"tick,s1,tick,lost\n4,1,")
    for _ in range(2):
        recording = replayed(Data(path=PATH))
        assert (recording.agents, recording.growth) == (("s1", "tick"), log.growth)
        np.testing.assert_array_equal(recording.values, [[1, np.nan], [np.nan, 2], [3, np.nan]])
        ReadingsLog(PATH).tidy()
    assert log.growth.sizes(1, 3).tolist() == [1, 2, 2]
    assert PATH.read_text().splitlines()[1:] == ["tick,s1,tick", "1,1.0,", "2,,2.0", "3,3.0,"]


def test_a_log_that_an_editor_saved_again_is_still_a_log():
    log = ReadingsLog.create(PATH, ["s1"], places=9)
    log.append(np.array([[1.0]]))
    log.append(np.array([[2.0, 3.0]]), ["s1", "s2"])
    PATH.write_bytes(b"\xef\xbb\xbf" + PATH.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    recording = replayed(Data(path=PATH))
    assert (recording.agents, recording.growth, len(recording.values)) == (log.devices, log.growth, 2)


SAMPLE = Path(__file__).parents[1] / "stored/live-log-3.csv"  # as a crash left it
NAMES = ("temp", '=a,"b":')
SEVERAL = np.array([[[0.1 + 0.2, 40], [np.nan] * 2], [[np.nan, 41], [5, np.nan]], [[21, np.nan], [6, 1e59]]])


def test_several_quantities_are_written_as_stored():
    log = ReadingsLog.create(PATH, ["hall"], 9, NAMES)
    log.append(SEVERAL[:1, :1])
    log.append(SEVERAL[1:], ["hall", "-x:temp"])
    assert SAMPLE.read_bytes().startswith(PATH.read_bytes())
    np.testing.assert_array_equal(log.read(2, 3), SEVERAL[1:])


def test_a_stored_log_of_several_quantities_opens_and_goes_on():
    PATH.write_bytes(SAMPLE.read_bytes())
    for _ in range(2):
        recording = replayed(Data(path=PATH))
        assert (recording.agents, recording.quantities) == (("hall", "-x:temp"), NAMES)
        assert recording.growth == Growth(1, 9, (2,))
        np.testing.assert_array_equal(recording.values, SEVERAL)
        ReadingsLog(PATH).tidy()
    ReadingsLog(PATH).append(SEVERAL[:1])
    np.testing.assert_array_equal(replayed(Data(path=PATH)).values, [*SEVERAL, SEVERAL[0]])
    _, names, header, *rows = csv.reader(PATH.read_text().splitlines())
    assert not [cell for cell in names + header if cell[0] in "=+-@"]
    assert [len(row) for row in rows] == [5] * 4


@pytest.mark.parametrize(
    ("old", "new"), [("# quantities,t,h\n", ""), (",t,h", ",h,t"), ("a:h,b:t", "b:t,a:h"), (",1e+59", "")]
)
def test_a_damaged_log_of_several_quantities_is_refused(old, new):
    ReadingsLog.create(PATH, ["a", "b"], quantities=["t", "h"]).append(SEVERAL)
    np.testing.assert_array_equal(replayed(Data(path=PATH)).values, SEVERAL)
    PATH.write_text(PATH.read_text().replace(old, new))
    with pytest.raises(InputError, match="Cannot read the live record"):
        replayed(Data(path=PATH))


def test_several_quantities_are_never_read_as_a_plain_table():
    with pytest.raises(InputError, match="quantity=NAME"):
        replayed(Data(path=SAMPLE, missing="3"))
