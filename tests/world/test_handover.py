"""The shortcut for agents that rewire gives what packets give."""

import pytest

import colme_dist
from colme_dist.world.networks.handover import HandoverNetwork

ROUGH = {
    "network": {
        "loss": 0.2,
        "burst": 3,
        "max_age": 4,
        "partitions": [{"start": 30, "end": 50, "share": 0.5}],
    },
    "faults": {"offline": 0.1, "late": 0.2},
}
TWO_QUANTITIES = {"fleet.classes": [{"mean": [0, 0]}, {"mean": [5, 0]}, {"mean": [5, 9]}]}


@pytest.mark.parametrize("keys", [ROUGH, ROUGH | TWO_QUANTITIES, {"network.send_interval": 3}], ids=str)
def test_the_same_as_packets(keys, monkeypatch):
    scenario = {
        "ticks": 120,
        "fleet": {"agents": 40, "classes": [{"mean": 0}, {"mean": 5}, {"mean": 10}]},
        "graph": {"degree": 4},
        "method": {"rewire": True},
    }
    handed = colme_dist.run(scenario, overrides=keys, engine="inline")
    suited, suits = [], HandoverNetwork.suits
    monkeypatch.setattr(HandoverNetwork, "suits", lambda scenario: suited.append(suits(scenario)))
    packed = colme_dist.run(scenario, overrides=keys, engine="inline")
    assert suited and all(suited) and handed.ticks["links_made"].sum() > 20
    assert handed.agents.equals(packed.agents) and handed.ticks.equals(packed.ticks)
