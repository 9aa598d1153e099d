from pathlib import Path

import pytest

from colme_dist import InputError
from colme_dist.scenario.load import PRESETS, load_scenario, parse_assignment, scenario_name
from colme_dist.scenario.problems import known_keys
from tests.needs import ROOT


@pytest.mark.parametrize(
    ("name", "agents", "classes", "folds", "reconnect"),
    [
        ("two-class", 200, 2, 1, False),
        ("two-fold", 1000, 2, 2, False),
        ("three-fold", 1000, 2, 3, True),
        ("four-class", 1000, 4, 3, True),
        ("benchmark", 10_000, 2, 1, False),
    ],
)
def test_presets_keep_the_papers_method(name, agents, classes, folds, reconnect):
    scenario = load_scenario(name)
    method = scenario.method
    assert (scenario.fleet.agents, len(scenario.fleet.classes), len(method.folds)) == (agents, classes, folds)
    assert (method.algorithm, method.depth, method.rule, method.bound) == (
        "b-colme",
        4,
        "intervals",
        "laplace",
    )
    assert (method.delta, method.sigma, method.weighted, method.shrink) == (0.01, "local", False, False)
    assert method.reconnect == reconnect


@pytest.mark.parametrize("name", PRESETS)
def test_a_stored_scenario_reads_back(name):
    scenario = load_scenario(name)
    assert (
        load_scenario(scenario.model_dump(mode="json", exclude_none=True)).model_dump()
        == scenario.model_dump()
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("k=3", 3),
        ("k = 1e-3", 0.001),
        ("k=true", True),
        ("k=c-colme", "c-colme"),
        ('k="3"', "3"),
        ("k=[mean, sd]", ["mean", "sd"]),
        ("k=[{mean=1}]", [{"mean": 1}]),
        ("k=a=b", "a=b"),
    ],
)
def test_values_are_toml_or_bare_words(text, value):
    assert parse_assignment(text) == ("k", value)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("method.dept=3", "Did you mean 'depth'"),
        ("depth=3", "Did you mean 'method.depth'"),
        ("metod.depth=3", "Did you mean 'method'"),
        ("fleet.classes.2.men=3", "Unknown key 'fleet.classes.2.men'. Did you mean 'mean'"),
        ("fleet.classes.3.mean=3", "a number from 1 to 2"),
        ("method.algorithm=bcolme", "Did you mean 'b-colme'"),
        ("method.delta=1.5", "method.delta cannot be 1.5: it must be less than 1"),
        ("method.delta=nan", "must be a finite number"),
        ("method.sigma=-1", "'neighbourhood' or greater than 0"),
        ("method.folds=[mean,skew]", "method.folds.2 cannot be 'skew'"),
        ("method=3", "a table of keys"),
        ("ticks=0", "greater than or equal to 1"),
        ("ticks=true", "In ticks: it cannot be true"),
        ("ticks.x=1", "is a value"),
        ("fleet.classes=[]", "not empty"),
        ("fleet.classes.1.df=4", 'belongs to distribution = "student-t"'),
        ("fleet.classes=[{share=0.5},{share=0.7}]", "add up to 1.2"),
        ("graph.kind=edges", "Set graph.path"),
        ("network={delay=5,max_age=3}", "Set max_age to 6 or more"),
        ("network.partitions=[{start=9,end=3}]", "Swap the two"),
        ("format=2", "Upgrade colme-dist"),
        ("ticks", "is not KEY=VALUE"),
    ],
)
def test_bad_keys_name_the_cause_and_the_fix(assignment, message):
    with pytest.raises(InputError) as refusal:
        load_scenario("two-class", dict([parse_assignment(assignment)]))
    assert message in str(refusal.value)


def test_an_unknown_preset_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'four-class'"):
        load_scenario("fourclass")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_in_any_encoding_with_paths_relative_to_it(encoding, tmp_path):
    Path("study").mkdir()
    text = '# Température\r\n[data]\r\npath = "log.csv"\r\n[graph]\r\npath = "../edges.csv"\r\n'
    Path("study/mine.toml").write_bytes(text.encode(encoding))
    scenario = load_scenario("study/mine.toml")
    assert scenario.data.path == (tmp_path / "study" / "log.csv",)
    assert (scenario.graph.kind, scenario.graph.path) == ("edges", tmp_path / "edges.csv")
    assert scenario_name("study/mine.toml", scenario) == "log"


def test_broken_toml_names_the_line():
    Path("mine.toml").write_text("ticks = 5\nseed = = 1\n")
    with pytest.raises(InputError, match="line 2"):
        load_scenario("mine.toml")


def test_classes_without_a_share_divide_the_rest():
    assert load_scenario({"fleet": {"classes": [{}, {"share": 0.5}, {}]}}).fleet.shares == [0.25, 0.5, 0.25]


def test_every_key_is_documented():
    docs = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    names = {key.rpartition(".")[2] for key in known_keys()}
    spellings = ["`{}`", ".{}`", "[{}]", "`{} ="]
    assert [name for name in names if not any(each.format(name) in docs for each in spellings)] == []


def test_a_pasted_scenario_is_read(tmp_path):
    path = tmp_path / "pasted.toml"
    path.write_text("```toml\n[data]\npath\xa0= “log.csv”\n```\n", "utf-8")
    assert load_scenario(path).data.path == (tmp_path / "log.csv",)
    path.write_text('[data]\npath = "C:\\Users\\log.csv"\n')
    with pytest.raises(InputError, match="single quotes"):
        load_scenario(path)


def test_a_key_selects_the_rule_or_fault_that_reads_it():
    keys = {"fleet": {"classes": [{}]}, "method": {"bound": "laplace"}, "faults": {"offset": 5}}
    scenario = load_scenario(keys)
    assert (scenario.method.rule, scenario.faults.fault) == ("intervals", "offset")


@pytest.mark.parametrize("overrides", [{"method.track": True}, {"method.rule": "calibrated"}])
def test_leaving_the_papers_method_brings_early(overrides):
    assert not load_scenario("four-class").method.early
    assert load_scenario("four-class", overrides).method.early


def test_early_is_blamed_only_where_it_was_set():
    with pytest.raises(InputError, match="Set shrink = true, or drop 'early'"):
        load_scenario("four-class", {"method.early": True})
    with pytest.raises(InputError, match=r"^method\.depth cannot be 99[^\n]*$"):
        load_scenario("moving", {"method.depth": 99})
