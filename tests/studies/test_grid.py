from pathlib import Path

import numpy as np
import pytest

from colme_dist import InputError
from colme_dist.scenario.load import load_scenario
from colme_dist.studies.naming import point_name
from colme_dist.studies.sweep.grid import make_grid, parse_axes
from tests.needs import ROOT


def test_commas_inside_a_value_do_not_split_it():
    texts = ["method.folds=[mean],[mean,sd]", "network={},{loss=0.2,delay=2}", 'graph.path="a,b.csv",c.csv']
    assert parse_axes(texts) == {
        "method.folds": [["mean"], ["mean", "sd"]],
        "network": [{}, {"loss": 0.2, "delay": 2}],
        "graph.path": ["a,b.csv", "c.csv"],
    }


@pytest.mark.parametrize(
    ("texts", "told"),
    [
        (["seed"], "not KEY=A,B,C"),
        (["seed=1,,2"], "empty value"),
        (["method.folds=[mean,sd"], "brackets"),
        (["seed=1", "seed=2"], "varied twice"),
    ],
)
def test_a_malformed_axis_is_explained(texts, told):
    with pytest.raises(InputError, match=told):
        parse_axes(texts)


@pytest.mark.parametrize(
    ("vary", "overrides", "told"),
    [
        ({}, {}, "something to vary"),
        ({"seed": []}, {}, "no values"),
        ({"seed": 3}, {}, "give a list"),
        ({"seed": [1]}, {"seed": 2}, "both set and varied"),
        ({"network.los": [0, 0.1]}, {}, "Did you mean 'loss'"),
        ({"network": [{}, {"los": 0.1}]}, {}, "Cannot vary network"),
        ({"seed": range(200), "ticks": range(1, 201)}, {}, "40,000 points"),
        ({"seed": range(10**12)}, {}, "10,000 is the most"),
    ],
)
def test_a_grid_that_cannot_run_is_refused(vary, overrides, told):
    with pytest.raises(InputError, match=told):
        make_grid("two-class", vary, overrides)


def test_points_are_every_combination_once():
    grid = make_grid("two-class", {"method.depth": np.arange(2), "network.loss": [0, 0.5, 0.0]}, {})
    names = ["depth=0, loss=0", "depth=0, loss=0.5", "depth=1, loss=0", "depth=1, loss=0.5"]
    assert list(map(point_name, grid.points())) == names


def test_a_varied_table_keeps_the_keys_set_in_it():
    grid = make_grid("two-class", {"network": [{"loss": 0.5}]}, {"network.delay": 3})
    network = load_scenario(grid.scenario, grid.overrides(next(grid.points()))).network
    assert (network.loss, network.delay) == (0.5, 3)


def test_a_sweep_files_paths_are_beside_it_and_flags_win():
    Path("study").mkdir()
    keys = 'scenario = "fleet.toml"\nset.ticks = 9\nvary.graph.path = ["a.csv"]\nvary.seed = [1, 2]'
    Path("study/s.toml").write_text(keys)
    grid = make_grid("study/s.toml", {}, {"seed": 7, "ticks": 5})
    assert grid.scenario == Path("study/fleet.toml")
    assert (grid.fixed, grid.varied) == ({"ticks": 5, "seed": 7}, {"graph.path": ["study/a.csv"]})
    Path("study/s.toml").write_text('set.graph.positions = "sites.csv"\nvary.seed = [1]')
    assert make_grid("study/s.toml", {}, {}).fixed == {"graph.positions": "study/sites.csv"}
    Path("study/s.toml").write_text('vary.graph = [{kind = "file", path = "a.csv"}]')
    assert make_grid("study/s.toml", {}, {}).varied == {"graph": [{"kind": "file", "path": "study/a.csv"}]}


def test_a_sweep_file_may_be_pasted_from_a_page():
    Path("s.toml").write_text(
        "```toml\nscenario = “two-class”\nvary.seed\xa0= [1, 2]\n```\n", encoding="utf-8"
    )
    grid = make_grid("s.toml", {}, {})
    assert (grid.scenario, grid.varied) == ("two-class", {"seed": [1, 2]})


def test_an_empty_table_in_a_sweep_file_gives_the_defaults_as_the_flag_does():
    Path("s.toml").write_text('scenario = "two-class"\nset.method = {}\nvary.seed = [1]\nvary.network = {}')
    grid = make_grid("s.toml", {}, {})
    assert grid.varied == {"seed": [1]}
    method = load_scenario(grid.scenario, grid.fixed).method
    assert method == load_scenario("two-class", {"method": {}}).method != load_scenario("two-class").method


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("format = 2", "Upgrade"),
        ('format = "1"', "Write format = 1"),
        ("ticks = 5", r"go under \[set\]"),
        ("set = 1", "are tables"),
    ],
)
def test_a_faulty_sweep_file_is_explained(text, told):
    Path("s.toml").write_text(f"{text}\nvary.seed = [1]")
    with pytest.raises(InputError, match=told):
        make_grid("s.toml", {}, {})


@pytest.mark.parametrize(
    ("text", "told"), [("[vary", "not valid TOML"), ('scenario = "two-class"\n[vari]', "Did you mean 'vary'")]
)
def test_a_sweep_file_that_varies_nothing_says_why(text, told):
    Path("s.toml").write_text(text)
    with pytest.raises(InputError, match=told):
        make_grid("s.toml", {}, {})


def test_every_point_of_the_example_is_valid():
    grid = make_grid(ROOT / "examples/lossy.toml", {}, {})
    scenarios = [load_scenario(grid.scenario, grid.overrides(point)) for point in grid.points()]
    assert {each.method.algorithm for each in scenarios} == {"b-colme", "c-colme"}
    assert len({each.network.loss for each in scenarios}) > 2
