import csv
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import colme_dist
from colme_dist.cli.report_command import report
from colme_dist.errors import InputError
from colme_dist.output.findings import Findings
from colme_dist.report import write_report
from colme_dist.report.charts.accuracy import error_chart
from colme_dist.report.charts.bytes_sent import traffic_chart
from colme_dist.report.charts.moving_means import following_chart
from colme_dist.report.charts.separation_times import expected_separations
from colme_dist.report.charts.trajectories import final_estimates_chart
from colme_dist.report.comparison import comparison_page, default_labels
from colme_dist.report.curves import curve, telling_ticks
from colme_dist.report.listings import agents_table
from colme_dist.report.validation import read_checked
from tests.needs import ROOT
from tests.report.pages import charts, labels, named_run, only_charts, small_run, unrendered, words
from tests.studies.in_process import command

STREAMS = {"local-means", "sd", "kurtosis", "readings"}
LINKED = {"mse", "gain", "graph", "groups", "links", "separation", "estimates", "traffic", "cost", *STREAMS}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("report") / "run", realizations=3)


@pytest.fixture
def copy(result):
    return Path(shutil.copytree(result.folder, "copy"))


def edit_info(folder, change):
    info = json.loads((folder / "run.json").read_text())
    change(info)
    (folder / "run.json").write_text(json.dumps(info))


def test_a_run_leads_with_its_answer_and_saves_its_figures(result):
    assert "3 realizations Collaboration helped: at tick 150" in words(result.folder)[:150]
    drawn = charts(result.folder)
    assert set(drawn) == LINKED | {"depths"}
    assert drawn == {path.stem: path.read_text() for path in (result.folder / "figures").iterdir()}
    assert {"Alone", "B-colME", "Oracle"} <= set(labels(drawn["mse"]))
    assert drawn["mse"].count("PolyCollection") == 3  # a band for each
    assert {*(f"Depth {depth}" for depth in range(5)), "Theory"} <= set(labels(drawn["depths"]))
    assert "1–2" in labels(drawn["separation"])
    assert "Theory" in labels(drawn["sd"]) and "Theory" in labels(drawn["kurtosis"])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"fleet__classes__1__sd": 0, "fleet__classes__2__sd": 0},
            LINKED - {"sd", "kurtosis", "gain"} | {"depths"},
        ),
        ({"fleet__agents": 1, "graph__degree": 0}, {"mse", "local-means", "readings"}),
        ({"ticks": 1}, LINKED - {"sd", "kurtosis", "separation"}),
        ({"faults__missed": 1}, {"graph", "links", "traffic"}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_only_the_charts_that_apply_are_drawn(keys, expected):
    check_charts(small_run("run", **keys).folder, expected)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"method__algorithm": "c-colme"}, LINKED),
        ({"method__algorithm": "colme"}, LINKED),
        ({"method__algorithm": "local"}, {"mse", *STREAMS}),
        ({"fleet__classes__1__spread": 1}, LINKED | {"depths"}),
    ],
)
@pytest.mark.filterwarnings("error")
@unrendered()
def test_other_methods_and_fleets_have_their_own_charts(keys, expected):
    check_charts(small_run("run", **keys).folder, expected)


def check_charts(folder, expected):
    assert set(charts(folder)) - {"alone"} == expected
    assert not {"nan", "inf", "None"} & set(words(folder).replace("None formed", "").split())


def test_the_first_ten_ticks_take_a_third_of_the_error_chart():
    axes = error_chart(Findings(small_run(ticks=800, method={}))).figure.axes[0]
    first, tenth = (axes.transData + axes.transAxes.inverted()).transform([(1, 1), (10, 1)])[:, 0]
    assert tenth - first == pytest.approx(1 / 3, abs=0.02)
    assert list(axes.lines[0].get_xdata()[:10]) == list(range(1, 11))
    assert {"1", "3", "10", "30", "100", "300"} <= {label.get_text() for label in axes.get_xticklabels()}


def test_the_chart_and_the_table_of_agents_show_both_intervals():
    found = Findings(colme_dist.run(data=ROOT / "examples/readings.csv", engine="inline"))
    agents, table = found.agents, agents_table(found)
    bars = {
        each.get_label(): np.sort(np.array(each.get_segments())[:, :, 1], axis=0)
        for each in final_estimates_chart(found).figure.axes[0].collections
    }
    assert np.array_equal(bars["Low to high"], np.sort(agents["low", "high"].to_numpy(), axis=0))
    tops = agents["estimate"] + 1.96 * agents["standard_error"]
    assert np.allclose(bars["± 1.96 standard errors"][:, 1], tops.sort())
    first = dict(zip(table.header, table.rows[0], strict=True))
    assert (float(first["Low"]), float(first["High"])) == pytest.approx(
        agents["low", "high"].row(0), abs=0.051
    )
    assert "for each agent" in table.note


def test_runs_are_told_apart_by_early_only_where_it_was_chosen():
    plain, late, unshrunk = (
        Findings(small_run(ticks=3, method=keys)) for keys in ({}, {"early": False}, {"shrink": False})
    )
    assert default_labels([plain, late]) == ["early=true", "early=false"]
    assert default_labels([plain, unshrunk]) == ["shrink=true", "shrink=false"]
    old = Findings(replace(late.result, info=late.result.info | {"started_version": "0.1.0"}))
    assert default_labels([old, late]) == ["version=0.1.0", f"version={colme_dist.__version__}"]


def test_theory_is_left_out_where_means_move():
    drawn = charts(small_run("run", fleet__classes__1__walk=0.1).folder)
    assert {"Truth", "Alone", "Estimate"} <= set(labels(drawn["following"]))
    assert "True mean" in labels(drawn["groups"])
    assert not any({"Theory", "1–2"} & set(labels(svg)) for svg in drawn.values())


def test_a_tracking_run_shows_estimates_following_the_truth():
    found = Findings(small_run(method={"track": True}, fleet__classes__1__steps=[{"tick": 80, "by": -9}]))
    first = following_chart(found).figure.axes[0]
    assert first.get_title("left").endswith("class 1")
    ticks, (truth, _, estimate) = first.lines[0].get_xdata(), (line.get_ydata() for line in first.lines)
    assert np.array_equal(truth, 0.1 - 9 * (np.array(ticks) >= 80))
    assert estimate[-1] == pytest.approx(truth[-1], abs=1)


def test_a_curve_of_moving_means_misses_no_error():
    found = Findings(small_run(ticks=600, fleet__classes__1__walk=0.1))
    ticks = telling_ticks(found)
    assert len(ticks) < 150
    assert curve(found, "mse", ticks) @ np.diff(ticks, prepend=0) == pytest.approx(found.means["mse"].sum())


@pytest.mark.slow
def test_a_rewiring_run_shows_links_made_and_agents_alone():
    run = small_run("run", graph__degree=2, method__rewire=True)
    drawn = charts(run.folder)
    assert {"links-made", "alone"} <= set(drawn) and "Theory" not in labels(drawn["depths"])
    assert f"Still alone {(run.agents['links'] == 0).sum()}" in words(run.folder)


@pytest.mark.slow
@unrendered()
def test_released_runs_still_get_reports():
    folders = [file.parent for file in sorted((ROOT / "tests/stored").glob("**/run.json"))]
    assert len(folders) > 3
    for number, folder in enumerate(folders):
        report([folder], out=Path(str(number)))
        assert "traffic" in charts(Path(str(number)))
    report(folders, out=Path("all"))
    assert "cost" in charts(Path("all"))


def test_pairs_are_marked_where_the_paper_parts_them():
    keys = {"ticks": 750, "fleet.agents": 8, "graph.degree": 3}
    found = Findings(colme_dist.run("four-class", overrides=keys, engine="inline"))
    marks = {
        pairs[0]: (fold, pytest.approx(tick, abs=2))
        for fold, by_tick in expected_separations(found).items()
        for tick, pairs in by_tick.items()
    }
    assert marks == {
        "1–2": ("mean", 373),
        "1–3": ("sd", 416),
        "1–4": ("kurtosis", 741),
        "2–3": ("mean", 161),
        "2–4": ("mean", 306),
        "3–4": ("sd", 321),
    }


@only_charts(traffic_chart)
def test_a_lossy_run_shows_what_was_lost_and_what_expired():
    run = small_run("run", network={"loss": 0.5, "burst": 20, "max_age": 3})
    assert {"Sent", "Lost", "Expired"} <= set(labels(charts(run.folder)["traffic"]))
    for title, column in [("sent", "messages"), ("lost", "messages_lost"), ("expired", "messages_expired")]:
        row = words(run.folder).rpartition(f"Messages {title} ")[2].replace(",", "").split()
        each = run.agents[column]
        assert each.max() > 0
        assert float(row[0]) == pytest.approx(each.mean(), rel=0.01)
        assert (int(row[1]), int(row[3])) == (each.min(), each.max())


@only_charts()
def test_recorded_readings_list_members_and_explain_their_scores(tmp_path):
    text = words(named_run(tmp_path / "run").folder)
    assert "judged on the agent's later readings" in text
    assert "$x$, <script>alert(1)</script>, =1+1" in text
    for path in (tmp_path / "run").rglob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text().splitlines()) for cell in row}
        assert "=1+1" not in cells
        assert ("'=1+1" in cells) == (path.stem in ("agents", "samples", "links"))


@pytest.mark.slow
def test_neither_the_page_nor_its_samples_grow_with_the_fleet():
    sizes = []
    for agents in (1500, 15_000):
        run = small_run(str(agents), fleet__agents=agents, ticks=30, graph__degree=4)
        sizes.append(((run.folder / "report.html").stat().st_size, len(run.details["samples"])))
    assert sizes[1][0] < 1.3 * sizes[0][0] < 5e6
    assert sizes[1][1] == sizes[0][1]
    assert "1,000 of the 15,000 agents" in words(run.folder)


@pytest.mark.slow
def test_the_folder_alone_gives_the_same_page(result, copy):
    (copy / "report.html").unlink()
    code = "import pathlib, colme_dist; from colme_dist.report import write_report;"
    code += "write_report([colme_dist.load('copy')], pathlib.Path('copy'))"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert (copy / "report.html").read_bytes() == (result.folder / "report.html").read_bytes()


@pytest.mark.slow
def test_the_command_compares_runs_and_saves_figures_for_a_paper():
    with only_charts():
        for depth in (1, 3):
            small_run(f"depth{depth}", method__depth=depth)
    assert "runs/comparison/report.html" in command("report", "depth1", "depth3")
    out = Path("runs/comparison")
    assert "helped in 2 of 2 runs" in words(out) and "was in run 2 (depth=3)" in words(out)
    assert "method.depth 1 3" in words(out)
    assert {"1. depth=1", "2. depth=3"} <= set(labels(charts(out)["mse"]))
    for name in charts(out):
        assert (out / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (out / f"figures/{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf


def test_runs_can_be_given_labels(result, monkeypatch):
    monkeypatch.setattr("colme_dist.report.page.PAPER_FORMATS", ("svg",))
    report([result.folder] * 2, Path("both"), label=["Ours <b>", "$x$"])
    assert {"1. Ours <b>", "2. $x$"} <= set(labels(charts(Path("both"))["mse"]))
    assert "run 1 (Ours <b>)" in words(Path("both"))
    for wrong in (["one"], ["one", " "]):
        with pytest.raises(InputError, match="--label once for each folder, so 2 in all"):
            report([result.folder] * 2, label=wrong)


@unrendered()
def test_a_comparison_takes_no_figure_from_single_ticks_of_moving_means(result):
    moving = small_run(fleet__classes=[{"mean": 0}, {"mean": 5, "walk": 0.001}])
    page = comparison_page([("still", Findings(result)), ("moving", Findings(moving))])
    table = page.sections[0].tables[0]
    for column in ("Helps from", "Worst over alone"):
        assert [row[table.header.index(column)] == "–" for row in table.rows] == [False, True]


def test_a_comparison_of_many_runs_stays_small(result, tmp_path):
    page = write_report([result] * 70, tmp_path)
    assert page.stat().st_size < 5e6
    assert "The charts show the first 60 runs" in words(tmp_path) and "70 of 70 runs" in words(tmp_path)


@unrendered()
def test_a_killed_run_is_reported_as_far_as_it_came(copy):
    edit_info(copy, lambda info: info.update(status="running", ticks=0))
    (copy / "agents.csv").unlink()
    shutil.rmtree(copy / "details")
    header, *rows = (copy / "ticks.csv").read_text().splitlines(keepends=True)
    early = [row for row in rows if int(row.split(",")[1]) <= 100]
    (copy / "ticks.csv").write_text("".join([header, *early])[:-9])
    report([copy])
    assert "still going or was killed, with 99 of 150 ticks done" in words(copy)
    assert "mse" in charts(copy) and "groups" not in charts(copy)


def test_a_folder_from_before_a_key_existed_is_read(copy):
    edit_info(copy, lambda info: info["scenario"].pop("faults"))
    assert read_checked(copy).info["scenario"]["faults"]["faulty"] == 0


@pytest.mark.parametrize(
    ("file", "damage", "said"),
    [
        ("run.json", None, "copy is not a run folder"),
        ("run.json", lambda text: text[:50], "Cannot read copy/run.json"),
        ("run.json", lambda text: text.replace('"format": 1', '"format": 2', 1), "format 2.*Upgrade"),
        ("run.json", lambda text: text.replace('"depth"', '"deep"'), "scenario.method.*Upgrade"),
        ("run.json", lambda text: text.replace('"done"', "7"), "wrong value for status"),
        ("ticks.csv", None, "Cannot read copy/ticks.csv"),
        ("ticks.csv", lambda text: text[:-9], "149 whole ticks of the run's 150"),
        ("ticks.csv", lambda text: text.replace("mse_local", "local"), "lacks the column mse_local"),
        ("agents.csv", lambda text: text[:-9], "119 rows of the run's 120"),
        ("agents.csv", lambda text: text.replace("false", "no"), "wrong kind in the column faulty"),
        ("details/depths.csv", lambda text: "".join(text.splitlines(True)[:8]), "each depth at each tick"),
        ("details/links.csv", lambda text: text + ",1,2\n", "empty cell in the column tick"),
    ],
)
def test_a_damaged_folder_is_refused_and_keeps_its_report(copy, file, damage, said):
    path, page = copy / file, (copy / "report.html").read_bytes()
    path.write_text(damage(path.read_text())) if damage else path.unlink()
    with pytest.raises(InputError, match=said):
        report([copy])
    assert (copy / "report.html").read_bytes() == page


def test_the_summary_is_printed_before_the_report_is_drawn(monkeypatch):
    monkeypatch.setattr("colme_dist.report.write_report", lambda *_: print("drawing"))
    printed = command("run", "two-class", "--set=ticks=5", "--engine=inline")
    assert printed.index("Traffic") < printed.index("drawing")


def test_a_missing_folder_is_bad_input():
    assert "nowhere is not a run folder" in command("report", "nowhere", status=2)
    assert not Path("nowhere").exists()


@unrendered()
@only_charts()
def test_no_report_is_replaced_unasked(result, copy):
    with pytest.raises(InputError, match="keeps that run's report"):
        report([result.folder, copy], out=copy, overwrite=True)
    report([copy], out=Path("out"))
    with pytest.raises(InputError, match="--overwrite"):
        report([result.folder, copy], out=Path("out"))
    report([result.folder, copy], out=Path("out"), overwrite=True)
    assert "Comparison of 2 runs" in words(Path("out"))
