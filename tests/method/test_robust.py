"""Liars, and the defence."""

from functools import cache

import numpy as np
import polars as pl
import pytest

import colme_dist
from benchmarks.liars import LIES, LOSSY, gain, held, lying, run
from colme_dist.core.moments import NO_MOMENTS
from colme_dist.core.robust.tables import vet
from colme_dist.core.wire.layout import POOLED
from colme_dist.output.summary import summarize
from tests.resuming import assert_same_after_a_checkpoint

SMALL = {"classes": 1, "agents": 100, "ticks": 200}


def told(result):
    return " ".join(summarize(result).split())


@cache
def honest_gain(robust, realizations=1):
    return gain(run(lying("shift", 0, robust) | {"realizations": realizations}, **SMALL))


@pytest.mark.parametrize("lie", LIES)
def test_one_liar_leaves_half_of_the_gain(lie):
    spoilt = run(lying(lie, 0.01) | {"faults.offset": 1000, "realizations": 2}, **SMALL)
    assert gain(spoilt) > honest_gain(robust=True, realizations=2) / 2 > 10
    assert (spoilt.agents["believed_by"].mean() > 10) == (lie == "subtle")  # of its 20 neighbours
    assert not spoilt.ticks["honest_links_cut"].sum()


@pytest.mark.parametrize("lie", ["shift", "crude", "subtle"])
def test_without_the_defence_liars_take_the_gain_and_the_summary_names_it(lie):
    result = run(lying(lie, 0.05, robust=False), **SMALL)
    assert gain(result) < honest_gain(robust=False) / 2 and held(result) > 0.9
    assert "0 of 5 liars" in told(result) and "--robust bounds" in told(result)


def test_subtle_liars_leave_a_gain():
    assert gain(run(lying("subtle", 0.05), agents=400, ticks=400)) > 3


def test_many_subtle_liars_do_bounded_harm_and_the_interval_holds():
    result = run(lying("subtle", 0.3), agents=200, ticks=300)
    assert 0.1 < gain(result) < 0.8 and held(result) > 0.9


def test_liars_join_no_groups():
    agents = run(lying("garbage", 0.1), agents=100, ticks=600).agents.filter(~pl.col("faulty"))
    assert agents["group"].n_unique() == agents.n_unique(["group", "class"]) == 2


def test_the_summary_names_the_defence_only_for_harm():
    assert "--robust" not in told(run(lying("shift", 0.05, robust=False) | {"faults.offset": 0}, **SMALL))
    assert "--robust" in told(
        run(lying("crude", 0.05, robust=False) | {"method.algorithm": "c-colme"}, 2, 60)
    )


EVERY_METHOD = [
    {},
    {"method.algorithm": "c-colme"},
    {"method.rule": "intervals"},
    {"method.rule": "intervals", "method.algorithm": "c-colme"},
    pytest.param({"method.track": True, "method.thrifty": True}, marks=pytest.mark.slow),
    pytest.param({"method.rewire": True, "fleet.classes.1.mean": [0, 0]}, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("keys", EVERY_METHOD, ids=str)
def test_garbage_is_refused_and_counted_and_honest_numbers_are_not(keys):
    keys = keys | {"faults.missed": 0.3, "faults.late": 0.2, "faults.late_until": 50, "faults.offset": 0}
    honest, spoilt = (run(keys | lying(lie, 0.05, robust=False), 1, 40, 120) for lie in ("shift", "garbage"))
    assert not honest.ticks["messages_refused"].sum()
    assert spoilt.ticks["messages_refused"].sum() > 200 and spoilt.agents["estimate"].is_finite().all()
    if not {"method.algorithm", "method.rule"} & keys.keys():  # a short payload is often possible by chance
        assert gain(spoilt) > gain(honest) / 2 and "--robust" not in told(spoilt)


def test_tables_are_clipped_to_the_jury():
    moments = NO_MOMENTS._replace(count=100.0, mean=0.0, scatter=99.0, squares=198.0)  # an error of 0.1
    means, counts = [-0.01, 0, 0.01, 0.02, 0.55, 5], [1e4, 1e4, 1e4, 1e4, 1e7, 1e4]
    tables = [[mean * count, count] for mean, count in zip(means, counts, strict=True)]
    assert vet(tables, [1.0] * 6, POOLED, [0.0, 100.0], moments) == [False] * 4 + [True] * 2
    sums, masses = np.transpose(tables)
    assert masses == pytest.approx([1e4] * 4 + [1.1e4, 0])
    assert sums[:5] / masses[:5] == pytest.approx([*means[:4], 0.005 + (1e-4 + 0.7e-3) ** 0.5])


@pytest.mark.parametrize(
    "keys",
    [
        lying("subtle", 0.1) | LOSSY,
        lying("garbage", 0.1) | {"method.depth": 1},
        lying("shift", 0) | {"fleet.classes.2.mean": [1, 2]},
        pytest.param(
            lying("crude", 0.1) | {"method.rewire": True, "method.thrifty": True}, marks=pytest.mark.slow
        ),
        pytest.param(
            lying("subtle", 0.1) | {"method.track": True, "network.broadcast": True}, marks=pytest.mark.slow
        ),
    ],
    ids=str,
)
def test_the_bits_are_the_same_on_any_shards_and_after_a_checkpoint(keys, tmp_path):
    fleet = {"agents": 30, "classes": [{"mean": 0}, {"mean": 1}]}
    assert_same_after_a_checkpoint({"ticks": 70, "fleet": fleet}, keys, tmp_path)


def test_a_tracker_outlasts_liars():
    keys = {"method.track": True, "fleet.classes.1.walk": 0.02}
    gains = [gain(run(keys | lying("crude", share), 1, 60, 300)) for share in (0, 0.05)]
    assert gains[1] > gains[0] / 2 > 2


def test_liars_begin_when_they_are_told_to():
    ticks = run(lying("garbage", 0.1, robust=False) | {"faults.faulty_from": 30}, 1, 40, 40).ticks
    assert ticks.filter(pl.col("messages_refused") > 0)["tick"].to_list() == list(range(31, 41))


@pytest.mark.parametrize("algorithm", ["c-colme", "colme"])
def test_other_algorithms_refuse_it_by_name(algorithm):
    with pytest.raises(colme_dist.InputError, match=f'"{algorithm}" cannot be robust'):
        run({"method.algorithm": algorithm, "method.robust": True})


@pytest.mark.slow
def test_thrifty_liars_do_the_same_in_a_shard_that_seldom_hears_anything():
    scenario = {"ticks": 300, "fleet": {"agents": 30, "classes": [{"mean": 0}, {"mean": 1}]}}
    keys = lying("crude", 0.2, robust=False) | {"method.thrifty": True}
    one, ten = (colme_dist.run(scenario, overrides=keys, engine="inline", shards=n) for n in (1, 10))
    assert ten.agents.equals(one.agents)
