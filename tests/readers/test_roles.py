"""Which column is what."""

import numpy as np
import pytest

from tests.readers.dialects import advice


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


NOISE = np.random.default_rng(0).normal(5, 1, (3, 24)).round(2).tolist()


@pytest.mark.parametrize(
    ("content", "agents"),
    [
        (table("a,b,c", *NOISE), ("a", "b", "c")),
        (table("Temp hall,Temp attic,Total", *NOISE), ("Temp hall", "Temp attic")),
        (table("nummer,s2,s1", range(101, 125), *NOISE[:2]), ("s2", "s1")),
        (table(",0,1", range(24), *NOISE[:2]), ("0", "1")),
        (table("101,007,55", *NOISE), ("101", "007", "55")),
        (table("t,sensor1,sensor2", np.arange(24) / 4, *NOISE[:2]), ("sensor1", "sensor2")),
        (table("tick,id,a,b", range(24), range(5, 29), *NOISE[:2]), ("a", "b")),
        (table("tick,a,b,status", range(24), *NOISE[:2], ["ok", "low"] * 12), ("a", "b")),
        (table("tick,only", range(24), NOISE[0]), ("log",)),
        (table("tick,a,b", range(24), range(24), NOISE[0]), ("a", "b")),
        (table("Fühler,Wert", ["s10", "s2"] * 12, NOISE[0]), ("s2", "s10")),
        (table("meter,reading", [7, 3] * 12, range(24)), ("3", "7")),
        (table("id,value", ["#1", "#2"] * 12, NOISE[0]), ("#1", "#2")),
        (table("name,value", ["Ann", "Max"] * 12, NOISE[0]), ("Ann", "Max")),
        (table("sensor,value", ["NA", "null"] * 12, NOISE[0]), ("NA", "null")),
        (table("site,node,value", "xxy" * 8, "abc" * 8, NOISE[0]), ("a", "b", "c")),
        (table("t,variable,value", sorted([*range(12)] * 2), "ab" * 12, NOISE[0]), ("a", "b")),
        (table("tick,RECORD,T1,T2", range(24), [*range(12)] * 2, *NOISE[:2]), ("T1", "T2")),
        (table("tick,Sample No,a,b", range(24), [*range(12), *range(13, 25)], *NOISE[:2]), ("a", "b")),
        (table("tick,a,a_flag,b", range(24), NOISE[0], "03" * 12, NOISE[1]), ("a", "b")),
        (table("id,value,tick", [f"F{i}Z" for i in range(24)], NOISE[0], range(24)), ("log",)),
        (table("tick,Unit,Value", range(24), "C" * 24, NOISE[0]), ("log",)),
        (table("tick,sensor,value", range(24), ["1.1", "1.10"] * 12, NOISE[0]), ("1.1", "1.10")),
        (table("sensor,value", ["1-2-10", "1-2-11"] * 12, NOISE[0]), ("1-2-10", "1-2-11")),
        (table("sensor,value", ['="007"', '="08"'] * 12, NOISE[0]), ("007", "08")),
        (table("101,007,55", *([0, *column[1:]] for column in NOISE)), ("101", "007", "55")),
        (table("room,value", ["Hall 101 A", "Hall 102 A"] * 12, "123" * 8), ("Hall 101 A", "Hall 102 A")),
        (table("", ["Hall 101 A", "Hall 102 A"] * 12, "123" * 8), ("Hall 101 A", "Hall 102 A")),
        (table("door,hall", [-1, 1] * 12, NOISE[0]), ("door", "hall")),
        (table("stn,tick,x,q", [53] * 12 + [54] * 12, [*range(12)] * 2, NOISE[0], "AAP" * 8), ("53", "54")),
        (table("Jahr,Monat,Tag,Wert", [2024] * 24, "3" * 24, range(1, 25), NOISE[0]), ("log",)),
        ("tick   Room 2   101\n" + "".join(f"{i}      1.5      2.5\n" for i in range(24)), ("Room 2", "101")),
        ("Room 12\t1.5\nRoom 13\t2.5\n" * 12, ("Room 12", "Room 13")),
        ("Serial,1234\nFirmware,2.1\n\n" + table("sensor,value", "ab" * 12, NOISE[0]), ("a", "b")),
    ],
)
def test_agents_found_with_no_setting(read, content, agents):
    recording = read(content)
    assert recording.agents == agents
    assert np.isfinite(recording.values).sum() in (24, 24 * len(agents))


@pytest.mark.parametrize(
    ("content", "fix", "settings", "agents"),
    [
        (
            table("tick,temp,humidity", range(24), *NOISE[:2]),
            "--value-column temp",
            {"value_column": " TEMP"},
            1,
        ),
        (table("tick,T,P", range(24), *NOISE[:2]), "--wide", {"wide": True}, 2),
        (table("tick,teplota,tlak", range(24), NOISE[0], [1013.5] * 24), "--wide", {"wide": True}, 2),
        (table("tick,TAVG,PRCP", range(24), *NOISE[:2]), "--value-column TAVG", {"value_column": "TAVG"}, 1),
        (
            table("node,state,temp", "ab" * 12, "01" * 12, NOISE[0]),
            "--value-column temp",
            {"value_column": 3},
            2,
        ),
        (table("buoy,sst", "456" * 8, NOISE[0]), "--agent-column buoy", {"agent_column": "buoy"}, 3),
        (table("buoy,value", "4" * 20 + "5" * 4, NOISE[0]), "--agent-column buoy", {"agent_column": 1}, 2),
        (
            table("tick,node,type,value", range(24), "aabb" * 6, ["temp", "humidity"] * 12, NOISE[0]),
            "--where type=humidity",
            {"where": "type=temp"},
            2,
        ),
        (
            "time a,a,time b,b\n10:00,1.5,13:00,2.5\n10:05,1.5,13:05,2.5\n",
            "--time-column 'time a'",
            {"time_column": "time a"},
            2,
        ),
        (
            table("tick,station,TU,RF", range(24), "4" * 24, NOISE[0], [70.5] * 24),
            "--value-column",
            {"value_column": 3},
            1,
        ),
        (table("Anna,Max,Ben", *NOISE), "--wide", {"wide": True}, 3),
        (table("", *NOISE), "--wide", {"wide": True}, 3),
        (table("tick,čidlo,x", range(24), "ab" * 12, NOISE[0]), "--agent-column", {"agent_column": 2}, 2),
        (
            table("node,room,x", "ab" * 12, "xyz" * 8, NOISE[0]),
            "--agent-column room",
            {"agent_column": "room"},
            3,
        ),
        (
            table("time,x", [f"week {i}" for i in range(24)], NOISE[0]),
            "--time-column none",
            {"time_column": "none"},
            1,
        ),
    ],
)
def test_what_is_open_is_asked_and_the_answer_settles_it(read, refusal, content, fix, settings, agents):
    assert fix in refusal(content)
    assert len(read(content, **settings).agents) == agents


def test_a_wrong_column_lists_those_present(refusal):
    message = refusal("time,sensor,temp\n1,a,2\n", value_column="tmp")
    assert "Did you mean 'temp'? Its columns are 'time', 'sensor', 'temp'." in message
    assert "from 1 to 2" in refusal("1,2.5\n2,3.5\n", value_column=3)
    assert "two roles" in refusal("time,temp\n1,2\n", value_column=1, time_column=1)
    assert "holds 'a' (1)" in refusal("time,sensor,temp\n1,a,2\n", value_column="sensor")


def test_a_name_wins_over_a_number(read, streams):
    content = "tick,3,1\n1,0.5,1.5\n"
    assert streams(read(content, value_column="3")) == {"log": [0.5]}
    assert streams(read(content, value_column=3)) == {"log": [1.5]}


def test_parts_of_a_time_are_not_agents(refusal, no_trials):
    content = table("year,doy,hour,x", [2024] * 24, "4" * 12 + "5" * 12, [*range(12)] * 2, NOISE[0])
    assert "two values for the time" in refusal(content)


def test_gaps_under_the_header_keep_their_tick(read, streams):
    assert streams(read("a,b\nmq,mq\n1.5,2.5\n")) == {"a": [None, 1.5], "b": [None, 2.5]}


def test_a_damaged_first_row_is_not_the_header(read, streams):
    assert streams(read("who,level\na,error\nb,1\na,2\nb,3\n")) == {"a": [None, 2], "b": [1, 3]}


def test_classes(read, refusal):
    content = "agent,kind,value\nb,warm,1\na,01,2\nb,,3\n"
    assert read(content, class_column="kind").classes == ("01", "warm")
    assert read(content.replace("kind", "Class")).classes == ("01", "warm")
    assert read(content.replace("kind", "Class"), class_column="none").classes is None
    assert "agent 'a' has the classes '01', 'x'" in refusal(content + "a,x,4", class_column="kind")
    assert "agent 'c' has no class" in refusal(content + "c,,4", class_column="kind")


def test_a_recorded_run_reads_back_exactly(read):
    values = np.random.default_rng(1).normal(size=(30, 3)) * [1e-300, 1, 1e18]
    values[[0, 7, 29]] = values[3:20, 1] = np.nan
    cells = [["" if np.isnan(value) else repr(value) for value in column] for column in values.T.tolist()]
    recording = read(table("tick,id,temp,007", range(1, 31), *cells), wide=True, time_column="tick")
    assert recording.agents == ("id", "temp", "007")
    assert np.array_equal(recording.values, values, equal_nan=True)


def test_commas_after_an_id_that_ends_in_a_number_group_no_thousands(read, streams):
    rows = "Room 26,298.891,1731974400000\nRoom 26,305.746,1731975300000\nRoom 18,303.079,1731974400000\n"
    expected = {"Room 18": [303.079, None], "Room 26": [298.891, 305.746]}
    assert streams(read(f"station,value,time\n{rows}Room 18,NA,1731975300000\n")) == expected
    assert streams(read(rows, agent_column=1, value_column=2, time_column=3)) == expected


def test_the_column_that_tells_repeated_times_apart_is_named(read, refusal):
    content = table(
        "tick,meter,register,kWh", sorted([*range(6)] * 4), "aabb" * 6, ["in", "out"] * 12, NOISE[0]
    )
    message = refusal(content, agent_column="meter")
    assert "--where register=in" in message and "--agent-column meter,register" in message
    assert "--duplicates" not in message
    assert read(content, agent_column="meter", where="register=in").agents == ("a", "b")
    assert read(content, agent_column="meter,register").agents == ("a/in", "a/out", "b/in", "b/out")


def test_wide_is_not_offered_where_times_repeat(refusal):
    assert "--wide" not in refusal(table("tick,u,w", [*range(12)] * 2, NOISE[0], [5301.5] * 24))


@pytest.mark.parametrize("part", ["doy", "week"])
def test_a_part_of_the_time_is_not_offered_as_an_agent(read, refusal, streams, part):
    times = [(year, day) for year in (2020, 2021) for day in range(1, 13)]
    rows = [
        f"{year},{day},{id_},{i * 7 % 11}.5\n" for i, (year, day) in enumerate(times) for id_ in ("aa", "bb")
    ]
    content = f"year,{part},station,temp\n{''.join(rows)}"
    message = refusal(content, value_column="temp")
    assert advice(message)[0] == "--time-column none"
    assert "--agent-column" not in message
    expected = [i * 7 % 11 + 0.5 for i in range(24)]
    assert streams(read(content, value_column="temp", time_column="none")) == {"aa": expected, "bb": expected}


def test_gateways_that_hear_the_same_devices_are_no_agents(read, streams):
    heard = [(3 * t + k, name, 10 * k + t + 0.5) for t in range(4) for k, name in enumerate("abc")]
    rows = "".join(
        f"{time},{name},{gateway},{x}\n" for time, name, x in heard for gateway in ("roof", "yard")
    )
    assert streams(read(f"time,dev_eui,gateway,temp\n{rows}"))["b"] == [10.5, 11.5, 12.5, 13.5]


def test_whole_numbers_with_units_are_neither_a_count_of_rows_nor_times(read, refusal):
    totals = [1200 + k * 7 % 30 for k in range(30)]
    assert read("\n".join(["x", *(f"{total} kWh" for total in totals)])).values.ravel().tolist() == totals
    assert "--value-column x" in refusal(
        "\n".join(["x,y", *(f"{total} kWh,{total % 7}.5" for total in totals)])
    )
