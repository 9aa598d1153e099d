"""Times, and how readings fall into ticks."""

import numpy as np
import pytest

from tests.readers.dialects import advice


@pytest.mark.parametrize(
    "times",
    [  # 23:30 on 31 January 2024, then one and three hours later
        ("2024-01-31T23:30:00Z", "2024-02-01T01:30:00+01:00", "2024-01-31T21:30:00.000-0500"),
        ("2024-01-31 23:30:00 UTC", "2024-02-01 01:30:00 CET", "2024-02-01 04:30:00 CEST"),
        ("1706743800", "1706747400.0", "1706754600"),
        ("1706743800000", "1706747400000", "1706754600000"),
        ("1706743800000000000", "1706747400000000000", "1706754600000000000"),
        ("1706743800", "1706747400000", "1706754600"),
        ("2024. 1. 31. 23:30", "2024. 2. 1. 0:30", "2024. 2. 1. 2:30"),
        ("31. 1. 2024 23:30", "1. 2. 2024 0:30", "1. 2. 2024 2:30"),
        ("31/Jan/2024:23:30:00 +0000", "01/Feb/2024:00:30:00 +0000", "01/Feb/2024:03:30:00 +0100"),
        ("20240131233000", "20240201003000", "20240201023000"),
        ("202401312330", "202402010030", "202402010230"),
        ("20240131T233000Z", "20240201T003000Z", "20240201T023000Z"),
        ("31/01/2024 23:30", "01/02/2024 00:30", "01/02/2024 02:30"),
        ("31.01.24 23.30.00", "01.02.24 00.30.00", "01.02.24 02.30.00"),
        ("1/31/24 11:30:00 PM", "2/1/24 12:30:00 AM", "2/1/24 2:30:00 a.m."),
        ("2024/1/31 23:30", "2024/2/1 0:30", "2024/2/1 2:30"),
        ("31-Jan-24 23:30", "1 février 2024 00:30", "Thu, 01 Feb 2024 02:30:00 GMT"),
        ("January 31, 2024 at 11:30PM", "Feb 1, 2024 @ 00:30:00.000", "Thu Feb  1 02:30:00 2024"),
        ("45322.979167", "45323.020833", "45323.104167"),
        ("2024-01-31\t23:30", "2024-02-01\t00:30", "2024-02-01\t02:30"),
        ("20240131\t2330", "20240201\t30", "20240201\t230"),
    ],
)
def test_spellings_of_time(read, streams, times):
    header = "date\ttime\tvalue" if "\t" in times[0] else "date\tvalue"
    content = "\n".join([header, *(f"{times[i]}\t{i}.5" for i in (2, 0, 1))])
    assert streams(read(content, every="1h")) == {"log": [0.5, 1.5, None, 2.5]}


def test_day_or_month_first_is_asked(read, refusal):
    content = "date,value\n01/02/2024,1\n02/01/2024,2\n"
    assert advice(refusal(content)) == ["--date-order dmy", "--date-order mdy"]
    assert "--date-order ymd" in refusal("date,value\n24/03/01,1\n24/03/02,2\n")
    assert read(content, date_order="mdy").values.ravel().tolist() == [1, 2]
    assert read(content, date_order="dmy").values.ravel().tolist() == [2, 1]
    assert read(content.replace("/", ".")).values.ravel().tolist() == [2, 1]


def test_times_of_day_run_through_midnight(read):
    assert read("time,value\n23:58,1\n23:59,2\n00:00,3\n").values.ravel().tolist() == [1, 2, 3]
    assert read("time,value\n00:00,3\n23:59,2\n23:58,1\n").values.ravel().tolist() == [1, 2, 3]


def test_times_that_cannot_be_compared_are_refused(refusal):
    assert "with an offset" in refusal("time,value\n2024-01-01 10:00+02:00,1\n2024-01-01 09:00,2\n")
    assert "unreadable time" in refusal("date,time,value\n2024-01-01,9:00 odp.,1\n2024-01-01,9:30 odp.,2\n")


def test_an_hour_is_not_taken_for_a_year(refusal):
    assert "unreadable times" in refusal("time,value\nMar 13 23:00:00,1\nMar 14 01:00:00,2\n")


def test_nanoseconds_since_1970_are_no_reading(refusal):
    assert "no column of readings" in refusal(
        "a v:1 1710367200000000000\nb v:2 1710367200000000000\na v:3 1710367300000000000"
    )


def test_clocks_that_nearly_agree_are_pointed_out(read):
    rows = (f"{60 * tick + agent % 3},s{agent},1.5" for tick in range(5) for agent in range(9))
    assert "--every aligns them" in read("\n".join(["time,node,value", *rows])).notes[-2]


def test_shared_times_are_the_ticks(read, streams):
    content = "time,node,value\n30,a,3\n10,b,4\n10,a,1\n30,b,6\n20,a,2\n40,b,\n"
    assert streams(read(content)) == {"a": [1, 2, 3, None], "b": [4, None, 6, None]}


def test_unaligned_agents_take_a_reading_a_tick(read, streams):
    content = "time,node,value\n31,a,3\n12,b,4\n11,a,1\n32,b,6\n21,a,2\n22,b,\n"
    assert streams(read(content)) == {"a": [1, 2, 3], "b": [4, 6, None]}
    assert streams(read(content, every=20)) == {"a": [1, 2.5], "b": [4, 6]}


@pytest.mark.parametrize("settings", [{}, {"every": "5min"}])
@pytest.mark.parametrize("jitter", [0, 1])
def test_row_order_changes_nothing(read, jitter, settings):
    rng = np.random.default_rng(2)
    rows = [
        f"{1_700_000_000 + 60 * tick + jitter * agent},s{agent},{rng.normal()!r}"
        for tick in range(40)
        for agent in range(12)
        if rng.random() < 0.8
    ]
    first, second = (
        read("\n".join(["ts,device,x", *order]), **settings) for order in (rows, rng.permutation(rows))
    )
    assert first.agents == tuple(f"s{agent}" for agent in range(12))
    assert (first.digest(), first.notes) == (second.digest(), second.notes)


@pytest.mark.parametrize(("header", "start"), [("t,node,x", 3.5), ("t,node,x", 1.7e9), ("", 1.7e9)])
def test_a_terse_time_column_is_found_in_any_order(read, streams, header, start):
    rows = [f"{start + 10 * tick},{agent},{tick}.5" for tick in range(25) for agent in "ab"]
    content = "\n".join([header, *np.random.default_rng(3).permutation(rows)])
    assert streams(read(content))["b"] == [tick + 0.5 for tick in range(25)]


def test_bins_of_rows_start_full(read, streams):
    assert streams(read("value\n1\n2\n3\n4\n", every=2)) == {"log": [1.5, 3.5]}


def test_two_values_for_one_time(read, refusal, streams):
    content = "time,node,value\n2024-10-27 02:30,a,1\n2024-10-27 02:30,a,2\n2024-10-27 03:00,a,5\n"
    message = refusal(content)
    assert "agent 'a' has two values for the time 2024-10-27 02:30:00: 1 and 2" in message
    assert "--duplicates keep" in message
    for rule, values in {"mean": [1.5, 5], "last": [2, 5], "keep": [1, 2, 5]}.items():
        assert streams(read(content, duplicates=rule)) == {"a": values}


def test_a_repeated_row_counts_once_and_is_reported(read, streams):
    recording = read("time,node,value\n1,a,1\n1,a,1\n2,a,\n2,a,5\n")
    assert streams(recording) == {"a": [1, 5]}
    assert "Merged 1 reading into another of the same agent and time, with the same value." in recording.notes


@pytest.mark.parametrize(
    ("times", "every", "cause"),
    [
        ((1, 2), "15min", "plain numbers"),
        (("2024-01-01", "2024-01-02"), "15", "needs a unit"),
        (("2024-01-01", "2024-01-02"), "0s", "not an interval"),
        (("2024-01-01", "2024-01-02"), "1 fortnight", "not an interval"),
        (("1970-01-01", "2024-01-02"), "1s", "1,704,153,601 ticks, nearly all empty"),
    ],
)
def test_bad_intervals(refusal, times, every, cause):
    assert cause in refusal(f"time,value\n{times[0]},1\n{times[1]},2\n", every=every)


def test_uneven_times_with_no_header_are_found_in_any_order(read, streams):
    assert streams(read("1700000095,3.5\n1700000031,2.5\n1700000002,1.5\n")) == {"log": [1.5, 2.5, 3.5]}


@pytest.mark.parametrize("first", [1, 1_700_000_000])
@pytest.mark.parametrize("wild", ["1e305", "-1.7e308"])
def test_a_time_beyond_any_clock_is_damage(read, first, wild):
    rows = "".join(f"{first + i},{i}.5\n" for i in range(200))
    recording = read(f"time,temp\n{rows}{wild},2.5\n")
    assert recording.values.ravel().tolist() == [i + 0.5 for i in range(200)]
    assert any("Skipped 1 damaged row" in note for note in recording.notes)
