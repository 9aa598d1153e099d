import html
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import colme_dist
from colme_dist.output.diagnosis import diagnose
from colme_dist.output.findings import Findings
from colme_dist.output.summary import summarize
from tests.needs import shared
from tests.report.pages import only_charts

TICKS, AGENTS = 600, 60
FAR_APART = 30.0 * np.arange(AGENTS)


def noise(ticks=TICKS, agents=AGENTS, seed=0):
    return np.random.default_rng(seed).standard_normal((ticks, agents))


def reasons(scenario=None, **keys):
    return diagnose(Findings(colme_dist.run(scenario, engine="inline", **keys)))


def leads(told):
    return [reason.partition(":")[0] for reason in told]


@pytest.mark.parametrize("ticks", [40, TICKS])
def test_nothing_is_blamed_when_it_helps(ticks):
    assert reasons(data=noise(ticks)) == []


def test_nothing_is_blamed_when_no_one_was_asked():
    assert reasons({"method": {"algorithm": "local"}}, data=noise() + FAR_APART) == []


@pytest.mark.parametrize("seed", range(3))
def test_unlike_agents_are_the_only_reason_for_independent_readings(seed):
    assert reasons(data=noise(seed=seed) + FAR_APART) == [
        "Few agents are alike: 100% of them differed from every neighbour, and ended alone."
    ]


def test_a_continuum_stays_linked_but_is_not_alike():
    fleet = {"agents": AGENTS, "classes": [{"spread": 0.5}]}
    assert leads(reasons({"fleet": fleet, "ticks": TICKS})) == ["Agents are not alike"]


def test_correlated_readings():
    _, told, doubt = reasons(data=lfilter([1], [1, -0.8], noise(), axis=0) + FAR_APART)
    assert leads([told, doubt]) == ["Readings are correlated", "Readings may drift"]
    assert float(told.split()[3]) == pytest.approx(0.8, abs=0.05)


def test_drift():
    ramps = np.linspace(-1, 1, TICKS)[:, None] * np.resize([1, -1], AGENTS)
    assert "Readings drift" in leads(reasons(data=noise() + ramps + FAR_APART))


@pytest.mark.parametrize("seed", range(1, 5))
def test_an_error_that_all_share_is_named_even_if_the_gain_is_lucky(seed):
    assert leads(reasons(data=noise() + 3 * noise(agents=1, seed=seed))) == ["Agents rise and fall together"]


@pytest.mark.parametrize(
    ("rule", "advice"), [("intervals", "rule=calibrated"), ("calibrated", "more ticks.")]
)
def test_large_classes_that_are_still_linked_are_not_called_unlike(rule, advice):
    (told,) = reasons("two-class", overrides={"ticks": 60, "method.rule": rule, "method.shrink": True})
    assert told.startswith("The classes are not told apart yet: at tick 60,")
    assert advice in told


@pytest.mark.parametrize(("ticks", "early"), [(4, True), (40, False), (900, True)])
def test_a_record_that_is_judged_before_its_agents_are_sorted(ticks, early):
    readings = noise(ticks) + np.resize([0, 0.45 if ticks > 40 else 0], AGENTS)
    assert leads(reasons({"method": {"early": early}}, data=readings)) == ["The record is short"]


@pytest.mark.parametrize(("loss", "lead"), [(1.0, "Too few messages arrive"), (0.0, "Few agents are alike")])
def test_links_that_fell_silent_are_not_taken_for_cut_ones(loss, lead):
    scenario = {"method": {"rewire": True}, "network": {"loss": loss}}
    assert leads(reasons(scenario, data=noise(200) + FAR_APART)) == [lead]


def test_one_agent():
    assert "only one agent" in reasons(data=noise(agents=1))[0]


def test_constant_streams():
    assert leads(reasons(data=np.tile(FAR_APART, (TICKS, 1)))) == ["Few agents are alike"]


UNLIKE, CORRELATED, DRIFT = "Agents are not alike", "Readings are correlated", "Readings drift"
FILES = {
    "molene_hourly.csv.gz": (
        ("numer_sta", "date", "t"),
        [UNLIKE, CORRELATED, "Agents rise and fall together", DRIFT],
        0.96,
    ),
    "swiss_meters.csv.gz": ((None, "step", None), [UNLIKE, CORRELATED, "Readings may drift"], 0.61),
    "cmapss_fd001.txt.gz": ((1, 2, 7), [UNLIKE, CORRELATED, DRIFT], 0.57),
}


@pytest.mark.parametrize("name", FILES)
def test_public_files_are_explained_and_no_worse_than_alone(name):
    columns, expected, correlation = FILES[name]  # the correlation is from an independent reader
    data = dict(zip(["agent_column", "time_column", "value_column"], columns, strict=True))
    result = colme_dist.run({"data": data}, data=shared(f"data/{name}"), engine="inline")
    told = diagnose(Findings(result))
    assert leads(told) == expected
    assert float(told[1].split()[3]) == pytest.approx(correlation, abs=0.05)
    quarter = result.ticks.head(len(result.ticks) // 4)
    assert (quarter["mse"] / quarter["mse_local"]).max() <= 1.1


@only_charts()
def test_the_summary_and_the_report_give_the_reasons():
    result = colme_dist.run(data=noise(100, 8) + FAR_APART[:8], engine="inline", out="run")
    (told,) = diagnose(Findings(result))
    assert told in " ".join(summarize(result).split())
    assert told in html.unescape(Path("run/report.html").read_text(encoding="utf-8"))


TIME = np.arange(TICKS)[:, None]
MOVES = {
    "a cycle": np.sin(TIME / 24) / 2,
    "a step of one class in four": 1.5 * (TIME > 300) * (np.arange(AGENTS) % 4 == 0),
    "walks": 0.05 * noise(seed=1).cumsum(axis=0),
    "a quick cycle": 3 * np.sin(TIME / 4),
}


@pytest.mark.parametrize("name", MOVES)
def test_means_that_move_name_tracking(name):
    assert "--track" in reasons({"method": {"algorithm": "local"}}, data=noise() + MOVES[name])[-1]


@pytest.mark.parametrize(
    "readings", [abs(noise(100, 4)).cumsum(axis=0), noise(25, 4).cumsum(axis=0).repeat(4, axis=0)]
)
def test_totals_and_held_samples_get_their_caution_and_are_not_called_drift(readings):
    result = colme_dist.run({"method": {"algorithm": "local"}}, data=readings, engine="inline")
    assert diagnose(Findings(result)) == []
    assert "--track" in diagnose(Findings(replace(result, info=result.info | {"notes": []})))[-1]
