from dataclasses import replace

import numpy as np
import pytest

import colme_dist
from colme_dist.output.findings import ERRORS, Findings
from colme_dist.output.verdict import Verdict
from colme_dist.report.bands import about_bands, band, interval_of_mean
from colme_dist.report.charts.accuracy import error_chart, gain_chart
from colme_dist.report.curves import band_at, telling_ticks
from colme_dist.report.overlays import errors_chart, final_gains_chart, wrong_estimates_chart
from tests.needs import ROOT
from tests.report.pages import small_run


def few(**keys):
    return Findings(small_run(**{"realizations": 3, "fleet__agents": 6, "graph__degree": 3} | keys))


@pytest.fixture(scope="module")
def found():
    return few()


@pytest.mark.parametrize("realizations", [3, 4, 5, 10, 20])
@pytest.mark.parametrize("errors", [1, 2, 4, 200])
def test_a_band_holds_the_expected_mse(errors, realizations):
    """A fleet that agrees on one estimate has one error, however large it is."""
    mses = np.random.default_rng(0).chisquare(errors, (20_000, realizations)) / errors
    low, high = interval_of_mean(mses)
    assert 0.92 < np.mean((low <= 1) & (high >= 1)) < 0.96


@pytest.mark.filterwarnings("error")
def test_unknown_exact_and_dwarfing_errors():
    rows = [[1, 2, 4, np.nan], [0, 0, 0, 0], [1, 2, np.nan, np.nan], [4, 0, 0, 0]]
    gap, exact, two, dwarfing = interval_of_mean(np.array(rows)).T
    assert gap == pytest.approx(interval_of_mean(np.array([[1.0, 2, 4]]))[:, 0])
    assert list(exact) == [0, 0] and np.isnan(two).all()
    assert np.log(dwarfing) == pytest.approx([-3.182, 3.182], abs=0.001)  # Student's t


def test_a_band_is_called_95_percent_only_where_it_holds(found):
    last_wrong = np.flatnonzero(found.means["wrong_links"])[-1] + 1
    assert about_bands([found], "mse").startswith(f"After tick {2 * last_wrong}, bands are 95%")
    assert "95%" not in about_bands([few(ticks=int(last_wrong))], "mse")
    assert about_bands([few(ticks=5, method={})], "mse").startswith("Bands are 95%")
    for keys, start in [
        ({"distribution": "laplace"}, "After tick 3,"),
        ({"distribution": "student-t", "df": 3}, "Bands are rough"),
    ]:
        assert about_bands([few(ticks=5, fleet__classes=[keys])], "mse").startswith(start)


def test_other_bands_are_ranges_and_say_so(found):
    two = few(realizations=2, ticks=5)
    for run, column in [(two, "mse"), (found, "wrong_links")]:
        values = run.by_realization(column)
        assert np.array_equal(band(run, column, values), [values.min(axis=1), values.max(axis=1)])
        assert about_bands([run], column).endswith("realizations, from the least to the greatest.")
    assert "Those of two realizations" in about_bands([found, two], "mse")


def test_no_band_is_cut_off(found):
    ends = np.array([band_at(found, column, telling_ticks(found)) for column in ERRORS])
    for chart, drawn in [(error_chart(found), ends), (errors_chart([("a", found), ("b", found)]), ends[0])]:
        bottom, top = chart.figure.axes[0].get_ylim()
        assert bottom < drawn.min() and drawn.max() < top


def test_a_gains_interval_is_whole_or_ends_in_an_arrow():
    recorded = Findings(colme_dist.run(data=ROOT / "examples/readings.csv", engine="inline"))
    for high, arrows in [(1e4, set()), (np.inf, {"^", ">"})]:
        vars(wide := replace(recorded))["verdict"] = Verdict(range(9, 10), 1, 2, 2, 0.001, high)
        over_time, by_run = (
            each.figure.axes[0] for each in (gain_chart(wide), final_gains_chart([("", wide)]))
        )
        for least, most in (over_time.get_ylim(), by_run.get_xlim()):
            assert least < 0.001 and (arrows or most > high)
        assert {line.get_marker() for line in [*over_time.lines, *by_run.lines]} & set("<>^v") == arrows


def test_a_comparison_has_the_oracle_and_says_whose_it_is(found):
    for other, label in [(found, "Oracle"), (few(seed=1), "Oracle, in run 1")]:
        lines = {
            each.get_label(): each for each in errors_chart([("a", found), ("b", other)]).figure.axes[0].lines
        }
        assert np.array_equal(lines[label].get_ydata(), found.means["mse_oracle"])


def test_a_comparison_draws_the_wrong_estimates_of_runs_with_epsilon(found):
    scored = few(epsilon=0.3)
    chart = wrong_estimates_chart([("a", found), ("b", scored)])
    (line,) = chart.figure.axes[0].lines
    assert line.get_label() == "2. b" and "ε = 0.3" in chart.caption
    assert line.get_ydata() == pytest.approx(scored.by_realization("wrong_estimates").mean(axis=1))
    assert wrong_estimates_chart([("a", found)]) is None
