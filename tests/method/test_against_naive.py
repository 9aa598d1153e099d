import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from tests.naive.fleet import Fleet, assert_matches_naive, mixed_readings

# Narrow enough, and early enough, for every fold to cut links in a short run.
QUICK = {"rule": "intervals", "delta": 0.3, "kurtosis_from": 30, "kurtosis_z": 1.2}
ALGORITHMS = ["b-colme", "c-colme", "colme"]


def scenario(method, **tables):
    return {"graph": {"degree": 4}, "method": QUICK | method, **tables}


@pytest.mark.parametrize("reconnect", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_algorithms(algorithm, weighted, reconnect):
    method = {"algorithm": algorithm, "weighted": weighted, "reconnect": reconnect}
    result = assert_matches_naive(scenario(method), mixed_readings())
    assert 0 < result.ticks["links"][-1] < result.ticks["links"][0]


def test_every_fold_cuts_in_these_fleets():
    ticks = assert_matches_naive(scenario({}, graph={"kind": "complete"}), mixed_readings()).ticks
    assert min(ticks.select(pl.selectors.starts_with("cut_").sum()).row(0)) > 0


@pytest.mark.parametrize("sigma", ["local", "neighbourhood", 1.3])
@pytest.mark.parametrize("bound", ["laplace", "gaussian", "student", "fourth-moment"])
def test_bounds(bound, sigma):
    # Weights make every half-width count, even one too wide to cut a link.
    method = {"bound": bound, "sigma": sigma, "weighted": True, "folds": ["mean", "sd"]}
    assert_matches_naive(scenario(method), mixed_readings(ticks=50, seed=1))


@pytest.mark.parametrize(
    "method",
    [
        {"algorithm": "local"},
        {"depth": 0},
        {"depth": 1},
        {"depth": 2},
        {"folds": ["mean"]},
        {"folds": ["sd"]},
        {"folds": ["kurtosis"]},
        {"folds": []},
        {"warmup": 25},
        {"algorithm": "c-colme", "alpha_offset": 3, "warmup": 2},
        {"algorithm": "colme", "sigma": "neighbourhood", "weighted": True},
        {"bound": "fourth-moment", "kappa": 2.5, "weighted": True},
        {"bound": "fourth-moment", "kappa": "neighbourhood", "weighted": True},
        {"bound": "fourth-moment", "sigma": "neighbourhood", "kappa": "local", "weighted": True},
    ],
    ids=str,
)
def test_options(method):
    assert_matches_naive(scenario(method), mixed_readings(seed=2))


CONDITIONS = {
    "loss": {"network": {"loss": 0.3}},
    "bursts": {"network": {"loss": 0.3, "burst": 6, "max_age": 3}},
    "delay": {"network": {"delay": 2, "jitter": 3}},
    "interval": {"network": {"send_interval": 4, "loss": 0.2, "max_age": 6}},
    "partition": {"network": {"partitions": [{"start": 10, "end": 50, "share": 0.4}]}},
    "churn": {"faults": {"offline": 0.2, "offline_ticks": 8, "late": 0.3, "late_until": 40, "missed": 0.1}},
    "everything": {
        "network": {"loss": 0.2, "burst": 3, "delay": 1, "jitter": 2, "max_age": 6},
        "faults": {"offline": 0.15, "offline_ticks": 10, "late": 0.2, "late_until": 30, "missed": 0.1},
    },
}


@pytest.mark.parametrize(
    ("algorithm", "reconnect", "condition"),
    [
        *(("b-colme", reconnect, condition) for reconnect in (False, True) for condition in CONDITIONS),
        # Links are judged alike under both algorithms, so the second need not meet each condition twice.
        *(("c-colme", place % 2 == 0, condition) for place, condition in enumerate(CONDITIONS)),
        ("c-colme", False, "everything"),
    ],
)
def test_networks(algorithm, reconnect, condition):
    method = {"algorithm": algorithm, "reconnect": reconnect, "weighted": True, "sigma": "neighbourhood"}
    result = assert_matches_naive(scenario(method, seed=3, **CONDITIONS[condition]), mixed_readings(seed=3))
    assert (result.info["messages_lost"] > 0) == (condition != "delay")


# Lenient enough to cut links in a short run.
CALIBRATED = {"rule": "calibrated", "delta": 0.5}


def default_scenario(method, **tables):
    return {"graph": {"degree": 5}, "method": CALIBRATED | method, **tables}


@pytest.mark.parametrize("reconnect", [False, True])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_default_method(algorithm, reconnect):
    method = {"algorithm": algorithm, "reconnect": reconnect}
    readings = mixed_readings(agents=14, ticks=70)
    readings[:, 6:] = np.random.default_rng(0).standard_normal((70, 8))  # enough alike to earn trust
    readings[30, 8] = 40  # wild
    result = assert_matches_naive(default_scenario(method), readings)
    assert 0 < result.ticks["links"][-1] < result.ticks["links"][0]
    assert (result.agents["estimate"] != result.agents["local_mean"]).any()


def test_every_calibrated_fold_cuts_in_these_fleets():
    ticks = assert_matches_naive(default_scenario({}, graph={"kind": "complete"}), mixed_readings()).ticks
    assert min(ticks.select(pl.selectors.starts_with("cut_").sum()).row(0)) > 0


@pytest.mark.parametrize(
    "method",
    [
        {"algorithm": "local"},
        {"depth": 0},
        {"depth": 1},
        {"weighted": False},
        {"shrink": False},
        {"algorithm": "c-colme", "shrink": False},
        {"algorithm": "colme", "shrink": False, "weighted": False},
        {"folds": ["mean"]},
        {"folds": ["sd"]},
        {"folds": ["kurtosis"]},
        {"folds": []},
        {"warmup": 25},
        {"algorithm": "c-colme", "alpha_offset": 3, "warmup": 2},
        {"early": False},
        {"warmup": 25, "early": True},
        {"algorithm": "c-colme", "warmup": 2, "early": True},
        {"rule": "intervals", "shrink": True},
        {"rule": "intervals", "shrink": True, "algorithm": "c-colme"},
    ],
    ids=str,
)
def test_options_of_the_default_method(method):
    assert_matches_naive(default_scenario(method), mixed_readings(ticks=60, seed=2))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_correlated_rounded_constant_and_silent_streams(algorithm):
    readings = lfilter([1], [1, -0.8], np.random.default_rng(4).standard_normal((70, 10)), axis=0)
    readings[:, :3] = np.round(readings[:, :3] / 4)
    readings[:, 3], readings[1:, 4], readings[:-2, 5] = 0.5, np.nan, np.nan
    assert_matches_naive(default_scenario({"algorithm": algorithm}), readings)


@pytest.mark.parametrize(
    ("condition", "reconnect"), [("loss", False), ("delay", True), ("churn", False), ("everything", True)]
)
@pytest.mark.parametrize("algorithm", ["b-colme", "c-colme"])
def test_the_default_method_on_bad_networks(algorithm, condition, reconnect):
    method = {"algorithm": algorithm, "reconnect": reconnect}
    readings = mixed_readings(ticks=70, seed=3)
    assert_matches_naive(default_scenario(method, seed=3, **CONDITIONS[condition]), readings)


@pytest.mark.parametrize("algorithm", ["b-colme", "c-colme"])
def test_a_bad_network_without_early(algorithm):
    method = {"algorithm": algorithm, "early": False}
    assert_matches_naive(default_scenario(method, seed=3, **CONDITIONS["everything"]), mixed_readings(seed=3))


def test_agents_with_room_for_one_link():
    readings = np.random.default_rng(0).standard_normal((60, 10))
    assert_matches_naive(default_scenario({}, graph={"degree": 1}), readings)


def pulled_agents(method, readings, **tables):
    """Compare the fleets, and return the agents that the pull has moved from their own means."""
    scenario = {"graph": {"degree": 8}, "method": method, **tables}
    with np.errstate(all="ignore"):
        naive = Fleet(scenario, readings)
    agents = assert_matches_naive(scenario, readings, lambda *_: naive).agents
    pulled = np.array([each.share > 0.05 for each in naive.agents])
    return agents.filter(pulled, pl.col("estimate") != pl.col("local_mean"))["agent"].cast(int).to_list()


METHODS = [{}, {"algorithm": "c-colme"}, {"track": True}]


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("ticks", [3, 5, 12])
def test_the_first_ticks(ticks, method):
    readings = np.random.default_rng(ticks).normal(np.linspace(0, 0.5, 20), size=(ticks, 20))
    assert len(pulled_agents(method, readings)) >= 10


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("ticks", [3, 5, 12])
def test_the_first_ticks_of_an_odd_fleet(ticks, method):
    """Rare events, a wild reading, a newcomer, an agent with no reading and one whose readings alternate."""
    rng = np.random.default_rng(1)
    readings = (rng.random((ticks, 24)) < 1.2 / ticks) * rng.uniform(1, 2, (ticks, 24))
    readings[0, 0], readings[:-1, 1], readings[:, 2] = 1000, np.nan, np.nan
    readings[:, 3] = np.arange(ticks) % 2
    longer = np.vstack([readings, np.zeros(24)])  # an agent that never reads would be left out
    pulled = pulled_agents(method, longer, ticks=ticks)
    assert len(pulled) >= 10
    if ticks > 3:  # the newcomer and those that have seen no event need their neighbours' surveys
        assert 1 in pulled and not readings[:, pulled].any(axis=0).all()


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_the_first_ticks_on_a_bad_network(method):
    readings = np.random.default_rng(0).standard_normal((12, 20))
    assert len(pulled_agents(method, readings, **CONDITIONS["everything"])) >= 5


@pytest.mark.parametrize("ticks", [5, 12])
def test_the_first_ticks_of_skewed_agents_of_every_loudness(ticks):
    """The limits on what an agent borrows, on its reach and on the centre of a constant one all bind."""
    rng = np.random.default_rng(0)
    scales = rng.choice([0, 0.02, 1, 1, 5], 60)
    levels = rng.integers(-12, 12, 60) / 8  # so that NumPy's mean of a constant is exact
    readings = levels + scales * rng.exponential(1, (ticks, 60)) ** 2
    assert len(pulled_agents({}, readings)) >= 10


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("ticks", [6, 7])
def test_a_stuck_agent_needs_a_twin(ticks, method):
    readings = np.random.default_rng(0).standard_normal((ticks, 20))
    readings[:, 0], readings[:, 1:9] = 0.25, 0.125
    pulled = pulled_agents(method, readings)
    assert (0 in pulled) == (ticks == 6 and "track" not in method)
    assert set(pulled) & set(range(1, 9))


def test_a_jump_on_which_a_trackers_peers_disagree():
    readings = 0.1 * np.random.default_rng(0).standard_normal((40, 10))
    readings[-4:] += 0.3
    readings[-4:, 0] += 0.3
    assert_matches_naive({"graph": {"degree": 5}, "method": {"track": True}}, readings)
