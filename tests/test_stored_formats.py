"""What a release has stored must open in every later one. Add to stored/, but never change it."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import colme_dist
from colme_dist.version import __version__
from tests import surface
from tests.command import colme
from tests.report.pages import charts, words

# Added to each case in e102edc/numbers: the dotted keys that bring back that release's default method.
AS_IN_E102EDC = {"method.early": False}
# A tracker's numbers that were wrong in e102edc (docs/upgrading.md). With thrift, all of them were.
CORRECTED_COLUMNS = {"track-missed": ["standard_error"]}
CORRECTED_WHOLLY = "track-thrifty"

STORED = Path(__file__).parent / "stored"
FOLDERS = sorted(STORED.glob("format-*/*"))
RELEASES = ("0.1.0", "e102edc")  # both call themselves 0.1.0
INTERRUPTED = STORED / "e102edc/interrupted"  # each has a run/, and beside it what resuming that gave
CASES = {release: json.loads((STORED / release / "numbers/cases.json").read_text()) for release in RELEASES}
OWN = ["low", "high"]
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


def assert_as_sound(agents, released):
    """The same readings give estimates that are about as good, and standard errors that tell how good."""
    assert_holds(agents, released["agent", "readings", "local_mean", "true_mean"])
    miss, before = ((each["estimate"] - each["true_mean"]).abs() for each in (agents, released))
    assert (miss**2).mean() < 1.25 * (before**2).mean()
    assert (miss < 3 * agents["standard_error"]).all()


def assert_keeps_numbers(release, case, added):
    given = CASES[release][case]
    result = colme_dist.run(given["scenario"], overrides=given["overrides"] | added, engine="inline")
    for name, table in [("agents", result.agents), ("ticks", result.ticks)]:
        stored = read_like(table, STORED / release / f"numbers/{name}.csv").filter(case=case).drop("case")
        if case == CORRECTED_WHOLLY:
            assert_as_sound(table, stored)
            return
        if name == "ticks":
            table = table.filter(pl.col("tick").is_in(stored["tick"].to_list()))
        assert_holds(table, stored.drop(CORRECTED_COLUMNS.get(case, []), strict=False))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_an_interrupted_run_opens_and_goes_on(folder, capsys, request):
    if folder.name != "default-lossy":  # its report has the most charts
        request.getfixturevalue("no_report")
    stored = colme_dist.load(shutil.copytree(folder, "run"))
    assert (stored.info["ticks"], len(stored.ticks), len(stored.agents)) == (40, 40, 6)

    resumed = colme_dist.resume("run", engine="inline", progress=True)
    assert "from the checkpoint at tick 40" in capsys.readouterr().err
    afresh = colme_dist.run(stored.info["scenario"], engine="inline")
    # A checkpoint of version 0.1 lacks the readings' skew, and under the paper's rule their scatter too.
    moved = (resumed.agents[OWN] - afresh.agents[OWN]).to_numpy()
    assert abs(moved).max() < 0.25 * (afresh.agents["high"] - afresh.agents["low"]).min()
    if stored.info["scenario"]["method"]["rule"] == "intervals":
        assert_frame_equal(resumed.agents.drop(OWN), afresh.agents.drop(OWN), rel_tol=1e-9)
        assert_frame_equal(*(run.ticks[stored.ticks.columns] for run in (resumed, afresh)), rel_tol=1e-9)
        return
    # The release's default method weighed its first 40 ticks otherwise, which fades but leaves a trace.
    shrunk = ["estimate", "standard_error"]
    assert_frame_equal(resumed.agents.drop(shrunk + OWN), afresh.agents.drop(shrunk + OWN), rel_tol=1e-9)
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
    released = read_like(resumed.agents, folder / "agents.csv")
    if case == CORRECTED_WHOLLY:
        assert_as_sound(resumed.agents, released)
    else:
        assert_holds(resumed.agents, released)
    assert resumed.agents.columns == [*released.columns, *OWN]
    assert (resumed.info["started_version"], resumed.info["versions"]["colme-dist"]) == ("0.1.0", __version__)
    assert resumed.info["scenario"] == stored.info["scenario"]
    assert_holds(resumed.ticks[: len(stored.ticks)], read_like(resumed.ticks, folder / "run/ticks.csv"))


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(("case", "last_tick"), [("estimates", 40), ("estimates-killed", 50)])
def test_stored_estimates_load_and_go_on(case, last_tick):
    """The killed run has only estimates.parts, which are ahead of its checkpoint."""
    whole = pl.read_parquet(INTERRUPTED / case / "estimates.parquet")
    stored = colme_dist.load(shutil.copytree(INTERRUPTED / case / "run", "run"))
    assert_holds(stored.estimates, whole.filter(pl.col("tick") <= last_tick))
    assert_holds(colme_dist.resume("run", engine="inline").estimates, whole)
    assert_holds(kept := colme_dist.load("run").estimates, whole)
    assert kept.columns == [*whole.columns, *OWN]
    assert all(kept[end].is_null().equals(kept["tick"] <= last_tick) for end in OWN)
    assert pl.read_parquet_metadata("run/estimates.parquet")["colme-dist format"] == "2"


@pytest.mark.parametrize("release", RELEASES)
def test_no_point_of_a_finished_sweep_runs_again(release, monkeypatch):
    monkeypatch.setattr("colme_dist.studies.batch.run_world", lambda *_: pytest.fail("a point ran again"))
    stored = pl.read_csv(shutil.copytree(STORED / release / "sweep", "out") + "/sweep.csv")
    varied = stored.columns[0]
    table = colme_dist.sweep(SWEEPS[release], {varied: stored[varied]}, out="out", engine="inline")
    assert_frame_equal(table.select(stored.columns), stored, check_dtypes=False)


def test_an_old_sweep_goes_on_without_early_unless_that_is_set(no_sweep_report, capsys):
    shutil.copytree(STORED / "e102edc/sweep", "old")

    def sweep(vary, out="old"):
        table = colme_dist.sweep(SWEEPS["e102edc"], vary, out=out, engine="inline", progress=True)
        methods = [colme_dist.load(Path(out, run)).info["scenario"]["method"] for run in table["folder"]]
        return [method.get("early") for method in methods], capsys.readouterr().err.count("early stays off")

    assert sweep({"seed": [0, 1]}) == ([None, False], 1)
    assert sweep({"method.early": [False, True]}) == ([None, True], 0)
    assert sweep({"seed": [0, 1]}, "new") == ([True, True], 0)


@pytest.mark.slow
def test_a_finished_run_still_gets_a_report():
    colme("report", shutil.copytree(STORED / "e102edc/finished", "run"))
    assert {"depths", "traffic"} <= set(charts(Path("run")))
    assert "± 1.96 standard errors" in words(Path("run")) and "Low to high" not in words(Path("run"))


@pytest.mark.parametrize(
    ("folder", "agents"), [("0.1.0/live", 4), ("e102edc/live-fixed", 6), ("e102edc/live-growing", 10)]
)
def test_a_live_run_opens_and_its_replay_gives_the_same_estimates(folder, agents):
    stored = colme_dist.load(shutil.copytree(STORED / folder, "run"))
    assert len(stored.agents) == agents
    assert {"-cellar", "007", "attic", "hall"} <= set(stored.agents["agent"])
    replayed = colme_dist.run("run/replay.toml", engine="inline")
    assert_holds(replayed.agents, stored.agents.drop("true_mean", strict=False))


@pytest.mark.usefixtures("no_sweep_report")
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
