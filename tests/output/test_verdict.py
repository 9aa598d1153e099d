from pathlib import Path

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.output.accuracy_text import headline
from colme_dist.output.findings import Findings
from colme_dist.output.summary import points
from colme_dist.output.verdict import on_next_readings
from colme_dist.studies.sweep import ranking

POOLED = {"rule": "intervals", "folds": []}


def noise(ticks, agents, seed=0):
    return np.random.default_rng(seed).standard_normal((ticks, agents))


def run(readings, ticks=None, method=POOLED, **arguments):
    scenario = {"ticks": ticks, "method": method}
    return colme_dist.run(scenario, data=readings, engine="inline", **arguments)


def estimates(result):
    return result.estimates["estimate"].to_numpy().reshape(-1, result.info["agents"])


@pytest.mark.parametrize("ticks", [10, 40])
def test_the_columns_score_readings_that_the_estimates_had_not_seen(ticks):
    readings = noise(40, 9) + 1e6
    readings[noise(40, 9, seed=1) > 0.8], readings[24:, 0] = np.nan, np.nan
    result = run(readings, ticks, shards=2, estimates_every=1)
    together, alone = (
        estimates(result),
        estimates(run(readings, ticks, {"algorithm": "local"}, estimates_every=1)),
    )
    seen = np.isfinite(readings).cumsum(axis=0)
    later = np.isfinite(readings) & (seen > np.minimum(seen[ticks - 1], seen[-1] // 2))
    scored = np.isfinite(alone) & (later.cumsum(axis=0) == 0)[:ticks]
    assert result.ticks["later_agents"].to_list() == scored.sum(axis=1).tolist()
    for name, estimate in [("mse", together), ("mse_local", alone)]:
        on_later = np.ma.array((estimate - readings.mean(axis=0, where=later)) ** 2, mask=~scored)
        on_next = np.ma.masked_invalid((estimate[:-1] - readings[1:ticks]) ** 2 + 0 * alone[:-1])
        for column, errors in [
            (result.ticks[f"{name}_later"], on_later),
            (result.ticks[f"{name}_next"][1:], on_next),
        ]:
            assert column.to_numpy() == pytest.approx(errors.mean(axis=1).filled(np.nan), nan_ok=True)


def test_a_short_run_is_judged_at_its_end():
    found = Findings(run(noise(1000, 400), ticks=20, method={"rule": "intervals"}))
    assert found.judged_tick == 20 and found.verdict.low > 10
    assert headline(found).startswith("Collaboration helped: at tick 20 ")


@pytest.mark.slow
def test_the_interval_holds_the_true_gain():
    held, widths = 0, []
    for seed in range(30):
        means = 0.1 * noise(1, 100, seed + 100)
        readings = noise(100, 100, seed) + means
        result = run(readings, ticks=20, estimates_every=20)
        gain = ((readings[:20].mean(axis=0) - means) ** 2).mean() / (
            (estimates(result)[-1] - means) ** 2
        ).mean()
        verdict = Findings(result).verdict
        held += verdict.low <= gain <= verdict.high
        widths.append(verdict.low / gain)
    assert held >= 26 and np.median(widths) > 0.4


@pytest.mark.parametrize(
    "pattern", [np.diff(noise(401, 200, seed=1), axis=0), np.sin(np.arange(400) / 3.183)[:, None]]
)
def test_noise_that_cancels_in_the_later_mean_does_not_flatter_the_gain(pattern):
    readings = pattern + 0.1 * noise(400, 200)
    assert run(readings).ticks["later_noise"][0] < 0.05 * readings.var() / 200 * 2


def test_harm_is_called_harm():
    assert headline(Findings(run(noise(200, 50) + noise(1, 50, seed=1)))).startswith("Collaboration hurt")


def test_a_few_agents_seldom_give_a_sure_verdict():
    told = [headline(Findings(run(noise(40, 3, seed)))) for seed in range(12)]
    assert sum(each.startswith("It is not clear whether collaboration helped") for each in told) >= 10


def test_too_short_a_record_is_not_scored():
    assert "the gain is not known" in headline(Findings(run(noise(1, 5))))


def test_the_interval_on_next_readings_allows_for_errors_that_last():
    sure = 0
    for seed in range(100):
        together, alone = 10 + np.repeat(noise(100, 2, seed), 8, axis=0).T
        columns = {"next_readings": np.ones(800), "mse_next": together, "mse_local_next": alone}
        verdict = on_next_readings(columns.__getitem__)
        assert verdict.gain == pytest.approx(alone[200:].sum() / together[200:].sum())
        sure += verdict.sure
    assert 1 <= sure <= 12


@pytest.mark.slow
def test_tracking_is_judged_on_the_next_reading_and_is_not_advised_again():
    readings = noise(600, 60) + np.sin(np.arange(600) / 30)[:, None]
    found, alone = (
        Findings(run(readings, method={"track": True, "algorithm": name}, estimates_every=1))
        for name in ("b-colme", "local")
    )
    together, lone = (
        ((estimates(each.result)[149:-1] - readings[150:]) ** 2).mean() for each in (found, alone)
    )
    assert (found.score("mse"), found.score("mse_local")) == pytest.approx((together, lone))
    assert headline(found).startswith(
        "Collaboration helped: over ticks 151 to 600 the error on the next reading"
    )
    assert "--track" not in str(points(found))


def test_a_sweep_keeps_its_columns_and_adds_the_verdict(no_sweep_report):
    readings = noise(300, 60)
    table = colme_dist.sweep({"method": POOLED}, {"ticks": [20]}, data=readings, out="out", engine="inline")
    result = run(readings, 20)
    assert table["judged_tick", "unseen_tick"].row(0) == (2, 20)
    assert table["unseen_helped"].item() == Findings(result).helped
    assert table["mse", "unseen_gain"].row(0) == pytest.approx(
        (result.ticks["mse"][1], Findings(result).gain)
    )


def test_an_estimate_that_rests_on_peers_alone_is_marked():
    result = colme_dist.run(
        "two-class", overrides={"fleet.agents": 30, "ticks": 2, "faults.missed": 0.5}, engine="inline"
    )
    marked = result.agents.filter("peers_only")
    assert len(marked) and marked.equals(result.agents.filter(pl.col("estimate").is_not_null(), readings=0))
    assert f"{len(marked)} agents had no reading: {marked['agent'][0]}" in points(Findings(result))["No data"]


def test_a_sweep_says_that_it_helped_where_the_run_does():
    table = pl.DataFrame(
        {
            "status": "done",
            "judged_tick": 5,
            "folder": None,
            "gain": [1.02, 1.3],
            "unseen_helped": [True, False],
        }
    )
    assert "helped in 1 of 1" in ranking.headline(table.head(1), Path())
    assert "helped in 0 of 1" in ranking.headline(table.tail(1), Path())
