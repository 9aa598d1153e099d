import numpy as np
import pytest
from scipy.signal import lfilter

import colme_dist
from colme_dist.scenario.load import load_scenario
from tests.naive.fleet import assert_matches_naive, mixed_readings
from tests.naive.radios import RadioFleet

TICKS = np.arange(600)[:, None]
CLASSES = np.arange(40) % 2
CYCLE = 3 * CLASSES + np.sin(2 * np.pi * (TICKS / 200 + CLASSES / 4))
STILL = 3.0 * CLASSES + 0 * TICKS
LOSSY = {"network.loss": 0.2, "network.delay": 2}
BAD = {
    "network": {"loss": 0.2, "burst": 3, "delay": 1, "jitter": 2, "max_age": 6},
    "faults": {"offline": 0.15, "offline_ticks": 10, "late": 0.2, "late_until": 30, "missed": 0.1},
}


def noisy(means, seed=0):
    return np.random.default_rng(seed).normal(means)


def run(readings, keys=None, **arguments):
    overrides = {"method.track": True, "graph.degree": 12, **(keys or {})}
    return colme_dist.run(data=readings, overrides=overrides, engine="inline", **arguments)


def track(readings, keys=None):
    """Every estimate and its standard error, with a row for each tick."""
    table = run(readings, keys, estimates_every=1).estimates
    found = np.full((2, *readings.shape), np.nan)
    places = table["tick"].to_numpy() - 1, table["agent"].cast(str).cast(int).to_numpy()
    found[:, *places] = table.select("estimate", "standard_error").to_numpy().T
    return found


def gain(estimates, readings, truth, where=np.s_[150:]):
    """Over the best lone moving average."""

    def error(of):
        return np.nanmean(((of - truth) ** 2)[where])

    def average(fade):
        sums, weights = lfilter([1], [1, -fade], [np.nan_to_num(readings), np.isfinite(readings)], axis=1)
        return sums / np.where(weights > 0, weights, np.nan)

    return min(error(average(1 - 2.0**-k)) for k in range(1, 14)) / error(estimates)


@pytest.mark.parametrize(
    ("truth", "least"),
    [
        (STILL, 3),
        (CYCLE, 3.5),
        (STILL + 4 * (TICKS > 300) * CLASSES, 2),
        (np.arange(40) + np.sin(TICKS / 30), 2.5),
        (np.random.default_rng(1).normal(0, 0.05, STILL.shape).cumsum(axis=0), 0.85),
    ],
    ids=["still", "cycle", "step", "offsets", "apart"],
)
def test_it_gains_and_knows_its_error(truth, least):
    readings = noisy(truth)
    estimates, errors = track(readings)
    assert gain(estimates, readings, truth) > least
    assert np.mean((abs(estimates - truth) < 1.96 * errors)[150:]) > 0.85
    assert np.mean(errors[150:] ** 2) < 10 * np.mean((estimates - truth)[150:] ** 2)


@pytest.mark.parametrize(
    "keys", [LOSSY, {"faults.missed": 0.5}, {"network.send_interval": 5}, {"method.thrifty": True}], ids=str
)
def test_it_still_gains_when_little_gets_through(keys):
    readings = noisy(CYCLE)
    assert gain(track(readings, keys)[0], readings, CYCLE) > 1.02


def test_thrifty_agents_speak_more_while_their_level_moves():
    still, moving = (run(noisy(each), {"method.thrifty": True}).info["messages"] for each in (STILL, CYCLE))
    assert 1.5 * still < moving < 0.5 * run(noisy(CYCLE)).info["messages"]


def test_late_joiners_gain_and_do_no_harm():
    readings = noisy(CYCLE)
    readings[:300, :10] = np.nan
    estimates, _ = track(readings)
    assert np.isnan(estimates[:300, :10]).all()
    assert gain(estimates, readings, CYCLE, np.s_[350:, :10]) > 2
    assert gain(estimates, readings, CYCLE, np.s_[300:400, 10:]) > 2.5


def test_an_agent_that_switches_class_leaves_its_peers_and_finds_new_ones():
    truth = np.tile(CLASSES * 1.0, (2000, 1))
    truth[500:, 0] = 1
    readings = noisy(truth)
    estimates, _ = track(readings)
    assert abs(estimates - truth)[560:].max() < 0.4
    assert run(readings[:600]).agents["links"][0] < 2 < run(readings).agents["links"][0]


def test_a_wild_reading_does_not_reach_the_peers():
    readings = noisy(STILL)
    before = track(readings)[0] - STILL
    readings[300, 0] = 1e4
    estimates, errors = track(readings)
    after = estimates - STILL
    assert np.mean(after[300:, 1:] ** 2) < 1.5 * np.mean(before[300:, 1:] ** 2)
    assert (abs(after) < 1.96 * errors)[301:, 0].all()


def test_heavy_tails_are_not_taken_for_jumps():
    readings = STILL + np.random.default_rng(0).standard_t(3, STILL.shape)
    assert gain(track(readings)[0], readings, STILL) > 1.5


def test_constant_streams_are_exact_and_do_no_harm():
    readings = noisy(CYCLE)
    readings[:, :4] = 0.1, 0.1, 3.0, 1e9
    readings[200:, 4] = readings[200, 4]  # stuck
    estimates, errors = track(readings)
    assert (estimates[:, :4] == readings[:, :4]).all() and (errors[1:, :4] == 0).all()
    assert estimates[-1, 4] == pytest.approx(readings[-1, 4], abs=0.05)
    assert gain(estimates, readings, CYCLE, np.s_[150:, 5:]) > 2.5


def test_a_silent_agent_grows_unsure():
    readings = noisy(np.random.default_rng(1).normal(0, 0.1, STILL.shape).cumsum(axis=0))
    readings[300:, 0] = np.nan
    _, errors = track(readings)
    assert errors[-1, 0] > 2 * errors[299, 0]


@pytest.mark.parametrize(("unit", "zero"), [(1e-6, 0), (-1e6, 0), (1, 1e6)])
def test_the_unit_and_the_zero_do_not_matter(unit, zero):
    readings = noisy(CYCLE[:200])
    (estimates, errors), (scaled, scaled_errors) = track(readings), track(zero + unit * readings)
    np.testing.assert_allclose((scaled - zero) / unit, estimates, atol=1e-5)
    np.testing.assert_allclose(scaled_errors / abs(unit), errors, atol=1e-5)


def test_alone_is_what_an_agent_with_no_neighbours_estimates():
    lone, joint = (run(noisy(CYCLE), keys).ticks for keys in ({"method.algorithm": "local"}, {}))
    assert lone["mse_next"].equals(joint["mse_local_next"])


def eventful_readings(ticks):
    readings = mixed_readings(ticks=ticks) + np.sin(TICKS[:ticks] / 8)
    readings[ticks // 2 :, ::2] += 6
    readings[40, 3], readings[:, 7] = 50, 0.5
    return readings


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"method": {"track": True, "algorithm": "local"}},
        {"method": {"track": True, "depth": 1, "warmup": 2, "early": True}},
        {"network": {"send_interval": 3}},
        BAD,
        {"method": {"track": True, "early": False}},
        {"method": {"track": True, "early": False}, **BAD},
    ],
    ids=["perfect", "local", "options", "interval", "lossy", "not early", "lossy, not early"],
)
def test_the_naive_implementation_agrees(tables):
    assert_matches_naive({"graph": {"degree": 5}, "method": {"track": True}} | tables, eventful_readings(70))


@pytest.mark.slow
@pytest.mark.parametrize("abilities", [["thrifty"], ["rewire"], ["thrifty", "rewire"]], ids=" ".join)
def test_it_agrees_with_thrift_and_rewiring(abilities):
    scenario = {"graph": {"degree": 4}, "method": dict.fromkeys(["track", *abilities], True)}
    assert_matches_naive(scenario | {"network": {"loss": 0.2}}, eventful_readings(90), RadioFleet)


@pytest.mark.slow
def test_it_agrees_once_horizons_are_short_and_memories_full():
    readings = noisy(np.sin(np.arange(700)[:, None] / 50) + 9 * (np.arange(6) == 5))
    readings[300:, 5] -= 9
    readings[:100, 0] = np.nan
    assert_matches_naive({"graph": {"degree": 4}, "method": {"track": True}}, readings)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("algorithm", "c-colme"),
        ("algorithm", "colme"),
        ("rule", "intervals"),
        ("reconnect", False),
        ("weighted", False),
        ("shrink", False),
        ("delta", 0.1),
        ("sigma", 2),
        ("folds", ["sd"]),
    ],
)
def test_what_cannot_track_is_refused_by_name(key, value):
    with pytest.raises(colme_dist.InputError, match=value if key == "algorithm" else f"'{key}'"):
        load_scenario(None, {"method.track": True, f"method.{key}": value})


def test_a_users_algorithm_is_refused():
    class Mine(colme_dist.Algorithm):
        def step(self, agent):
            return agent.reading

    with pytest.raises(colme_dist.InputError, match=r"method\.track"):
        run(STILL, algorithm=Mine())


def test_any_preset_can_track_and_its_settings_load_again():
    scenario = load_scenario("two-class", {"method.track": True})
    assert scenario.method.reconnect and scenario.method.depth == 3
    assert load_scenario(scenario.model_dump(mode="json")) == scenario
