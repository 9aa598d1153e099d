from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from colme_dist.output.accuracy_text import headline
from colme_dist.output.findings import Findings
from colme_dist.output.summary import points, summarize
from colme_dist.wording import number, percent, size
from tests.report.pages import small_run


@pytest.fixture(scope="module")
def result():
    return small_run(realizations=2)


def with_errors(result, mse, local=1.0):
    """The run, cut to as many ticks as `mse` has, with those errors."""
    ticks = result.ticks.filter(pl.col("tick") <= len(mse))
    errors = np.asarray(mse, float)[ticks["tick"].to_numpy() - 1]
    return Findings(replace(result, ticks=ticks.with_columns(mse=errors, mse_local=local, mse_oracle=0.004)))


def test_the_gain_is_a_ratio_of_means_over_realizations(result):
    last = result.ticks.filter(tick=150)
    gain = last["mse_local"].mean() / last["mse"].mean()
    assert Findings(result).gain == pytest.approx(gain)
    assert f"at tick 150 the error was {gain:.3g} times smaller" in summarize(result)


def test_each_tick_is_the_first_from_which_its_condition_stays(result):
    found = with_errors(result, [0.5, 0.01, 4, 0.5, 0.04, 0.01, 0.02, 0.01])
    assert (found.helped_from, found.twenty_fold_tick, found.oracle_tick) == (4, 5, 8)
    assert points(found)["When"] == (
        "It helped from tick 4, and over 20 times from tick 5. From tick 8 the error was within 3 times "
        "the oracle's. At worst, at tick 3, the error was 4 times larger than alone."
    )


@pytest.mark.parametrize(
    ("mse", "local", "said"),
    [
        (0.25, 1.0, "helped: at tick 1 the error was 4 times smaller"),
        (0.97, 1.0, "made little difference"),
        (2.5, 1.0, "hurt: at tick 1 the error was 2.5 times larger"),
        (0.0, 1.0, "the estimates were exact"),
        (0.0, 0.0, "nothing to gain"),
        (0.5, 0.0, "collaboration added an MSE of 0.5"),
        (np.nan, np.nan, "the gain is not known"),
    ],
)
def test_the_headline_follows_the_errors(result, mse, local, said):
    assert said in headline(with_errors(result, [mse], local))


def test_groups_are_near_a_value_only_if_their_estimates_agree(result):
    first = result.agents.filter(realization=0, group=1)
    told = f"{len(first)} agents near {first['estimate'].mean():.3g}, all from class {first['class'][0]}"
    assert told in points(Findings(result))["Groups"]

    unparted = small_run(method__depth=0, method__folds=["sd"])
    means = [unparted.agents.filter(realization=0, **{"class": each})["estimate"].mean() for each in "12"]
    told = f"40 agents in 2 unlike sets (20 near {means[0]:.3g}; 20 near {means[1]:.3g}), 50% from class 1"
    assert told in points(Findings(unparted))["Groups"]
    spread = small_run(method__depth=0, method__folds=["sd"], fleet__classes=[{"spread": 5}])
    assert "40 agents in a continuum from -" in points(Findings(spread))["Groups"]


def test_a_large_offset_does_not_hide_the_groups():
    classes = [{"mean": 1e9, "sd": 0.001}, {"mean": 1e9 + 0.02, "sd": 0.001}]
    told = points(Findings(small_run(fleet__classes=classes)))["Groups"]
    assert "near 1000000000.02" in told and "near 1000000000," in told


def test_traffic_is_per_agent_and_realization(result):
    messages, volume = result.agents["messages"].mean(), result.agents["message_bytes"].mean()
    told = f"Per agent, {number(messages)} messages ({size(volume)}) sent, or {size(volume / 150)} a tick"
    assert points(Findings(result))["Traffic"] == f"{told}; none lost or expired."


def test_each_interval_is_told_with_its_width_and_how_often_it_holds(result):
    row = pl.int_range(pl.len())
    agents = result.agents.with_columns(
        true_mean=0.0,
        estimate=(row % 4 == 0) * 1.0,
        standard_error=0.5,
        low=(row % 10 == 0) * 4 - 3,
        high=2.0,
    )
    fleet, own = points(Findings(replace(result, agents=agents)))["Trust"].splitlines()
    assert "on average over the fleet" in fleet and "for each agent" in own
    assert fleet.endswith("it is 2 wide, and it holds the truth for 75% of agents.")
    assert own.endswith("it is 5 wide, and it holds the truth for 90% of agents.")
    assert points(Findings(replace(result, agents=agents.drop("low", "high"))))["Trust"] == fleet


def test_low_and_high_follow_the_released_columns():
    agents = small_run(ticks=20, method={}, faults__missed=0.9).agents
    assert agents.columns[-7:-3] == ["bytes_expired", "peers_only", "low", "high"]


def test_an_interrupted_run_says_so_first(result):
    found = with_errors(replace(result, info=result.info | {"status": "interrupted"}), [1] * 9)
    assert next(iter(points(found).values())) == "The run was interrupted, with 9 of 150 ticks done."


def test_the_summary_fits_the_terminal(result, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    assert 40 < max(map(len, summarize(result).splitlines())) <= 50


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (number, 999.6, "1,000"),
        (number, 0.000281, "2.81e-04"),
        (number, None, "–"),
        (percent, 0.9999, "over 99%"),
        (percent, 1e-6, "under 0.01%"),
        (percent, 1, "100%"),
        (size, 999_900, "1 MB"),
        (size, 0, "0 B"),
    ],
)
def test_numbers_are_written_for_people(write, value, text):
    assert write(value) == text


def test_the_summary_says_what_its_gain_is(result):
    each = (last := result.ticks.filter(tick=150))["mse_local"] / last["mse"]
    assert f"Single ones gained from {each.min():.3g} to {each.max():.3g}" in points(Findings(result))["Gain"]
    assert "in this one realization" in points(Findings(small_run()))["Gain"]


def test_rewiring_is_named_for_agents_that_have_peers_elsewhere():
    sparse = small_run(graph__degree=2)
    alone = (sparse.agents["links"] == 0).sum()
    assert f"{alone} agents ended alone though others are like them. --rewire" in on_one_line(sparse)
    all_different = small_run(graph__degree=2, fleet__classes=[{"mean": 9 * n} for n in range(40)])
    assert not all_different.agents["links"].sum() and "--rewire" not in on_one_line(all_different)


def test_a_rewiring_run_tells_its_links_made():
    run = small_run(graph__degree=2, method={"rewire": True})
    made, up = run.ticks["links_made"].sum(), run.ticks["links"][-1]
    told = f"Rewiring added {made:.0f} links to the first 40. {up} of {40 + made:.0f} links are up"
    assert made > 0 and told in on_one_line(run)
    assert "--rewire" not in on_one_line(run)


def test_the_links_of_newcomers_count_among_all_links(result):
    """Five join at each tick while three are cut, so the most that were up at once is not all."""
    made = pl.when(pl.col("tick") > 1).then(5.0).otherwise(0.0)
    growing = replace(result, ticks=result.ticks.with_columns(links=8 + 2 * pl.col("tick"), links_made=made))
    assert points(Findings(growing))["Links"].startswith("308 of 755 links are up")


def on_one_line(result):
    return " ".join(summarize(result).split())
