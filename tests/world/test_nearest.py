"""From a table of positions to links between near neighbours."""

import numpy as np
import pytest

from colme_dist.errors import InputError
from colme_dist.readers.positions import read_positions
from colme_dist.scenario.load import load_scenario
from colme_dist.world.nearest import nearest_edges
from colme_dist.world.world import make_world

RNG = np.random.default_rng(0)
LAYOUTS = {
    "even": RNG.random((300, 2)),
    "clustered, with outliers": RNG.standard_t(2, (300, 2)),
    "many in one spot": RNG.integers(0, 2, (300, 2)) * 1.0,
}


@pytest.fixture
def links(tmp_path):
    def links(content, agents=("a", "b", "c", "d")):
        (tmp_path / "sites.csv").write_text(content, "utf-8")
        points, _ = read_positions(tmp_path / "sites.csv", agents)
        return {agents[first] + agents[second] for first, second in nearest_edges(points, 1)}

    return links


@pytest.mark.parametrize("name", LAYOUTS)
def test_no_agent_has_too_many_links_or_none(name):
    points = LAYOUTS[name]
    edges = nearest_edges(points, 6)
    degrees = np.bincount(edges.ravel(), minlength=len(points))
    assert degrees.min() >= 1 and degrees.max() == 6 and degrees.mean() > 5.5
    assert len(np.unique(edges, axis=0)) == len(edges) and (edges[:, 0] < edges[:, 1]).all()
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    nearer = (distances[edges[:, 0]] < distances[edges[:, 0], edges[:, 1], None]).sum(axis=1)
    assert np.median(nearer) <= 6


def test_agents_in_a_row_are_linked_to_both_sides():
    edges = nearest_edges(np.arange(50.0)[:, None], 4)
    assert sorted(edges[(edges == 25).any(axis=1)].ravel()) == [23, 24, 25, 25, 25, 25, 26, 27]


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\nd,9,1\nb,0,1\nz,0,0.5\na,0,0\nc,9,0\n",
        "Sites\nNo;Y (m);X (m);Name\n1;0;0,5;a\n2;1,5;0,5;b\n3;0;9;c\n4;1,5;9;d\n1;0;0,5;a\n",
        "station,lat,lng\na,0,179.9\nb,0,-179.9\nc,0,179\nd,0,178.5\n",  # across the date line
        "station,Longitude,Latitude\na,0,80\nb,3,80\nc,0,82\nd,3,82\n",  # a degree east is short up there
        '[{"id": "a", "x": 0}, {"id": "b", "x": 1}, {"id": "c", "x": 5}, {"id": "d", "x": 6}]',
    ],
)
def test_tables_of_positions(links, content):
    assert links(content) == {"ab", "cd"}


def test_a_row_counter_is_not_taken_for_the_ids(links):
    assert links(",node,x\n1,1,0.5\n2,3,1\n3,2,5\n4,4,6\n", tuple("1234")) == {"13", "24"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,x,y\na,0,0\nb,0,1\nc,1,1\nD,1,0\n", "no row for 'd'"),
        ("id,x,y\na,0,0\nb,0,\nc,1,1\nd,1,0\n", "line 3, has no usable position for 'b'"),
        ("id,x,y\na,0,0\nb,0,1\nc,1,1\nd,1,0\na,5,5\n", "one of two positions for 'a'"),
        ("id,lat,lon\na,120,0\nb,121,1\nc,122,1\nd,123,0\n", "not swapped"),
        ("id,lat,lon\na,1.5,1.5 W\nb,2,1.5 W\nc,3,2.5 W\nd,4,2.5 W\n", "plain numbers"),
        ("a,0,0\nb,0,1\nc,1,1\nd,1,0\n", "needs a header"),
        ("", "is empty"),
    ],
)
def test_faults_are_named(links, content, cause):
    with pytest.raises(InputError, match=cause):
        links(content)


def test_a_moved_agent_changes_the_fingerprint(tmp_path):
    (tmp_path / "log.csv").write_text("tick,a,b,c,d\n1,1.5,2,3,4\n")
    (tmp_path / "run.toml").write_text(
        '[data]\npath = "log.csv"\n[graph]\npositions = "at.csv"\ndegree = 1\n'
    )
    worlds = []
    for places in ("a,0\nb,1\nc,5\nd,6", "a,0\nb,5.5\nc,1\nd,6"):
        (tmp_path / "at.csv").write_text(f"id,x\n{places}")
        worlds.append(make_world(load_scenario(tmp_path / "run.toml")))
    assert [world.graph(0).peers.tolist() for world in worlds] == [[1, 0, 3, 2], [2, 3, 0, 1]]
    assert worlds[0].fingerprint() != worlds[1].fingerprint()
