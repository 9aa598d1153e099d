"""Gain from the first readings, and the two intervals."""

import numpy as np
import pytest

import colme_dist
from benchmarks.first_readings import COUNTS, SYNTHETIC, synthetic_gains

FEATURES = {
    "plain": {},
    "c-colme": {"method.algorithm": "c-colme"},
    "thrifty": {"method.thrifty": True, "network.broadcast": True},
    "lossy": {"network.loss": 0.2, "network.delay": 1},
    "rewiring": {"method.rewire": True},
}


def answers(readings, keys=None, columns=("estimate",)):
    """Each column, as ticks × agents."""
    table = colme_dist.run(data=readings, overrides=keys, engine="inline", estimates_every=1).estimates
    return [table[name].to_numpy().reshape(readings.shape) for name in columns]


def noise(ticks, agents=300, seed=0):
    return np.random.default_rng(seed).normal(size=(ticks, agents))


def gain_at(count, estimates, readings, truth=0.0):
    alone = np.nanmean(readings[:count], axis=0)
    return ((alone - truth) ** 2).mean() / ((estimates[count - 1] - truth) ** 2).mean()


@pytest.mark.parametrize("name", SYNTHETIC)
def test_the_first_readings_gain_as_the_targets_ask(name):
    fleet, targets = SYNTHETIC[name]
    gains = synthetic_gains(fleet, {"realizations": 3, "seed": 11})
    assert (gains[np.array(COUNTS) - 1] >= targets).all()
    assert gains.min() >= 0.99 and gains[2] > 1.5


@pytest.mark.parametrize("name", FEATURES)
def test_it_gains_with_every_feature(name):
    readings = noise(10)
    [estimates] = answers(readings, FEATURES[name])
    assert gain_at(10, estimates, readings) > 4


def test_without_it_nothing_is_gained_in_the_warm_up():
    readings = noise(5)
    [estimates] = answers(readings, {"method.early": False})
    assert gain_at(5, estimates, readings) == pytest.approx(1)


def test_it_does_not_matter_at_which_tick_the_fleet_starts():
    readings = noise(120, 60) + np.arange(60) % 2
    later = np.vstack([np.full((500, 60), np.nan), readings])
    [estimates], [shifted] = answers(readings), answers(later)
    np.testing.assert_allclose(shifted[500:], estimates, atol=1e-9)


def test_a_fleet_that_stops_reading_grows_no_surer():
    readings = noise(600)
    readings[100:-1] = np.nan
    [errors] = answers(readings, None, ["standard_error"])
    assert np.median(errors[-2]) > 0.9 * np.median(errors[110])


def test_a_newcomer_gains_from_its_first_reading():
    readings = noise(203)
    readings[:200, :60] = np.nan
    [estimates] = answers(readings)
    for count in (201, 203):
        assert gain_at(count, estimates[:, :60], readings[:, :60]) > 8


def test_a_newcomer_of_another_kind_keeps_its_own_mean():
    readings = noise(205)
    readings[:200, :10] = np.nan
    readings[:, :10] += 20
    [estimates] = answers(readings)
    assert gain_at(205, estimates[:, :10], readings[:, :10], truth=20) > 0.9


def test_many_newcomers_of_a_close_class_are_not_pulled_to_the_old_one():
    new = np.arange(1000) < 500
    readings = noise(50, 1000) + new
    readings[:25, new] = np.nan
    [estimates] = answers(readings)
    assert min(gain_at(count, estimates, readings, truth=new) for count in range(28, 51)) > 0.85


def test_a_tracker_in_a_small_class_keeps_its_gain_through_loss():
    truth = 2.0 * (np.arange(60) % 2)
    readings = noise(1000, 60) + truth
    alone, lossy = (
        ((answers(readings, {"method.track": True} | keys)[0] - truth)[500:] ** 2).mean()
        for keys in ({"method.algorithm": "local"}, {"network.loss": 0.3, "graph.degree": 12})
    )
    assert alone > 10 * lossy


def test_stuck_sensors_are_not_moved_and_move_nobody():
    readings = noise(20)
    readings[:, :6] = 0.4, -1, 3, 50, 1e9, 0.01
    [estimates] = answers(readings)
    assert (estimates[-1, :6] == readings[-1, :6]).all()
    assert gain_at(20, estimates[:, 6:], readings[:, 6:]) > 10


@pytest.mark.parametrize(("unit", "zero"), [(1e-6, 0), (-40, 101_300)])
def test_the_unit_its_sign_and_the_zero_do_not_matter(unit, zero):
    readings = np.random.default_rng(0).exponential(size=(40, 60))
    names = "estimate", "low", "high"
    plain, scaled = answers(readings, None, names), answers(zero + unit * readings, None, names)
    estimate, *ends = ((each - zero) / unit for each in scaled)
    np.testing.assert_allclose([estimate, *ends[:: int(np.sign(unit))]], plain, atol=1e-6)


@pytest.mark.parametrize("distribution", ["normal", "exponential", "laplace"])
def test_low_to_high_holds_and_is_about_as_wide_as_an_agents_own(distribution):
    rng = np.random.default_rng(1)
    readings = getattr(rng, distribution)(size=(30, 3000))
    low, high = (each[-1] for each in answers(readings, None, ("low", "high")))
    truth = float(distribution == "exponential")
    assert ((low <= truth) & (truth <= high)).mean() >= 0.93
    assert (high - low).mean() <= 1.3 * 2 * 1.96 * readings.std() / np.sqrt(30)
