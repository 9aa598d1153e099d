"""Tables in which times run across."""

import numpy as np
import pytest

from colme_dist.readers.reading import recording_from
from colme_dist.scenario.data import Data

VALUES = np.random.default_rng(0).normal(5, 1, (4, 48)).round(2)
STARTS = [divmod(30 * slot, 60) for slot in range(49)]
HALF_HOURS = {
    "clocks": [f"{hour}:{minute:02}" for hour, minute in STARTS[:48]],
    "ends at midnight": [f"{hour % 24:02}:{minute:02}" for hour, minute in STARTS[1:]],
    "twelve hours": [
        f"{(hour - 1) % 12 + 1}:{minute:02} {'AP'[hour // 12]}M" for hour, minute in STARTS[:48]
    ],
    "bare hours": [f"{hour}:30" if minute else str(hour) for hour, minute in STARTS[:48]],
    "with a unit": [f"kWh {hour:02}:{minute:02}" for hour, minute in STARTS[:48]],
    "no colon": [f"T{hour:02}{minute:02}" for hour, minute in STARTS[:48]],
    "with a point": [f"{hour:02}.{minute:02}" for hour, minute in STARTS[:48]],
    "numbers": [str(slot) for slot in range(1, 49)],
    "minutes": [str(30 * slot) for slot in range(48)],
    "from R": [f"V{slot}" for slot in range(1, 49)],
    "lettered": [f"slot {half}{hour}" for half in "ab" for hour in "abcdefghijklmnopqrstuvwx"],
    "in Czech": [f"Odečet {slot}" for slot in range(1, 49)],
}


def table(header, keys, values=VALUES):
    rows = [header, *([*key, *map(str, row)] for key, row in zip(keys, values, strict=True))]
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize("names", HALF_HOURS)
def test_a_row_for_each_meter_and_day(read, refusal, no_trials, streams, names):
    keys = [(meter, day) for day in ("2024-03-15", "2024-03-14") for meter in ("7", "9")]
    content = table(["NMI", "day", *HALF_HOURS[names]], keys)
    assert "--transpose" in refusal(content)
    expected = {"7": [*VALUES[2], *VALUES[0]], "9": [*VALUES[3], *VALUES[1]]}
    assert (
        streams(read(content, transpose=True))
        == streams(read(content, transpose=True, every="30min"))
        == expected
    )


@pytest.mark.parametrize("names", HALF_HOURS)
def test_a_row_for_each_day_of_one_meter(read, refusal, no_trials, streams, names):
    content = table(
        ["date", *HALF_HOURS[names], "Total"],
        [[f"2024-03-1{day}"] for day in range(4)],
        np.c_[VALUES, VALUES.sum(1)],
    )
    assert "--transpose" in refusal(content)
    assert streams(read(content, transpose=True)) == {"log": VALUES.ravel().tolist()}


@pytest.mark.parametrize(
    "days",
    [
        [f"2024-03-1{day}T00:00:00+01:00" for day in range(4)],
        [f"2024-03-1{day} 23:00" for day in range(4)],
        [str(1_710_025_200 + 86_400 * day) for day in range(4)],
    ],
    ids=["offset", "late", "since 1970"],
)
def test_days_that_are_written_as_moments(read, refusal, no_trials, streams, days):
    content = table(["time", *HALF_HOURS["from R"]], [[day] for day in days])
    assert "--transpose" in refusal(content)
    assert streams(read(content, transpose=True)) == {"log": VALUES.ravel().tolist()}


@pytest.mark.parametrize(
    "header",
    [
        ["who", "2024-01-01", "2024-01-02", "2024-01-03"],
        ["sensor", "1", "2", "3"],
        ["", "0", "1", "2"],
        ["name", "week 1", "week 2", "week 3"],
        ["who", "morning", "noon", "night"],
        ["site", "2019", "2020", "2021"],
    ],
)
def test_a_row_for_each_agent(read, refusal, streams, header):
    content = table(header, "abcd", VALUES[:, :3])
    assert "--transpose" in refusal(content)
    assert streams(read(content, transpose=True)) == dict(zip("abcd", VALUES[:, :3].tolist(), strict=True))


@pytest.mark.parametrize("ids", [("15842e14", "cfb7e33"), ("1200012345678", "1200012346655")])
def test_ids_of_the_size_of_times_since_1970(read, refusal, streams, ids):
    content = table(["Zählpunkt", "t0", "t1", "t2"], [[each] for each in ids], VALUES[:2, :3])
    assert "--transpose" in refusal(content)
    assert streams(read(content, transpose=True)) == dict(zip(ids, VALUES[:2, :3].tolist(), strict=True))


@pytest.mark.parametrize(
    "header",
    [
        "Jahr,Januar,Februar,März,April,Mai,Juni,Juli,August,September,Oktober,November,Dezember",
        "week,Mon,Tue,Wed,Thu,Fri,Sat,Sun",
        "month," + ",".join(map(str, range(1, 32))),
        "date," + ",".join(f"{slot // 4:02}.{slot % 4 * 15:02}" for slot in range(96)),
    ],
    ids=lambda header: header[:4],
)
def test_a_row_for_each_period(read, refusal, no_trials, streams, header):
    values = np.resize(VALUES, (3, header.count(",")))
    keys = [[f"2024-03-1{i}" if header.startswith("date") else str(i)] for i in (1, 2, 3)]
    content = table(header.split(","), keys, values)
    assert "--transpose" in refusal(content)
    assert streams(read(content, transpose=True)) == {"log": values.ravel().tolist()}


@pytest.mark.parametrize(
    "content",
    [
        "Country,2015,2016,2017\na,1.5,2,3.5\nb,4.5,5,6\n",
        "Country,2020,2010,2005\na,3.5,2,1.5\nb,6,5,4.5\n",
        "Country,,2015,2016,2017\na,36,1.5,2,3.5\nb,40,4.5,5,6\n",
        "Plot,0,5,15\na,1.5,2,3.5\nb,4.5,5,6\n",
        "Station,1,2,3,Remark\na,1.5,2,3.5,ok\nb,4.5,5,6,ok\n",
        "Country,2015,2016,2017,Total\na,1.5,2,3.5,7\nb,4.5,5,6,15.5\n",
        "Station,Indicator,5,10,15,\na,Level,1.5,2,3.5,\nb,Level,4.5,5,6,\n",
    ],
)
def test_a_header_of_numbers_is_no_agent(read, refusal, streams, content):
    assert "--transpose" in refusal(content)
    assert streams(read(content, transpose=True)) == {"a": [1.5, 2, 3.5], "b": [4.5, 5, 6]}


def test_a_first_agent_whose_whole_readings_rise_is_not_lost_as_a_header(read, refusal, streams):
    content = "hall,20,21,22\nattic,20.5,21.5,19.5\nshed,18.5,22,21.5\n"
    assert "--header none" in refusal(content, transpose=True)
    recording = read(content, transpose=True, header="none")
    assert streams(recording) == {"attic": [20.5, 21.5, 19.5], "hall": [20, 21, 22], "shed": [18.5, 22, 21.5]}


@pytest.mark.parametrize("gap", ["", "NaN", "n/a"])
def test_first_agents_that_start_with_gaps_are_no_header(read, streams, gap):
    content = "hall,_,_,1.5\nattic,_,4,3\nshed,7.5,6.5,8.5\nyard,9,1,5\n".replace("_", gap)
    assert streams(read(content, transpose=True)) == {
        "attic": [None, 4, 3],
        "hall": [None, None, 1.5],
        "shed": [7.5, 6.5, 8.5],
        "yard": [9, 1, 5],
    }


def test_a_title_that_ends_in_a_year_is_no_agent(read, streams):
    recording = read("Export,,,2024\nshed,7.5,6.5,8.5\nyard,9,1,5\nhall,2,4,3.5\n", transpose=True)
    assert list(streams(recording)) == ["hall", "shed", "yard"]


def test_whole_readings_in_the_first_row_are_no_header(read, streams):
    content = "hall,1,20,45\nattic,1,20.5,45.5\nhall,2,21.5,46.5\nattic,2,22.5,44.5\n"
    recording = read(content, agent_column=1, time_column=2, value_column=3)
    assert streams(recording) == {"attic": [20.5, 22.5], "hall": [20, 21.5]}


def test_a_year_and_its_month_in_two_columns(read, refusal, no_trials, streams):
    months = [("2010", "11"), ("2010", "12"), ("2011", "1")]
    content = table(["year", "month", "temp"], months, VALUES[:3, :1])
    assert streams(read(content)) == {"log": VALUES[:3, 0].tolist()}
    assert streams(read(content, time_column="year,month")) == {"log": VALUES[:3, 0].tolist()}
    content = table(["year", "month", *(f"d{day}" for day in range(1, 32))], months, VALUES[:3, :31])
    assert "--transpose" in refusal(content)
    assert streams(read(content, transpose=True)) == {"log": VALUES[:3, :31].ravel().tolist()}


def test_the_days_of_a_month_fall_into_their_own_bins(read, streams):
    rows = [VALUES[0, :31], [*VALUES[1, :28], "", "", ""], VALUES[2, :31]]
    content = table(["year", "month", *map("d{}".format, range(1, 32))], [("2023", m) for m in "123"], rows)
    expected = [*VALUES[0, :31], *VALUES[1, :28], *VALUES[2, :31]]
    assert streams(read(content, transpose=True, every="1d")) == {"log": expected}


def test_months_that_are_sorted_as_text(read, streams):
    assert streams(read("id,Feb,Jan,Mar\na,2,1.5,3.5\n", transpose=True)) == {"a": [1.5, 2, 3.5]}


def test_places_that_start_like_months_stay_wide(read):
    header = ["year", "Maine", "Marl", "Genoa", "Oslo"]
    assert read(table(header, [[f"202{i}"] for i in range(4)], VALUES[:, :4])).agents == tuple(header[1:])


def test_columns_that_are_sorted_as_text(read, streams):
    assert streams(read("id,t1,t10,t2\na,1.5,3.5,2\n", transpose=True)) == {"a": [1.5, 2, 3.5]}


def test_times_of_day_in_any_order(read, streams):
    assert streams(read("id,18:00,12:00,06:00\na,3.5,2,1.5\n", transpose=True)) == {"a": [1.5, 2, 3.5]}


def test_two_quantities_for_each_time(read, refusal, streams):
    content = "id,in1,out1,in2,out2,in3,out3\na,1.5,7.5,2.5,8.5,3.5,9.5\n"
    assert "--value-column 'in*'" in refusal(content, transpose=True)
    assert streams(read(content, transpose=True, value_column="out*")) == {"a": [7.5, 8.5, 9.5]}


def test_whole_numbers_in_front_may_be_ids(read, refusal):
    content = "101,5,6,7\n205,6,5,7\n"
    assert "--agent-column 1" in refusal(content, transpose=True)
    assert read(content, transpose=True, agent_column=1).agents == ("101", "205")


def test_daily_readings_of_many_stations_stay_wide(read):
    days = [[f"2024-03-1{day}"] for day in range(4)]
    for names in (
        [f"station {i}" for i in range(48)],
        [f"Outdoor{i}" for i in range(12)],
        [str(7000 + i**2) for i in range(48)],
    ):
        assert read(table(["date", *names], days, VALUES[:, : len(names)])).agents == tuple(names)


def test_an_array_of_agents_by_ticks():
    assert np.array_equal(recording_from(VALUES, Data(transpose=True)).values, VALUES.T)
