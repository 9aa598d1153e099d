import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from colme_dist import InputError
from colme_dist.scenario.load import load_scenario
from colme_dist.world.peer_sampling import with_slots
from colme_dist.world.world import make_world


def world(agents, seed=0, **graph):
    return make_world(load_scenario("two-class", {"fleet.agents": agents, "graph": graph, "seed": seed}))


def simple_matrix(graph):
    """The adjacency matrix, once it is shown to have no loop, no double link and no one-way link."""
    matrix = graph.matrix().toarray()
    assert np.array_equal(np.nonzero(matrix)[1], graph.peers)
    assert np.array_equal(matrix, matrix.T)
    assert not matrix.diagonal().any()
    return matrix


@settings(max_examples=300)
@given(st.integers(1, 40), st.integers(0, 39), st.integers(0, 1000))
def test_every_possible_regular_graph_is_made(agents, degree, seed):
    degree %= agents
    degree -= agents * degree % 2
    assert (simple_matrix(world(agents, seed, degree=degree).graph(0)).sum(axis=1) == degree).all()


def test_regular_graphs_are_random():
    graphs = [
        simple_matrix(world(300, degree=6).graph(realization)).astype(float) for realization in range(2)
    ]
    assert (graphs[0] * graphs[1]).sum() < 0.05 * graphs[0].sum()
    # Friedman's theorem: the second eigenvalue is close to 2√(degree − 1).
    assert np.linalg.eigvalsh(graphs[0])[-2] == pytest.approx(2 * np.sqrt(5), abs=0.15)


@pytest.mark.parametrize(
    ("agents", "graph", "degrees"),
    [
        (5, {"kind": "ring"}, [2] * 5),
        (7, {"kind": "ring", "degree": 4}, [4] * 7),
        (2, {"kind": "ring"}, [1, 1]),
        (9, {"kind": "grid"}, [2, 3, 2, 3, 4, 3, 2, 3, 2]),
        (5, {"kind": "grid"}, [2, 3, 1, 2, 2]),
        (4, {"kind": "complete"}, [3] * 4),
        (4, {"radius": 2}, [3] * 4),
        *[
            (1, {"kind": kind}, [0])
            for kind in ("regular", "erdos-renyi", "geometric", "ring", "grid", "complete")
        ],
        (3, {"kind": "erdos-renyi", "degree": 0}, [0] * 3),
        (3, {"kind": "erdos-renyi", "degree": 2}, [2] * 3),
    ],
)
def test_fixed_shapes(agents, graph, degrees):
    assert simple_matrix(world(agents, **graph).graph(0)).sum(axis=1).tolist() == degrees


def test_a_geometric_graph_has_about_the_degree_asked_for():
    assert simple_matrix(world(2000, kind="geometric", degree=12).graph(0)).sum() / 2000 == pytest.approx(
        12, rel=0.1
    )


def test_an_erdos_renyi_graph_links_each_pair_independently():
    small = world(6, kind="erdos-renyi", degree=2)
    links = np.array([simple_matrix(small.graph(n))[np.triu_indices(6, 1)] for n in range(2000)])
    assert links.mean(axis=0) == pytest.approx(0.4, abs=0.045)
    assert np.corrcoef(links.T) == pytest.approx(np.eye(15), abs=0.1)
    degrees = world(100_000, kind="erdos-renyi", degree=3).graph(0).degrees
    assert [degrees.mean(), degrees.var(), (degrees == 0).mean()] == pytest.approx(
        [3, 3, np.exp(-3)], rel=0.05
    )


def test_agents_that_rewire_keep_the_room_that_an_erdos_renyi_graph_gave_them():
    keys = {"graph": {"kind": "erdos-renyi", "degree": 4}, "method.rewire": True}
    rewiring = make_world(load_scenario("two-class", keys))
    graph = rewiring.graph(0)
    slots = with_slots(graph, rewiring.most_links)
    assert graph.degrees.max() > 4
    assert np.array_equal(slots.peers[slots.peers != slots.rows], graph.peers)


def test_a_small_fleet_is_fully_linked_and_told_so():
    small = world(5)
    assert small.graph(0).degrees.tolist() == [4] * 5
    assert "too small for degree 20" in small.notes[0]
    assert world(21).notes == ()


@pytest.mark.parametrize(
    ("agents", "graph", "fix"),
    [
        (10, {"degree": 10}, "9 or less"),
        (11, {"degree": 3}, "2 or 4"),
        (10, {"kind": "ring", "degree": 3}, "2 or 4"),
    ],
)
def test_impossible_graphs_are_refused(agents, graph, fix):
    with pytest.raises(InputError, match=fix):
        world(agents, **graph)
