"""Real files, against counts and means taken with an independent reader."""

import numpy as np
import pytest

from colme_dist.errors import InputError
from colme_dist.readers.edges import read_edges
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data
from tests.needs import shared

# The columns of agents, times and values, if they must be named; how many agents and readings there are;
# then one agent, its readings and their mean.
FILES = {
    "molene_hourly.csv.gz": (("numer_sta", "date", "t"), 51, 37_570, "22016001", 744, 281.651747),
    "swiss_meters.csv.gz": ((), 537, 1_443_456, "7855756", 2688, 0.531923),
    "cmapss_fd001.txt.gz": (("1", "2", "7"), 100, 20_631, "1", 192, 642.621042),
    "exports/suthaharan_4_motes_long.csv": (
        ("mote_id", "reading", "temperature"),
        4,
        8000,
        "1",
        2000,
        28.193055,
    ),
    "exports/influxdb_annotated.csv": ((), 3, 1083, "balcony", 361, 80.315360),
    "exports/ulb_motes.txt": ((2, 1, 7), 19, 4000, "1", 213, 21.983052),
    "exports/home_assistant_history.csv": (
        (),
        1,
        1184,
        None,
        1184,
        71.488076,
    ),
    "exports/hobo_title_row.csv": ((None, "2", "3"), 1, 958, None, 958, 29.978157),
    "exports/airquality_decimal_comma.csv": (("none", "Date,Time", "T"), 1, 2345, None, 2345, 18.809339),
}


@pytest.mark.parametrize("name", FILES)
def test_counts_and_means(name):
    columns, agents, readings, one, its_readings, its_mean = FILES[name]
    settings = dict(zip(("agent_column", "time_column", "value_column"), columns, strict=False))
    recording = read_recording(Data(path=shared(f"data/{name}"), missing="-200", **settings))
    its = recording.values[:, recording.agents.index(one) if one else 0]
    assert (len(recording.agents), np.isfinite(recording.values).sum()) == (agents, readings)
    assert (np.isfinite(its).sum(), np.nanmean(its)) == (its_readings, pytest.approx(its_mean, abs=1e-6))


@pytest.mark.parametrize("name", [name for name, (columns, *_) in FILES.items() if columns])
def test_the_value_column_is_asked_for(name, request):
    if name != "molene_hourly.csv.gz":  # which is large, so that trials take a sample
        request.getfixturevalue("no_trials")
    with pytest.raises(InputError, match="--value-column"):
        read_recording(Data(path=shared(f"data/{name}"), missing="-200"))


@pytest.mark.parametrize(("name", "value"), [("cmapss_fd001.txt.gz", 7), ("exports/ulb_motes.txt", 7)])
def test_unnamed_agents_are_not_pooled(name, value):
    with pytest.raises(InputError, match="--agent-column"):
        read_recording(Data(path=shared(f"data/{name}"), value_column=value))


def test_reference_case_needs_no_setting():
    recording = read_recording(Data(path=shared("cases/readings.csv")))
    expected = np.loadtxt(shared("cases/readings.csv"), delimiter=",", skiprows=1)[:, 1:]
    assert np.array_equal(recording.values, expected)
    assert read_edges(shared("cases/edges.csv"), recording.agents).shape == (48, 2)
