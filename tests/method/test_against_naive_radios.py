"""Rewiring, thrift and broadcast against the naive fleet. Devices cover what they can run."""

import numpy as np
import pytest

from tests.naive.fleet import assert_matches_naive, mixed_readings
from tests.naive.radios import RadioFleet

BAD = {
    "network": {"loss": 0.2, "delay": 1, "jitter": 1},
    "faults": {"offline": 0.1, "offline_ticks": 30, "late": 0.2, "late_until": 40},
}
NETWORKS = {
    "perfect": {},
    "bad": BAD,
    "slow": {"network": {"send_interval": 3, "max_age": 20, "loss": 0.3}},
}
PAPER = {"rule": "intervals", "delta": 0.3, "kurtosis_from": 30, "kurtosis_z": 1.2, "weighted": True}


def check(abilities, network, method=None):
    tables = NETWORKS[network]
    scenario = {
        **tables,
        "seed": 5,
        "graph": {"degree": 4},
        "network": tables.get("network", {}) | {"broadcast": "broadcast" in abilities},
        "method": {"delta": 0.5, "rewire": "rewire" in abilities, "thrifty": "thrifty" in abilities}
        | (method or {}),
    }
    result = assert_matches_naive(scenario, mixed_readings(agents=14, ticks=80), RadioFleet)
    assert (result.ticks["links_made"].sum() > 0) == ("rewire" in abilities)


@pytest.mark.parametrize("network", ["perfect", "bad"])
@pytest.mark.parametrize("abilities", ["rewire", "thrifty broadcast", "rewire thrifty broadcast"])
def test_the_default_method(abilities, network):
    check(abilities, network)


@pytest.mark.slow
@pytest.mark.parametrize("abilities", ["rewire", "thrifty broadcast", "rewire broadcast", "rewire thrifty"])
@pytest.mark.parametrize(
    ("network", "method"),
    [
        ("slow", {}),
        ("bad", {"algorithm": "c-colme"}),
        ("bad", {"reconnect": True}),
        ("bad", {"early": False}),
        ("perfect", PAPER),
        ("bad", PAPER | {"algorithm": "c-colme", "reconnect": True}),
    ],
    ids=["slow", "c-colme", "reconnect", "not early", "paper", "paper's c-colme"],
)
def test_other_methods(abilities, network, method):
    check(abilities, network, method)


def test_rewired_links_hold_the_spread_up():
    """With many links, a few can change hands before the spread stops falling."""
    scenario = {"graph": {"degree": 8}, "method": {"delta": 0.5, "rewire": True}}
    readings = np.random.default_rng(0).normal(np.linspace(0, 2, 20), size=(40, 20))
    assert assert_matches_naive(scenario, readings, RadioFleet).ticks["links_made"].sum() > 0
