"""What the network does in the large. Message for message, it is checked against the naive fleet."""

import pytest

import colme_dist
from colme_dist.world.networks.packets import PacketNetwork


def run(**overrides):
    return colme_dist.run("two-class", overrides={"ticks": 1200, **overrides}, engine="inline")


@pytest.mark.parametrize("algorithm", ["b-colme", "c-colme"])
@pytest.mark.parametrize("reconnect", [False, True])
def test_a_network_that_never_fails_gives_the_perfect_estimates(algorithm, reconnect):
    method = {"method.algorithm": algorithm, "method.reconnect": reconnect, "method.weighted": True}
    keys = {"ticks": 600, **method}
    unharmed = run(**keys, network={"partitions": [{"start": 5000, "end": 6000}]})
    columns = ["estimate", "links", "group"]
    assert unharmed.ticks["wrong_links"][-1] < 0.5
    assert unharmed.agents.select(columns).equals(run(**keys).agents.select(columns))


@pytest.mark.parametrize("interval", [1, 4])
def test_turns_do_what_packets_do(interval, monkeypatch):
    network = {"loss": 0.4, "burst": 3, "delay": 1, "jitter": 5, "send_interval": interval, "max_age": 12}
    keys = {"ticks": 300, "network": network | {"partitions": [{"start": 50, "end": 70}]}}
    keys |= {"method.delta": 0.5, "faults": {"offline": 0.1, "offline_ticks": 9}}
    turns = run(**keys)
    monkeypatch.setattr("colme_dist.world.networks.choice.TurnNetwork", PacketNetwork)
    packets = run(**keys)
    assert turns.info["messages_expired"] > 0
    assert turns.agents.equals(packets.agents) and turns.ticks.equals(packets.ticks)


@pytest.mark.parametrize("burst", [1, 10])
def test_the_stated_share_is_lost(burst):
    info = run(network={"loss": 0.2, "burst": burst}).info
    assert info["messages_lost"] / info["messages"] == pytest.approx(0.2, rel=0.03)
    assert (info["messages_expired"] > 1000) == (burst > 1)


def test_with_all_lost_every_agent_is_alone():
    agents = run(network={"loss": 1}).agents
    assert agents["estimate"].to_numpy() == pytest.approx(agents["local_mean"].to_numpy())


def test_both_ends_learn_of_a_cut_and_fall_silent():
    result = run(ticks=2500, network={"loss": 0.4, "delay": 2})
    last = result.ticks.row(-1, named=True)
    assert last["wrong_links"] == 0
    assert last["messages"] == 2 * last["links"]


@pytest.mark.parametrize("algorithm", ["b-colme", "c-colme"])
def test_loss_and_delay_cost_little_accuracy(algorithm):
    def final_mse(network):
        keys = {"fleet.agents": 200, "realizations": 3, "method.algorithm": algorithm, "network": network}
        ticks = colme_dist.run("four-class", overrides=keys, engine="inline").ticks
        return ticks.filter(tick=2500)["mse"].mean()

    assert final_mse({"loss": 0.2, "delay": 2}) < 1.5 * final_mse({})
