import numpy as np
import pytest

from colme_dist.scenario.data import Data
from tests.readers.dialects import advice

NOISE = np.random.default_rng(3).normal(20, 2, (30, 3)).round(1)
ROWS = "".join(",".join(map(str, row)) + "\n" for row in NOISE)
PLOTS = "a,21.5,19.5,20.5\nb,18.5,20.5,19.5\n"


@pytest.mark.parametrize("first", [",2.5,3.5", ",NaN,3.5", ",19.5,19.5"])
def test_a_first_row_that_starts_with_a_gap_is_asked_about(read, refusal, streams, first):
    content = f"{first}\n{ROWS}"
    assert advice(refusal(content, wide=True)) == ["--header none", "--header 1"]
    assert streams(read(content, wide=True, header="none"))["1"] == [None, *NOISE[:, 0]]
    assert np.array_equal(read(content, wide=True, header=1).values, NOISE)


@pytest.mark.parametrize("index", [range(30), range(29, -1, -1)])
def test_numbers_beside_an_index_are_names(read, index):
    content = ",2.5,3.5\n" + "".join(f"{i},{a},{b}\n" for i, (a, b, _) in zip(index, NOISE, strict=True))
    assert read(content, wide=True).agents == ("2.5", "3.5")


def test_a_first_agent_that_rises_as_times_do_is_asked_about(read, refusal):
    content = f"Trial 7\n\nPlot,0.0,5.0,15.0\n{PLOTS}"
    assert "line 3, may hold the columns' names or readings" in refusal(content, transpose=True)
    assert read(content, transpose=True, header=3).agents == ("a", "b")
    assert set(read(content, transpose=True, header="none").agents) == {"Plot", "a", "b"}


@pytest.mark.parametrize("word", ["about 22", "broken"])
def test_a_first_agent_with_a_word_among_its_readings_is_asked_about(read, refusal, streams, word):
    content = f"hall,{word},21.5,20.5\n{PLOTS}"
    assert "--header none" in refusal(content, transpose=True)
    assert streams(read(content, transpose=True, header="none"))["hall"] == [None, 21.5, 20.5]


def test_meters_that_all_rise_are_not_asked_about(read):
    assert read("a,1.5,2.5,4.5\nb,3.5,4.5,7.5\n", transpose=True).agents == ("a", "b")


def test_a_chosen_header_keeps_its_units(read, refusal):
    content = "time,left,right\nzeit,hall,attic\n,°C,°F\n1,20.5,68.0\n2,21.5,50.0\n"
    recording = read(content, wide=True, header=2, unit="C")
    assert recording.agents == ("hall", "attic")
    assert recording.values[:, 1].tolist() == pytest.approx([20, 10])


def test_names_are_no_readings_though_the_user_wants_no_header(read):
    assert np.array_equal(read(f"a,b,c\n{ROWS}", wide=True, header="none").values, NOISE)


def test_a_header_beyond_the_file(refusal):
    assert "no row at line 99" in refusal(ROWS, header=99)


@pytest.mark.parametrize("value", [0, -1, "first", True, 1.5])
def test_a_header_that_is_no_line(value):
    with pytest.raises(ValueError, match="the number of a line, from 1, or none"):
        Data(header=value)
