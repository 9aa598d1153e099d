"""What rewiring does in the large. Message for message, it is checked against the naive fleet."""

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist.core.wire.layout import UP
from colme_dist.runtime.placement import Layout, make_plans
from colme_dist.runtime.shard import Shard
from colme_dist.scenario.load import load_scenario
from colme_dist.world.draws import stream
from colme_dist.world.graphs import geometric_layout
from colme_dist.world.world import make_world

FLEET = {
    "ticks": 600,
    "fleet": {"agents": 200, "classes": [{"mean": 2 * mean, "sd": 2} for mean in range(8)]},
    "graph": {"degree": 6},
    "method": {"rewire": True},
}


def run(**overrides):
    return colme_dist.run(FLEET, overrides=overrides, engine="inline")


def links_by_tick(**overrides):
    """The world, and each tick's links that are up, as an array of (agent, peer)."""
    world = make_world(load_scenario(FLEET, overrides))
    shard = Shard(next(make_plans(world, world.graph(0), Layout(1, split=True))))
    sums, agents, found = shard.new_sums(world.ticks), shard.agents, []
    for row in range(world.ticks):
        shard.step(None, sums, row)
        found.append(np.column_stack([agents.links.owner, agents.peers])[agents.links.verdict == UP])
    return world, found


def gain(result):
    return result.ticks["mse_local"][-1] / result.ticks["mse"][-1]


@pytest.mark.parametrize(
    "method", [{}, {"algorithm": "c-colme"}, {"rule": "intervals"}, {"thrifty": True}], ids=str
)
def test_agents_find_their_class(method):
    fixed, rewired = (run(method=method | {"rewire": rewire}) for rewire in (False, True))
    assert fixed.ticks["agents_alone"][-1] > 50
    assert rewired.ticks["agents_alone"][-1] == 0
    assert gain(rewired) > 5 * gain(fixed)
    assert rewired.agents.group_by("group").agg(pl.col("class").n_unique())["class"].max() == 1


def test_meetings_die_down():
    ticks = run(ticks=2000).ticks
    meetings = ticks["messages"] - 2 * ticks["links"]
    assert meetings[-200:].mean() < meetings[50:100].mean() / 30


def test_no_link_stays_half_made():
    _, links = links_by_tick(ticks=1500, network={"loss": 0.4, "jitter": 2})
    halves = [{(a, b) for a, b in each.tolist()} - {(b, a) for a, b in each.tolist()} for each in links[::50]]
    assert any(halves)
    assert not any(
        first & second & third for first, second, third in zip(halves, halves[1:], halves[2:], strict=False)
    )


@pytest.mark.parametrize(
    "graph",
    [
        {"degree": 6},
        {"kind": "grid"},
        {"kind": "geometric", "degree": 6},
        {"radius": 0.4, "degree": 5},
        {"radius": 0.1},
    ],
    ids=str,
)
def test_no_agent_exceeds_its_links_or_its_range(graph):
    world, links = links_by_tick(ticks=250, graph=graph)
    most = graph.get("degree", world.graph(0).degrees)
    for each in links:
        assert (np.bincount(each[:, 0], minlength=200) <= most).all()
        assert len(np.unique(each, axis=0)) == len(each)
    if world.scenario.graph.kind == "geometric":
        places, radius = geometric_layout(world.scenario.graph, 200, stream(0, 0, "graph"))
        a, b = np.concatenate(links).T
        assert np.linalg.norm(places[a] - places[b], axis=1).max() <= radius


def test_a_wide_radio_range_lets_agents_choose():
    assert run(graph={"radius": 0.5, "degree": 5}).ticks["agents_alone"][-1] <= 2


def test_link_scores_count_every_link_there_has_been():
    world, links = links_by_tick()
    labels, ticks = world.population(0).labels, run().ticks
    true = [int((labels[each[:, 0]] == labels[each[:, 1]]).sum()) for each in links]
    assert ticks["links"].to_list() == [len(each) // 2 for each in links]
    last, ever = ticks.row(-1, named=True), len(links[0]) + 2 * ticks["links_made"].sum()
    ever_true = true[-1] / (1 - last["lost_links"])
    middle = ticks.row(40, named=True)
    ever_by_then = (len(links[40]) - true[40]) / middle["wrong_links"] + true[40] / (1 - middle["lost_links"])
    assert ever_by_then == pytest.approx(len(links[0]) + 2 * ticks["links_made"][:41].sum())
    assert true[0] < ever_true < ever


def test_a_continuum_is_no_worse_than_alone():
    ticks = run(realizations=3, fleet={"agents": 200, "classes": [{"sd": 2, "spread": 2}]}).ticks
    means = ticks.group_by("tick").mean()
    assert (means["mse"] / means["mse_local"]).max() < 1.05


@pytest.mark.parametrize("key", ["method.rewire", "method.thrifty", "network.broadcast"])
def test_colme_is_refused(key):
    with pytest.raises(colme_dist.InputError, match="colme asks all its peers"):
        colme_dist.run("two-class", overrides={"method.algorithm": "colme", key: True})


def test_an_agent_with_no_room_stays_as_it_is():
    for overrides in ({"graph.degree": 0}, {"method.algorithm": "local"}, {"fleet.agents": 1, "graph": {}}):
        assert run(ticks=30, **overrides).info["messages"] == 0
