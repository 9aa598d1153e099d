"""`epsilon`, against the definitions applied to every agent at every tick."""

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.core.wire.layout import UP
from colme_dist.method.messages import EMPTY
from colme_dist.output.convergence import Times
from colme_dist.output.summary import summarize
from colme_dist.runtime.shard import Shard
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world
from tests.resuming import assert_same_after_a_checkpoint

CLASSES = [{"mean": 0}, {"mean": 2}, {"mean": 2.6}]
SMALL = {"epsilon": 0.15, "ticks": 120, "fleet": {"agents": 40, "classes": CLASSES}, "graph": {"degree": 4}}
FLEETS = {
    "plain": {},
    "colme": {"method.algorithm": "colme"},
    "reconnecting": {"method": {"bound": "gaussian", "delta": 0.2, "reconnect": True}},
    "lossy": {"network.loss": 0.3, "faults": {"missed": 0.5, "faulty": 0.1, "faulty_from": 30}},
    "rewiring": {"method.rewire": True, "faults": {"late": 0.2, "late_until": 70}},
    "tracking": {"method.track": True, "epsilon": 0.4, "fleet.switches": [{"tick": 30, "share": 0.2}]},
    "quantities": {"fleet.classes.3.mean": [2, 5], "epsilon": [0.1, 0.3]},
}


def run(**keys):
    return colme_dist.run(overrides=SMALL | keys, engine="inline")


def first_of_the_last_run(holds):
    """For each agent, from ticks × agents."""
    stays = np.logical_and.accumulate(holds[::-1]).sum(axis=0)
    return [len(holds) + 1 - int(each) if each else None for each in stays]


@pytest.mark.parametrize("fleet", FLEETS)
def test_times_and_shares_are_those_of_the_whole_history(fleet, monkeypatch):
    step, seen = Shard.step, []

    def watched(shard, *arguments):
        step(shard, *arguments)
        agents, truth = shard.agents, shard._sensors[-1].truth
        labels, owner, verdict = truth.fleet_labels(), agents.links.owner, agents.links.verdict
        held, mistaken = verdict < EMPTY, (verdict == UP) != (labels[owner] == labels[agents.peers])
        found = np.isin(agents.ids, owner[held]) & ~np.isin(agents.ids, owner[held & mistaken])
        error = abs(agents.quantities[-1].estimator.estimate - truth.means)
        seen.append((error, found, truth.healthy.copy(), truth.labels.copy()))

    monkeypatch.setattr(Shard, "step", watched)
    result = run(**FLEETS[fleet])
    # Any earlier steps only warmed the kernels up.
    error, found, healthy, labels = map(np.array, zip(*seen[-120:], strict=True))
    within = error <= np.ravel(result.info["scenario"]["epsilon"])[-1]
    agents, ticks, classes = (
        table.filter(quantity="2") if "quantity" in table else table
        for table in (result.agents, result.ticks, result.details["classes"])
    )
    assert agents["converged_at"].to_list() == first_of_the_last_run(within)
    assert agents["class_found_at"].to_list() == first_of_the_last_run(found)
    assert agents["converged_at"].n_unique() > 3 and agents["class_found_at"].n_unique() > 3
    assert ticks["wrong_estimates"].to_numpy() == pytest.approx((~within).mean(axis=1, where=healthy))
    third = classes.filter(pl.col("class") == "3")["wrong_estimates"].to_numpy()
    assert third == pytest.approx((~within).mean(axis=1, where=healthy & (labels == 2)))


@pytest.mark.parametrize("fleet", ["rewiring", "quantities"])
def test_shards_and_a_resume_change_nothing(fleet, tmp_path):
    keys = SMALL | FLEETS[fleet]
    assert_same_after_a_checkpoint(None, keys, tmp_path)
    stored, whole = colme_dist.load(tmp_path / "run"), run(**keys)
    assert stored.details["classes"].equals(whole.details["classes"])
    assert stored.ticks["wrong_estimates"].equals(whole.ticks["wrong_estimates"])
    assert stored.agents.schema["converged_at"] == pl.Int64


def test_the_key_only_adds_columns():
    scored, plain = run(), run(epsilon=None)
    assert scored.agents.columns == [*plain.agents.columns, "converged_at", "class_found_at"]
    assert scored.agents.select(plain.agents.columns).equals(plain.agents)
    assert scored.ticks.drop("wrong_estimates").equals(plain.ticks)
    assert "ε" not in summarize(plain) and "classes" not in plain.details


def test_an_agent_that_never_converges_leaves_no_mean():
    assert Times.of(pl.Series([1, 2, 6])) == (1, 2, 3, 6)
    assert Times.of(pl.Series([1, 2, 6, None])) == (0.75, 4, None, None)
    assert Times.of(pl.Series([1, None])) == (0.5, None, None, None)
    result = run(epsilon=0.05)
    never = result.agents["converged_at"].null_count()
    assert f"{never} of 40 did not, so there is no mean tick" in " ".join(summarize(result).split())


def test_a_sweep_has_the_times_of_the_fleet_and_of_each_class(tmp_path, no_sweep_report):
    table = colme_dist.sweep(SMALL, {"epsilon": [0.05, 1.0]}, out=tmp_path, engine="inline")
    tight, loose = (colme_dist.load(tmp_path / folder).agents for folder in table["folder"])
    assert table["converged_mean"].to_list() == [None, pytest.approx(loose["converged_at"].mean())]
    assert table["converged_share"].to_list() == [tight["converged_at"].count() / 40, 1]
    classes = pl.read_csv(tmp_path / "sweep-classes.csv").filter(epsilon=1)
    by_class = loose.group_by("class").agg(pl.mean("converged_at")).sort("class")
    assert classes["converged_mean"].to_list() == pytest.approx(by_class["converged_at"].to_list())


def test_without_classes_none_is_found():
    result = run(**{"fleet.classes.1.spread": 1})
    assert result.agents["class_found_at"].is_null().all() and result.agents["converged_at"].count()
    assert "found their class" not in summarize(result)


def test_one_quantity_of_several_keeps_its_own_epsilon():
    assert run(**FLEETS["quantities"], quantity=2).info["scenario"]["epsilon"] == 0.3


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"epsilon": 0}, "greater than 0"),
        ({"epsilon": [0.1, 0.01]}, "--vary epsilon"),
        ({"fleet": None, "live": {"broker": "mqtt://localhost", "topic": "a/+"}}, "no true mean"),
        ({"fleet": None, "data.path": "a.csv", "method.track": True}, "no true mean"),
    ],
)
def test_an_epsilon_that_means_nothing_is_refused(keys, told):
    with pytest.raises(colme_dist.InputError, match=told):
        make_world(load_scenario(None, SMALL | keys))
