"""What thrift does in the large. Message for message, it is checked against the naive fleet."""

import numpy as np
import pytest

import colme_dist
from colme_dist.method.catalog import choose_publisher
from colme_dist.scenario.load import load_scenario

FLEET = {
    "ticks": 800,
    "fleet": {"agents": 200, "classes": [{"mean": 0, "sd": 40}, {"mean": 40, "sd": 40}]},
    "method": {"thrifty": True},
}


def run(shards=1, **overrides):
    return colme_dist.run(FLEET, overrides=overrides, engine="inline", shards=shards)


@pytest.mark.slow
def test_far_fewer_bytes_do_nearly_as_well():
    def bytes_and_errors(**overrides):
        result = run(realizations=8, **overrides, **{"fleet.agents": 100})
        return result.info["message_bytes"], result.ticks.group_by("tick").mean().sort("tick")

    plain_bytes, plain = bytes_and_errors(**{"method.thrifty": False})
    for broadcast, fewer in [(False, 15), (True, 150)]:
        sent, thrifty = bytes_and_errors(network={"broadcast": broadcast})
        assert plain_bytes > fewer * sent
        assert thrifty["mse"][-300:].mean() < 1.5 * plain["mse"][-300:].mean()
        assert (thrifty["mse"] / thrifty["mse_local"]).max() < 1.05


@pytest.mark.parametrize(
    ("algorithm", "early", "most"), [("b-colme", True, 100), ("c-colme", True, 63), ("c-colme", False, 51)]
)
def test_messages_fit_a_frame(algorithm, early, most):
    method = {"method.algorithm": algorithm, "method.early": early}
    info = run(ticks=30, network={"broadcast": True}, **method).info
    assert most - 20 < info["largest_message_bytes"] <= most


@pytest.mark.parametrize("algorithm", ["b-colme", "c-colme"])
@pytest.mark.parametrize(("zero", "unit"), [(101_300, 1), (1e12, 1), (0, 1e-20)])
def test_the_zero_and_the_unit_do_not_matter(algorithm, zero, unit):
    readings = np.random.default_rng(0).normal(0, 40, (300, 40)) + 80 * (np.arange(40) % 2)
    scenario = {"method": {"thrifty": True, "algorithm": algorithm}, "network": {"broadcast": True}}
    near, far = (
        colme_dist.run(scenario, data=each, engine="inline").agents
        for each in (readings, readings * unit + zero)
    )
    apart = ((far["estimate"] - zero) / unit - near["estimate"]).abs()
    assert (apart < near["standard_error"] / 20).all()


@pytest.mark.parametrize("network", [{}, {"max_age": 15}, {"send_interval": 7}], ids=str)
def test_silence_is_not_loss(network):
    readings = np.random.default_rng(0).normal(size=(1500, 8))
    readings[100:, :4] = np.nan  # these have no more news
    result = colme_dist.run({"method": {"thrifty": True}, "network": network}, data=readings, engine="inline")
    assert result.info["messages_expired"] == 0


def test_a_dead_neighbour_is_dropped_in_the_end():
    ticks = run(network={"partitions": [{"start": 300, "end": 10**6}]}).ticks
    assert 300 < ticks.filter(messages_expired=ticks["messages_expired"].max())["tick"][0] < 600


def test_silent_agents_send_no_rows():
    result = run(shards=2)
    row, empty_frames = 8 * (3 + 10 + 16), 2 * 16 * FLEET["ticks"]
    assert result.info["frame_bytes"] < 0.6 * row * result.info["messages"] + empty_frames


@pytest.mark.parametrize("network", [{}, {"send_interval": 4}, {"delay": 3}], ids=str)
def test_the_forecast_of_sends(network):
    sent = run(network=network).ticks
    forecast = choose_publisher(load_scenario(FLEET, {"network": network})).send_ticks(FLEET["ticks"])
    assert sent.filter(sent["messages"] > 0)["tick"].to_list() == forecast.tolist()


def test_a_late_broadcast_does_no_harm():
    fleet = {"agents": 600, "classes": [{"mean": mean} for mean in (0, 3, 6)]}
    network = {"broadcast": True, "loss": 0.3, "jitter": 3}
    ticks = run(ticks=40, realizations=4, fleet=fleet, graph={"degree": 8}, network=network).ticks
    means = ticks.group_by("tick").mean()
    assert (means["mse"] / means["mse_local"]).max() < 1.05
