"""Placement never changes a result."""

from pathlib import Path

import numpy as np
import pytest
import ray
from polars.testing import assert_frame_equal

import colme_dist
from colme_dist.output.tables import to_csv
from colme_dist.runtime.on_ray import internals, nodes
from colme_dist.runtime.on_ray.session import ray_session
from colme_dist.runtime.placement import Layout, choose_layout
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world

LOSSY = {
    "network": {"loss": 0.2, "burst": 3, "delay": 1, "jitter": 2},
    "faults": {"offline": 0.1, "late": 0.2},
}
SMALL = {"ticks": 50, "fleet.agents": 6, "graph.degree": 3, "method.bound": "gaussian", "method.delta": 0.2}


def assert_same(result, reference):
    assert to_csv(result.agents) == to_csv(reference.agents)
    assert_frame_equal(result.ticks, reference.ticks, rel_tol=1e-9, abs_tol=1e-18)
    for name, table in reference.details.items():
        assert_frame_equal(result.details[name], table, rel_tol=1e-9)


@pytest.mark.parametrize("world", [{}, LOSSY], ids=["perfect", "lossy"])
@pytest.mark.parametrize("graph", ["regular", "geometric", "ring", "grid", "complete", "edges"])
def test_inline_shards(graph, world):
    pairs = [(a, b) for a in range(9) for b in range(a) if (a * b + a + b) % 3]
    Path("edges.csv").write_text("".join(f"{a},{b}\n" for a, b in [("source", "target"), *pairs]))
    settings = {"kind": graph, "degree": 4, "path": "edges.csv" if graph == "edges" else None}
    overrides = {
        **SMALL,
        "realizations": 1 + (graph == "regular"),
        "fleet.agents": 9,
        "graph": settings,
        **world,
    }
    one, *others = (
        colme_dist.run("four-class", overrides=overrides, engine="inline", shards=n) for n in (1, 2, 9)
    )
    assert one.ticks["cut_mean"].sum() > 0
    for result in others:
        assert_same(result, one)
        assert result.info["frame_bytes"] > one.info["frame_bytes"] == 0


@pytest.mark.parametrize("world", [{}, LOSSY], ids=["perfect", "lossy"])
@pytest.mark.parametrize(
    ("graph", "shards"),
    [({"degree": 3}, 10), ({"degree": 3, "radius": 0.6}, 2)],
    ids=["regular", "geometric"],
)
@pytest.mark.parametrize("abilities", ["rewire", "thrifty", "track", "rewire thrifty track"])
def test_inline_shards_with_new_links_and_rare_messages(abilities, graph, shards, world):
    scenario = {
        "ticks": 80,
        "fleet": {"agents": 10, "classes": [{"mean": 0}, {"mean": 5}, {"mean": 10}]},
        "graph": graph,
        "method": dict.fromkeys(abilities.split(), True),
        **world,
    }
    one, several = (colme_dist.run(scenario, engine="inline", shards=n) for n in (1, shards))
    assert (one.ticks["links_made"].sum() > 0) == ("rewire" in abilities)
    assert_same(several, one)


@pytest.mark.parametrize("keys", [{}, {"network.loss": 0.2}, {"method.thrifty": True}], ids=str)
def test_tables_larger_than_a_frame(monkeypatch, keys):
    monkeypatch.setattr("colme_dist.world.networks.interface.LARGEST_BLOCK", 10_000)
    one, three = (
        colme_dist.run("benchmark", overrides={"ticks": 8, **keys}, engine="inline", shards=n) for n in (1, 3)
    )
    assert_same(three, one)


@pytest.fixture(scope="class")
def one_ray():
    with ray_session(None):
        yield


@pytest.mark.slow
@pytest.mark.usefixtures("one_ray")
class TestOnRay:
    @pytest.mark.parametrize(  # few, as an actor takes seconds to start
        ("algorithm", "counts"), [("b-colme", [1, 2, 4]), ("c-colme", [3]), ("colme", [3]), ("local", [3])]
    )
    def test_from_one_shard_to_one_actor_per_agent(self, algorithm, counts):
        fleet = {"fleet.agents": max(counts), "graph.degree": 2}
        overrides = {**SMALL, **fleet, "method.algorithm": algorithm, "method.weighted": True}
        inline = colme_dist.run("four-class", overrides=overrides, engine="inline")
        for shards in counts:
            assert_same(colme_dist.run("four-class", overrides=overrides, shards=shards), inline)

    def test_recorded_readings_on_a_lossy_network(self):
        readings = np.random.default_rng(0).normal(size=(30, 10_000))  # megabytes a tick
        scenario = {**LOSSY, "graph": {"degree": 4}}
        inline = colme_dist.run(scenario, data=readings, engine="inline")
        assert_same(colme_dist.run(scenario, data=readings, shards=2), inline)

    def test_a_run_waits_for_a_whole_cpu(self, monkeypatch):
        views = iter([0.002, 0.668, 1.334])
        node = ray.nodes()[0]["NodeID"]
        monkeypatch.setattr(internals, "free_resources", lambda: {node: {"CPU": next(views)}})
        assert [node.cpus for node in nodes.wait_for_nodes(1, seconds=60)] == [1.334]
        assert next(views, None) is None

    def test_too_many_actors_are_refused(self):
        with pytest.raises(colme_dist.InputError, match="Cannot place 60,000 shards"):
            colme_dist.run("two-class", overrides={"fleet.agents": 60_000}, shards=60_000)

    def test_realizations_side_by_side(self):
        overrides = {**SMALL, "realizations": 3}
        result = colme_dist.run("four-class", overrides=overrides)
        assert_same(result, colme_dist.run("four-class", overrides=overrides, engine="inline"))
        assert result.info["frame_bytes"] == 0
        assert result.agents["estimate"].n_unique() == 18

    def test_an_error_in_a_shard_names_the_shard_and_tick(self):
        class Failing(colme_dist.Algorithm):
            def step(self, agent):
                return 1 / (agent.reading - 7)

        readings = np.zeros((20, 4))
        readings[11, 3] = 7
        with pytest.raises(colme_dist.ColmeError, match="Shard 1 failed at tick 12: ZeroDivisionError"):
            colme_dist.run(data=readings, algorithm=Failing(), shards=2, out="run")
        assert colme_dist.load("run").info["status"] == "failed"


@pytest.mark.parametrize(
    ("agents", "realizations", "cpus", "nodes", "layout"),
    [
        (1000, 1, 8, 1, Layout(1, split=False)),
        (1000, 10, 8, 1, Layout(8, split=False)),
        (1000, 1, 8, 2, Layout(2, split=True)),
        (10_000, 1, 2, 1, Layout(2, split=True)),
        (10**6, 2, 8, 1, Layout(8, split=True)),
        (10**6, 1, 1, 1, Layout(1, split=False)),
    ],
)
def test_the_default_layout(agents, realizations, cpus, nodes, layout):
    world = make_world(load_scenario("benchmark", {"fleet.agents": agents, "realizations": realizations}))
    assert choose_layout(world, None, cpus, nodes) == layout
