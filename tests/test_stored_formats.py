"""What a release has stored must open in every later one. Add to stored/, but never change it."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import colme_dist
from tests import surface
from tests.command import colme
from tests.report.pages import charts

# Added to each case in e102edc/numbers: the dotted keys that bring back that release's default method.
AS_IN_E102EDC = {"method.early": False}

STORED = Path(__file__).parent / "stored"
FOLDERS = sorted(STORED.glob("format-*/*"))
RELEASES = ("0.1.0", "e102edc")  # both call themselves 0.1.0
INTERRUPTED = STORED / "e102edc/interrupted"  # each has a run/, and beside it what resuming that gave
CASES = {release: json.loads((STORED / release / "numbers/cases.json").read_text()) for release in RELEASES}
SWEEPS = {
    "0.1.0": {"ticks": 12, "fleet": {"agents": 4, "classes": [{}, {"mean": 3}]}, "graph": {"degree": 2}},
    "e102edc": {"ticks": 50, "fleet": {"agents": 6, "classes": [{}, {"mean": 3}]}, "graph": {"degree": 3}},
}


def slow_but(quick, names):
    """Each method takes seconds to compile."""
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]


def assert_holds(table, stored):
    """Later versions append columns, and logarithms differ in their last bit between processors."""
    assert_frame_equal(table.select(stored.columns), stored, rel_tol=1e-9, abs_tol=1e-14)


def read_like(table, path):
    columns = pl.read_csv(path, n_rows=0).columns
    return pl.read_csv(path, schema_overrides={name: table.schema.get(name, pl.String) for name in columns})


def assert_keeps_numbers(release, case, added):
    given = CASES[release][case]
    result = colme_dist.run(given["scenario"], overrides=given["overrides"] | added, engine="inline")
    for name, table in [("agents", result.agents), ("ticks", result.ticks)]:
        stored = read_like(table, STORED / release / f"numbers/{name}.csv").filter(case=case).drop("case")
        if name == "ticks":
            table = table.filter(pl.col("tick").is_in(stored["tick"].to_list()))
        assert_holds(table, stored)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_an_interrupted_run_opens_and_goes_on(folder, capsys):
    stored = colme_dist.load(shutil.copytree(folder, "run"))
    assert (stored.info["ticks"], len(stored.ticks), len(stored.agents)) == (40, 40, 6)

    resumed = colme_dist.resume("run", engine="inline", progress=True)
    assert "from the checkpoint at tick 40" in capsys.readouterr().err
    afresh = colme_dist.run(stored.info["scenario"], engine="inline")
    if stored.info["scenario"]["method"]["rule"] == "intervals":
        assert_frame_equal(resumed.agents, afresh.agents, rel_tol=1e-9)
        assert_frame_equal(*(run.ticks[stored.ticks.columns] for run in (resumed, afresh)), rel_tol=1e-9)
        return
    # The release's default method weighed its first 40 ticks otherwise, which fades but leaves a trace.
    shrunk = ["estimate", "standard_error"]
    assert_frame_equal(resumed.agents.drop(shrunk), afresh.agents.drop(shrunk), rel_tol=1e-9)
    assert_frame_equal(resumed.ticks[:40].select(stored.ticks.columns), stored.ticks, check_dtypes=False)
    difference = (resumed.agents[shrunk] - afresh.agents[shrunk]).to_numpy()
    assert abs(difference).max() < 0.25 * afresh.agents["standard_error"].min()


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    "case",
    slow_but(
        {"b-colme", "b-colme-lossy", "paper", "estimates", "estimates-killed"},
        sorted(folder.name for folder in INTERRUPTED.iterdir()),
    ),
)
def test_a_checkpoint_of_format_2_goes_on_as_in_its_release(case, capsys):
    folder = INTERRUPTED / case
    stored = colme_dist.load(shutil.copytree(folder / "run", "run"))
    resumed = colme_dist.resume("run", engine="inline", progress=True)
    assert "from the checkpoint at tick 40" in capsys.readouterr().err
    assert_holds(resumed.agents, read_like(resumed.agents, folder / "agents.csv"))
    assert_holds(resumed.ticks[: len(stored.ticks)], read_like(resumed.ticks, folder / "run/ticks.csv"))


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(("case", "last_tick"), [("estimates", 40), ("estimates-killed", 50)])
def test_stored_estimates_load_and_go_on(case, last_tick):
    """The killed run has only estimates.parts, which are ahead of its checkpoint."""
    whole = pl.read_parquet(INTERRUPTED / case / "estimates.parquet")
    stored = colme_dist.load(shutil.copytree(INTERRUPTED / case / "run", "run"))
    assert_holds(stored.estimates, whole.filter(pl.col("tick") <= last_tick))
    assert_holds(colme_dist.resume("run", engine="inline").estimates, whole)
    assert_holds(colme_dist.load("run").estimates, whole)


@pytest.mark.parametrize("release", RELEASES)
def test_no_point_of_a_finished_sweep_runs_again(release, monkeypatch):
    monkeypatch.setattr("colme_dist.studies.batch.run_world", lambda *_: pytest.fail("a point ran again"))
    stored = pl.read_csv(shutil.copytree(STORED / release / "sweep", "out") + "/sweep.csv")
    varied = stored.columns[0]
    table = colme_dist.sweep(SWEEPS[release], {varied: stored[varied]}, out="out", engine="inline")
    assert_frame_equal(table.select(stored.columns), stored, check_dtypes=False)


@pytest.mark.slow
def test_a_finished_run_still_gets_a_report():
    colme("report", shutil.copytree(STORED / "e102edc/finished", "run"))
    assert {"depths", "traffic"} <= set(charts(Path("run")))


@pytest.mark.parametrize(
    ("folder", "agents"), [("0.1.0/live", 4), ("e102edc/live-fixed", 6), ("e102edc/live-growing", 10)]
)
def test_a_live_run_opens_and_its_replay_gives_the_same_estimates(folder, agents):
    stored = colme_dist.load(shutil.copytree(STORED / folder, "run"))
    assert len(stored.agents) == agents
    assert {"-cellar", "007", "attic", "hall"} <= set(stored.agents["agent"])
    replayed = colme_dist.run("run/replay.toml", engine="inline")
    assert_holds(replayed.agents, stored.agents.drop("true_mean", strict=False))


@pytest.mark.parametrize("part", surface.PARTS)
def test_all_that_each_release_offered_is_still_there(part, monkeypatch):
    monkeypatch.setenv("COLME_METRICS_LINGER", "0")
    present = set(surface.PARTS[part]())
    for release in RELEASES:
        offered = json.loads((STORED / release / "surface.json").read_text())[part]
        assert set(offered) - present == set(), release


@pytest.mark.parametrize("case", CASES["0.1.0"])
def test_the_papers_method_keeps_its_numbers(case):
    assert_keeps_numbers("0.1.0", case, {})


@pytest.mark.parametrize("case", slow_but({"b-colme", "c-colme", "lossy", "send-interval"}, CASES["e102edc"]))
def test_the_default_method_of_e102edc_keeps_its_numbers(case):
    assert_keeps_numbers("e102edc", case, AS_IN_E102EDC)
