"""Users' own link rules, and how runs and sweeps record users' methods."""

import enum
import functools
import math
import runpy
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import colme_dist
from colme_dist import InputError
from colme_dist.output.diagnosis import diagnose
from colme_dist.output.findings import Findings
from colme_dist.report.comparison import default_labels
from colme_dist.scenario.parameters import code_digest, parameters_of
from colme_dist.studies.sweep import ranking
from colme_dist.studies.sweep.users_methods import with_parameters
from tests.needs import ROOT
from tests.resuming import Interrupt

MeanTest = runpy.run_path(ROOT / "examples/mean_test.py")["MeanTest"]
FLEET = {"ticks": 70, "fleet.agents": 16, "graph.degree": 4, "fleet.classes.2.mean": 4.0}
LOSSY = {"network.loss": 0.2, "network.delay": 1, "faults.missed": 0.2}
EARLY = {"method.shrink": True, "method.early": True}
TWO_QUANTITIES = {"fleet.classes.1.mean": [0.0, 1.0], "fleet.classes.2.mean": [0.0, 5.0]}


def run(rule=None, keys=(), **how):
    return colme_dist.run("two-class", overrides=FLEET | dict(keys), rule=rule, **{"engine": "inline"} | how)


def sweep(vary, **how):
    with patch("colme_dist.studies.sweep.overview.write_sweep_report"):
        return colme_dist.sweep("two-class", vary, overrides=FLEET, out="out", **{"engine": "inline"} | how)


def plain(rule):
    rule.compiled = False
    return rule


def made_of(summarize=None, weigh=None, **attributes):
    def tell(self, agent):
        agent.message[0] = agent.mean

    methods = {"summarize": summarize or tell, "weigh": weigh or (lambda self, ours, theirs: 1)}
    return type("Mine", (colme_dist.Rule,), methods | attributes)()


class Lopsided(colme_dist.Rule):
    """It remembers, draws, builds on its last message, and is not symmetric."""

    message_size, memory_size = 2, 1

    def __init__(self, reach=3.0):
        self.reach, self.square = reach, reach**2

    def summarize(self, agent):
        agent.memory[0] += agent.random()
        agent.message[0] = agent.mean
        agent.message[1] += (agent.memory[0] / agent.tick - agent.message[1]) / 2

    def weigh(self, ours, theirs):
        apart = (ours[0] - theirs[0]) * (ours[0] - theirs[0])
        return self.CUT if apart > self.square else ours[1] / (1 + apart)


@dataclass
class Scaled(colme_dist.Algorithm):
    by: float

    def step(self, agent):
        return self.by * agent.mean


@pytest.mark.parametrize(
    "keys",
    [
        {},
        LOSSY | {"method.reconnect": True},
        {"method.algorithm": "colme"},
        {"method.algorithm": "c-colme"},
        pytest.param({"method.robust": True, "network.broadcast": True}, marks=pytest.mark.slow),
        pytest.param(EARLY | LOSSY, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_example_gives_the_papers_rule(keys):
    built_in, ours = run(keys=keys), run(plain(MeanTest()), keys, shards=2)
    assert built_in.ticks["cut_mean"].sum() > 5
    for column in ("estimate", "standard_error", "low", "links"):
        assert ours.agents[column].equals(built_in.agents[column])


@pytest.mark.slow
def test_compiled_and_on_ray_it_gives_the_same_table():
    assert run(MeanTest(), engine="ray", shards=2).agents.equals(run().agents)


@pytest.mark.slow
def test_each_quantity_is_weighed_by_itself_and_any_can_cut():
    keys = TWO_QUANTITIES | EARLY | {"faults.missed": 0.5, "ticks": 150}
    ours = run(plain(MeanTest(0.01 / 2)), keys).agents
    assert ours["estimate"].equals(run(keys=keys).agents["estimate"])


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param(
            LOSSY | EARLY | TWO_QUANTITIES | {"method.rewire": True, "method.thrifty": True},
            marks=pytest.mark.slow,
        ),
        pytest.param({"method.rewire": True}, marks=pytest.mark.slow),
    ],
    ids=["perfect", "everything", "rewiring"],
)
def test_compiling_placement_and_a_resume_change_no_bit(keys, no_report):
    whole, rule = run(Lopsided(), keys).agents, Lopsided()
    assert whole["links"].sum() > 0 and not whole["estimate"].equals(whole["local_mean"])
    with pytest.raises(KeyboardInterrupt), patch("colme_dist.runner._displays", return_value=[Interrupt()]):
        run(rule, keys, shards=3, out="run", checkpoint_every=20)
    for other, said in [
        (None, ""),
        (Lopsided(2.0), r", not Lopsided\(reach=2.0.*"),
        (MeanTest(), ", not .*"),
    ]:
        with pytest.raises(InputError, match=rf"its own rule{said}: .*rule=Lopsided\(reach=3.0"):
            colme_dist.resume("run", rule=other, engine="inline")
    rule.compiled = True
    assert colme_dist.resume("run", rule=rule, engine="inline", shards=2).agents.equals(whole)


@pytest.mark.parametrize(("weight", "pooled"), [(0.25, 0.8), (math.nan, 0.0), (True, 2.0)])
def test_a_weight_counts_in_the_pool(weight, pooled):
    rule = made_of(weigh=lambda self, ours, theirs: weight)
    agents = colme_dist.run(
        {"method": {"algorithm": "colme", "shrink": False}},
        data=[[0.0, 4.0]] * 200,
        rule=rule,
        engine="inline",
    ).agents
    assert agents["estimate"][0] == pytest.approx(pooled, rel=0.01) and agents["links"].to_list() == [1, 1]


def test_only_messages_that_were_sent_are_weighed():
    def summarize(self, agent):
        agent.message[0] = 1 + agent.id

    rule = made_of(summarize, lambda self, ours, theirs: 1 / int(ours[0] * theirs[0]))
    assert run(rule, LOSSY).agents["links"].to_list() == [4] * 16


@pytest.mark.parametrize(
    ("name", "apart", "weight"),
    [
        ("Soft", 0, 0.5),
        ("Soft", 2.5, 0.5 / 5.5),
        ("Aggressive", 2, 0.2),
        ("Aggressive", 2.5, 0),
        ("Soft", 3.1, -math.inf),
    ],
)
def test_asadis_weights(name, apart, weight):
    rule = runpy.run_path(ROOT / "examples/overlap.py")[name](sd=1, delta=0.01)
    assert rule.weigh([0, 1], [apart, 2]) == rule.weigh([apart, 2], [0, 1]) == pytest.approx(weight)


def overwrites(self, ours, theirs):
    ours[0] = 1.0
    return 1.0


def sometimes(self, ours, theirs):
    if ours[0] < theirs[0]:
        return 1.0
    return None


SLIPS = [
    ({"summarize": lambda self, agent: (agent.mean,)}, r"summarize return.*Write into `agent.message"),
    ({"summarize": lambda self, agent: agent.means}, "Did you mean 'mean'"),
    ({"weigh": lambda self, ours, theirs: None}, "weigh return(s|ed) nothing.*`self.CUT`"),
    ({"weigh": overwrites}, "Only `summarize` can keep or change"),
    ({"weigh": sometimes}, r"returned nothing for \[.*\] and \["),
    ({"weigh": lambda self, ours, theirs: -0.5}, r"tick 2: Mine.weigh returned -0.5 for .*from 0 to 1"),
    ({"weigh": lambda self, ours, theirs: ours[1]}, "IndexError.*message_size is 1"),
    ({"weigh": lambda self, ours: 1}, r"must begin `def weigh\(self, ours, theirs\):`"),
    ({"message_size": 0}, "message_size must be a whole number from 1"),
]


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("slip", "said"), SLIPS, ids=range(len(SLIPS)))
def test_a_slip_gets_a_short_error(slip, said, compiled):
    with pytest.raises(colme_dist.ColmeError, match=said) as caught:
        run(made_of(**slip, compiled=compiled))
    assert len(str(caught.value)) < 400 and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("rule", "keys", "said"),
    [
        (Lopsided(), {"method.track": True}, "cannot use method.track"),
        (Lopsided(), {"method.delta": 0.1}, "would ignore method.delta"),
        (Lopsided(), {"method": {"weighted": False}}, "would ignore method.weighted"),
        (Lopsided(), {"method.rule": "calibrated"}, "would ignore method.rule"),
        (Lopsided, {}, "with the brackets"),
        ("intervals", {}, "set the key method.rule"),
        (None, {"method.rule": "custom"}, "Pass it from Python"),
        (None, {"method.algorithm": "custom"}, "Pass it from Python"),
    ],
)
def test_what_cannot_work_is_refused(rule, keys, said):
    with pytest.raises(InputError, match=said):
        run(rule, keys)


def test_a_run_is_recorded_and_shown_as_the_users_own():
    runs = [run(algorithm=Scaled(0.5)), run(algorithm=Scaled(2.0)), run()]
    info = runs[0].info
    assert (info["scenario"]["method"]["algorithm"], info["custom_algorithm"]) == ("custom", "Scaled")
    assert info["algorithm_parameters"] == {"by": 0.5}
    assert default_labels(list(map(Findings, runs))) == [
        f"algorithm={each}" for each in ("Scaled(by=0.5)", "Scaled(by=2.0)", "b-colme")
    ]
    both = [Findings(run(plain(MeanTest(0.1)))), Findings(runs[2])]
    assert default_labels(both) == ["rule=MeanTest(delta=0.1)", "rule=intervals"]
    assert both[0].algorithm == "B-colME with MeanTest(delta=0.1)"


def test_any_attribute_tells_two_settings_apart():
    values = [
        1,
        math.inf,
        "a",
        None,
        Path("a"),
        Path("b"),
        {1},
        {"a": [2]},
        Scaled(1),
        Scaled(2),
        np.sin,
        np.cos,
    ]
    values += [np.arange(3), np.zeros(2000), np.eye(1, 2000, 1000)[0], lambda x: x, lambda x: -x, [0] * 999]
    assert len({repr(parameters_of(Scaled(each))) for each in values}) == len(values)


def test_a_sweep_varies_parameters_beside_built_in_methods():
    table = sweep({"method.rule": [Lopsided(), "intervals"], "rule.reach": [0.5, 3.0]})
    assert table["method.rule"].to_list() == ["Lopsided"] * 2 + ["intervals"] * 2
    expected = [run(each).ticks["mse"][-1] for each in (Lopsided(0.5), Lopsided(3.0), None, None)]
    assert table["mse"].to_list() == pytest.approx(expected) and len(set(expected)) == 3

    table = sweep({"method.algorithm": [Scaled(1), Scaled(2), "local"]}, rule=Lopsided())
    assert table["method.algorithm"].to_list() == ["Scaled(by=1)", "Scaled(by=2)", "local"]
    assert table["mse"][0] == pytest.approx(table["mse"][2]) != table["mse"][1]


def test_a_sweep_finds_its_points_again_unless_the_code_has_changed():
    def folders(factor):
        code = (
            f"FACTOR = {factor}\ndef scaled(x): return FACTOR * x\nstep = lambda self, agent: scaled(self.by)"
        )
        exec(code, names := {"__name__": "__main__"})
        algorithm = type(
            "Mine", (colme_dist.Algorithm,), {"step": names["step"], "by": 1, "__module__": "__main__"}
        )()
        return sweep({"algorithm.by": [1, 2]}, algorithm=algorithm)["folder"].to_list()

    first = folders(1)
    with patch("colme_dist.studies.batch.run_world", side_effect=AssertionError):
        assert folders(1) == first
    assert len({*first, *folders(2)}) == 4


@pytest.mark.parametrize(
    "code",
    [
        "class Z: z = {}\nf = lambda: Z.z",
        "class Z(enum.Enum): z = {}\nf = lambda: Z.z",
        "@functools.cache\ndef f(): return {}",
        "@np.vectorize\ndef f(): return {}",
    ],
)
def test_the_codes_digest_sees_through_classes_and_decorators(code):
    def digest(value):
        names = {"__name__": __name__, "np": np, "enum": enum, "functools": functools}
        exec(f"{code.format(value)}\nweigh = lambda self, ours, theirs: f()", names)
        return code_digest(made_of(weigh=names["weigh"], __module__=__name__))

    assert digest(1) == digest(1) != digest(2)


def test_a_parameter_reaches_a_constructor_through_keywords():
    class Twice(Lopsided):
        def __init__(self, half=1.0):
            self.half, self.reach = half, 2 * half

    class Child(Twice):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)

    assert with_parameters({"rule": Child()}, {"rule.half": 3}).rule.reach == 6


def test_a_sweep_says_when_only_some_rules_shrink():
    vary = {"method.rule": ["intervals", "calibrated"]}
    assert "shrink is on in 1 of 2" in ranking.points(sweep(vary), Path("out"))["Unequal"]
    assert "Unequal" not in ranking.points(sweep(vary | {"method.shrink": [False]}), Path("out"))


def test_a_rule_that_cuts_at_once_is_blamed_and_not_the_fleet():
    assert "Your rule cut" in diagnose(Findings(run(made_of(weigh=lambda self, ours, theirs: self.CUT))))[0]


def test_the_codes_digest_is_the_same_in_another_process():
    code = "from colme_dist.scenario.parameters import *; import runpy, sys\n"
    code += "print(code_digest(runpy.run_path(sys.argv[1])['MeanTest']()))"
    printed = subprocess.check_output([sys.executable, "-c", code, ROOT / "examples/mean_test.py"], text=True)
    assert printed.strip() == code_digest(MeanTest())


@pytest.mark.parametrize(
    ("vary", "how", "said"),
    [
        ({"rule.reech": [1]}, {"rule": Lopsided()}, "Did you mean 'reach'"),
        ({"rule.reach": [1]}, {}, "no point has one"),
        ({"method.algorithm": ["c-colme"]}, {"algorithm": Scaled(1)}, "list it among the values"),
        ({"method.delta": [0.1]}, {"rule": Lopsided()}, "would ignore method.delta"),
        ({"method.rule": [Lopsided(1.0), Lopsided(2.0)], "rule.reach": [3.0]}, {}, "would undo"),
        ({"method.rule": [Lopsided]}, {}, "with the brackets"),
        ({"method.rule": [Scaled(1)]}, {}, "subclass of colme_dist.Rule"),
    ],
)
def test_a_sweep_that_would_mislead_is_refused(vary, how, said):
    with pytest.raises(InputError, match=said):
        sweep(vary, **how)
