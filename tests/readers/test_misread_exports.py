"""Small files in the shapes of real exports, each of a kind that is easy to misread."""

import json
import re

import numpy as np
import pytest

from colme_dist.errors import InputError
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data
from tests.needs import ROOT
from tests.readers.dialects import first_advice

EXPORTS = ROOT / "tests" / "cases" / "exports"
TWO_DEVICES = (2, 16, "a", 19.79125)


def export(name, **settings):
    return read_recording(Data(path=EXPORTS / name, **settings))


def means(recording):
    """With the number of readings, by agent."""
    pairs = zip(np.nanmean(recording.values, 0).round(4), np.isfinite(recording.values).sum(0), strict=True)
    return dict(zip(recording.agents, pairs, strict=True))


@pytest.mark.parametrize(
    ("name", "settings", "expected", "note"),
    [
        ("tabs_and_spaces.txt", {}, (4, 48, "Hall", 19.903333), "Separated by tabs"),
        ("mixed_units", {"unit": "°C"}, (3, 24, "c", 19.838889), "c.csv: Converted '°F' to '°C'"),
        ("column_number_shifts", {"value_column": "Temp"}, (2, 16, "b", 19.98375), ""),
        ("half_hour_columns.csv", {"transpose": True}, (1, 144, "half_hour_columns", 3.039931), ""),
        ("meter_hh_columns.csv", {"transpose": True}, (2, 192, "M1", 1.004583), ""),
        ("row_per_agent.csv", {"transpose": True}, (4, 240, "1", 39.533333), ""),
        ("folder_with_site_table", {}, TWO_DEVICES, r"Skipped 1 file.*sites\.csv"),
        ("folder_with_log", {}, TWO_DEVICES, r"Skipped 1 file.*Progress\.log"),
        ("folder_mixed_sensor_types", {"value_column": "temperature"}, TWO_DEVICES, r"Skipped.*sds_c\.csv"),
        ("quality_flag", {"value_column": "F"}, (2, 16, "101", 3.165), "agents from 'STATIONS_ID'"),
        ("false_quantity_warning", {}, (2, 16, "roof_light", 19.78625), ""),
        ("grafana_same_names.csv", {"wide": True}, (2, 16, "temp.mean", 19.79125), "Several columns"),
        ("line_protocol.lp", {"value_column": "temperature"}, TWO_DEVICES, ""),
        ("prometheus_range.json", {}, TWO_DEVICES, ""),
        ("devices.zip", {}, TWO_DEVICES, ""),
    ],
)
def test_counts_and_means(name, settings, expected, note):
    agents, readings, one, mean = expected
    recording = export(name, **settings)
    assert (len(recording.agents), np.isfinite(recording.values).sum()) == (agents, readings)
    assert np.nanmean(recording.values[:, recording.agents.index(one)]) == pytest.approx(mean, abs=1e-6)
    assert re.search(note, "\n".join(recording.notes))
    assert "different quantities" not in "\n".join(recording.notes)


@pytest.mark.parametrize(
    ("name", "settings", "message", "flags"),
    [
        ("mixed_units", {}, r"°C.*a\.csv.*b\.csv.*°F.*c\.csv", {"--unit"}),
        (
            "column_number_shifts",
            {"value_column": "3"},
            r"Temp.*a\.csv.*RH.*b\.csv",
            {"--value-column", "--unit"},
        ),
        ("half_hour_columns.csv", {}, "a day", {"--transpose", "--wide", "--value-column"}),
        ("meter_hh_columns.csv", {}, "a day", {"--transpose"}),
        ("row_per_agent.csv", {}, "likeliest:\n  --transpose", {"--transpose", "--wide", "--value-column"}),
        ("nem12.csv", {}, "no single table", set()),
        ("rows_longer_than_header.csv", {"value_column": "SDS_P1"}, "6 cells and the header has 4", set()),
        ("folder_with_log/Progress.log", {}, "notes or a log", set()),
        ("folder_with_site_table/sites.csv", {}, "seems to list sites", set()),
    ],
)
def test_refusals_offer_only_what_works(name, settings, message, flags):
    with pytest.raises(InputError, match=message) as caught:
        export(name, **settings)
    assert set(re.findall(r"--[a-z-]+", str(caught.value))) == flags


@pytest.mark.parametrize(
    ("name", "settings", "fault", "expected"),
    [
        ("days_with_flags.csv", {}, "--transpose", [(166.2603, 365)]),
        ("metadata_first", {}, "--value-column F", [(3.75, 8)]),
        ("yyyymmdd", {}, "--value-column RD\n.* 20 ticks", [(11, 12), (12, 12), (11.0833, 12)]),
        ("dst_naive.csv", {}, "daylight saving", [(16.75, 8), (11.75, 8), (21.75, 8)]),
        ("clock_1970.csv", {"every": "1h"}, "stray times.*1970-01-01", []),
    ],
)
def test_the_first_advice_gives_the_right_fleet(name, settings, fault, expected):
    with pytest.raises(InputError, match=fault) as caught:
        export(name, **settings)
    recording = export(name, **settings | first_advice(str(caught.value)))
    assert list(means(recording).values()) == expected if expected else len(recording.values) < 20


def test_a_column_has_one_role_in_all_files():
    with pytest.raises(InputError, match="'id'"):
        export("id_is_a_stamp")


def test_files_that_were_passed_over_are_named():
    with pytest.raises(InputError, match=r"plotA_sm\.stm"):
        export("unknown_suffix")


@pytest.mark.parametrize("name", ["newline_in_string.lp", "digit_first.lp"])
def test_all_that_line_protocol_allows(name):
    assert export(name).agents == ("a", "b", "c")


def test_prometheus_inside_the_answer_of_its_api(read):
    result = json.loads((EXPORTS / "prometheus_range.json").read_text())
    answer = {"status": "success", "data": {"resultType": "matrix", "result": result}}
    assert read(json.dumps(answer, indent=2)).digest() == export("prometheus_range.json").digest()


def test_prometheus_under_a_comment(read):
    content = "// exported today\n" + (EXPORTS / "prometheus_range.json").read_text()
    assert read(content).digest() == export("prometheus_range.json").digest()
