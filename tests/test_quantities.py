"""Several quantities in one run."""

import re
import shlex

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.errors import InputError
from colme_dist.output.summary import summarize
from colme_dist.report.validation import read_checked
from colme_dist.scenario.load import load_scenario
from colme_dist.studies.sweep.grid import parse_axes
from tests.naive.fleet import mixed_readings
from tests.resuming import assert_same_after_a_checkpoint

LOSSY = {"network.loss": 0.2, "network.delay": 1, "network.jitter": 1}
COMBINATIONS = [
    {},
    {"method.algorithm": "c-colme"},
    {"method.rule": "intervals", "method.folds": ["mean", "sd"]},
    {"method.rule": "intervals", "method.folds": ["mean", "sd"], "method.algorithm": "colme"},
    LOSSY,
    {"method.rewire": True, "method.thrifty": True, "network.broadcast": True, **LOSSY},
]


def fleet(*means, agents=120, ticks=150, **keys):
    classes = [{"mean": list(each), "sd": 1} | keys for each in means]
    return {"ticks": ticks, "fleet": {"agents": agents, "classes": classes}}


def run(scenario, keys=None, **options):
    return colme_dist.run(scenario, overrides=keys, **{"engine": "inline"} | options)


def gains(result):
    last = result.ticks.filter(tick=result.info["ticks"])
    return (last["mse_local"] / last["mse"]).to_list()


def told(result):
    return " ".join(summarize(result).split())


@pytest.mark.parametrize("keys", COMBINATIONS, ids=str)
def test_a_quantity_in_two_units_runs_as_it_would_alone_with_half_the_delta(keys):
    readings, half = mixed_readings(agents=24, ticks=120), {"method.delta": 0.005}
    both, alone = (
        run({}, keys, data=np.stack([readings, 4 * readings], axis=2)),
        run({}, keys | half, data=readings),
    )
    for name, unit in [("1", 1), ("2", 4)]:
        its = both.agents.filter(quantity=name)
        assert its["links"].equals(alone.agents["links"])
        for column in ("estimate", "standard_error", "low", "high"):
            assert its[column].to_numpy() == pytest.approx(unit * alone.agents[column].to_numpy(), rel=1e-9)
    assert both.info["messages"] == alone.info["messages"]
    assert 1.5 < both.info["message_bytes"] / alone.info["message_bytes"] < 2


def test_a_clear_difference_in_one_quantity_sorts_the_links_for_another():
    scenario = fleet((0, 0), (0.3, 2), agents=200)
    together = run(scenario)
    assert gains(together)[0] > 5 * gains(run(scenario, {"quantity": 1}))[0]
    cuts = together.ticks.group_by("quantity").agg(pl.col("cut_mean").sum()).sort("quantity")["cut_mean"]
    assert cuts[1] > 50 * cuts[0]
    assert "Links were cut by quantity 2" in told(together) and "Apart" not in told(together)


@pytest.mark.parametrize("keys", [{}, {"method.rule": "intervals"}], ids=str)
def test_sixteen_quantities_cut_at_most_delta_of_the_true_links(keys):
    ticks = run(fleet([0] * 16, agents=200, ticks=200), keys | {"method.delta": 0.05}).ticks
    assert ticks["lost_links"].max() <= 0.05


@pytest.mark.parametrize("keys", [{}, {"method.rewire": True}, {"method.thrifty": True}], ids=str)
def test_a_quantity_that_half_the_devices_lack_does_not_hold_back_the_other(keys):
    readings = np.random.default_rng(0).normal([0, 1000], [1, 50], (200, 80, 2))
    readings[:, ::2, 1] = np.nan
    agents = run({}, keys, data=readings).agents
    for name, truth, lacking in [("1", 0, 0), ("2", 1000, 40)]:
        its = agents.filter(pl.col("readings") > 0, quantity=name)
        assert len(its) == 80 - lacking == 80 - agents.filter(quantity=name)["peers_only"].sum()
        assert ((its["local_mean"] - truth) ** 2).mean() > 5 * ((its["estimate"] - truth) ** 2).mean()


def gain_of(result, name, truth):
    its = result.agents.filter(quantity=name)
    return np.mean((its["local_mean"].to_numpy() - truth) ** 2) / np.mean(
        (its["estimate"].to_numpy() - truth) ** 2
    )


def test_devices_that_lack_the_deciding_quantity_do_not_join_the_classes():
    truth = np.outer(np.arange(160) % 2, [0.2, 3])
    readings = np.random.default_rng(0).normal(truth, 1, (200, 160, 2))
    whole = run({}, data=readings)
    assert "Apart" not in told(whole)
    readings[:, :4, 1] = np.nan
    assert gain_of(run({}, data=readings), "1", truth[:, 0]) > 8


def test_thrifty_agents_tell_of_a_quantity_that_starts_late():
    readings = np.random.default_rng(0).normal(0, 1, (1100, 60, 2))
    readings[:1000, :, 1] = np.nan
    assert gain_of(run({}, {"method.thrifty": True}, data=readings), "2", 0) > 10


def test_the_advice_names_odd_quantities_as_a_sweep_reads_them():
    names, rng = ["01", "true", "a,b"], np.random.default_rng(0)
    tick, agent = np.indices((100, 40)).reshape(2, -1)
    table = {"tick": tick, "agent": agent} | {name: rng.normal(9 * agent * (name == "01")) for name in names}
    text = told(run({}, {"data.value_column": names}, data=pl.DataFrame(table)))
    assert parse_axes(shlex.split(re.findall(r"--vary (\S+)", text)[0])) == {"quantity": names}


@pytest.mark.parametrize("keys", [*COMBINATIONS, {"method.track": True}], ids=str)
def test_the_bits_are_the_same_on_any_shards_and_after_a_checkpoint(keys, tmp_path):
    scenario = fleet((0, 0, 5), (0.2, 2, 5), agents=30, ticks=70, walk=[0, 0, 0.01])
    assert_same_after_a_checkpoint(scenario, keys | {"faults.missed": 0.2}, tmp_path)


@pytest.fixture(scope="module")
def crossed(tmp_path_factory):
    return run(fleet((0, 0), (0, 3), (3, 0), (3, 3)), out=tmp_path_factory.mktemp("crossed") / "run")


def test_the_tables_have_a_row_for_each_quantity(crossed):
    loaded = read_checked(crossed.folder)
    assert loaded.info["quantities"] == ["1", "2"] and loaded.agents.equals(crossed.agents)
    assert loaded.agents.columns[:4] == ["realization", "agent", "quantity", "readings"]
    assert loaded.ticks.select("tick", "quantity").rows()[:3] == [(1, "1"), (1, "2"), (2, "1")]
    assert loaded.ticks.filter(quantity="2")["message_bytes"].sum() == loaded.info["message_bytes"]
    page = (crossed.folder / "report.html").read_text()
    assert "Gain by quantity" in page and "<h2>Quantity 2</h2>" in page


def test_the_summary_names_a_sweep_for_classes_that_cross(crossed, tmp_path, no_sweep_report):
    key, values = shlex.split(re.findall(r"--vary (\S+)", told(crossed))[0])[0].split("=")
    table = colme_dist.sweep(
        crossed.info["scenario"], {key: values.split(",")}, out=tmp_path / "out", engine="inline"
    )
    assert table["quantity"].to_list() == ["1", "2"]
    assert min(table["gain"]) > 1.5 * max(gains(crossed))


def test_a_sweep_has_a_row_for_each_point_and_quantity(tmp_path):
    scenario = fleet((0, 0), (1, 3), agents=20, ticks=30)
    table = colme_dist.sweep(scenario, {"method.depth": [1, 2]}, out=tmp_path / "out", engine="inline")
    assert table.select("method.depth", "quantity").rows() == [(1, "1"), (1, "2"), (2, "1"), (2, "2")]
    assert table["gain"].to_list()[2:] == pytest.approx(gains(run(scenario, {"method.depth": 2})))


def test_any_key_of_a_class_may_be_a_list():
    keys = {"distribution": ["student-t", "poisson"], "raw": [False, True], "df": 7, "mean": [0, 4]}
    classes = [keys | {"steps": [{"tick": 5, "by": [1, 2]}]}, {"sd": 3}]
    scenario = load_scenario({"fleet": {"classes": classes}})
    first, second = (scenario.of(k).fleet.classes for k in range(2))
    assert (first[0].df, first[0].sd, first[0].steps[0].by, first[1].sd) == (7, 1, 1, 3)
    assert (second[0].rate, second[0].sd, second[0].steps[0].by, second[1].sd) == (4, 2, 2, 3)
    for dumped in (scenario, scenario.model_dump(mode="json"), scenario.model_dump(exclude_none=True)):
        assert load_scenario(dumped).of(1).model_dump() == scenario.of(1).model_dump()


@pytest.mark.parametrize(
    ("classes", "keys", "words"),
    [
        ([{"mean": [0, 1], "sd": [1, 2, 3]}], {}, "'mean' has 2 entries, and 'sd' has 3"),
        ([{"mean": [0, 1]}, {"mean": [0, 1, 2]}], {}, "one class has 2 quantities, and another 3"),
        ([{"mean": [0] * 17}], {}, "Give 1 to 16"),
        ([{"mean": []}], {}, "Give 1 to 16"),
        ([{"sd": [1, -1]}], {}, "fleet.classes.1.sd cannot be -1"),
        ([{"mean": [0, 1]}], {"quantity": 3}, "no quantity '3'. Choose from '1', '2'"),
        ([{"mean": 0}], {"quantity": "x"}, "There is only one"),
    ],
)
def test_a_wrong_list_is_refused(classes, keys, words):
    with pytest.raises(InputError, match=words):
        run({"fleet": {"classes": classes}}, keys)
