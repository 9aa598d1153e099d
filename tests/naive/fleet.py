"""A fleet of naive agents, and a network that is a list of messages under way."""

from collections import Counter, defaultdict

import numpy as np
import pytest

import colme_dist
from colme_dist.readers.recording import Recording
from colme_dist.scenario.load import load_scenario
from colme_dist.world.draws import stream
from colme_dist.world.world import make_world
from tests.naive.agent import UP, Message
from tests.naive.calibrated import agent_for

PURPOSES = ("sleep", "miss", "network", "meet")
TRAFFIC = ("messages", "message_bytes", "messages_lost", "bytes_lost", "messages_expired", "bytes_expired")


def branch(key, *indices):
    for index in indices:
        key = (int(key) + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
        key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        key = (key ^ key >> 27) * 0x94D049BB133111EB % 2**64
        key ^= key >> 31
    return key


def uniform(key, index):
    return ((branch(key, index) >> 12) + 0.5) / 2**52


class Fleet:
    def __init__(self, scenario, readings):
        names = tuple(map(str, range(readings.shape[1])))
        world = make_world(load_scenario(scenario, {"data.path": []}), Recording(names, readings))
        self.scenario, graph = world.scenario, world.graph(0)
        neighbours = np.split(graph.peers.astype(int), graph.start[1:-1])
        agent = agent_for(self.scenario.method)
        self.agents = [agent(a, peers.tolist(), self.scenario) for a, peers in enumerate(neighbours)]
        self.joins = world.population(0).joins
        self.keys = {each: int(stream(self.scenario.seed, 0, each)) for each in PURPOSES}
        self.asleep, self.losing = {}, {}
        self.under_way = defaultdict(list)
        self.counts, self.largest = defaultdict(Counter), 0
        readings = readings[: self.scenario.ticks]
        for tick, row in enumerate(readings, start=1):
            self.step(tick, row, last=tick == len(readings))

    def draw(self, purpose, *indices):
        return uniform(branch(self.keys[purpose], *indices[:-1]), indices[-1])

    def spell(self, before, share, length, *path):
        if not share:
            return False
        afresh = before is None or self.draw(*path, 0) < 1 / (length * (1 - share))
        return self.draw(*path, 1) < share if afresh else before

    def online_at(self, tick):
        faults, everyone = self.scenario.faults, range(len(self.agents))
        for a in everyone:
            self.asleep[a] = self.spell(
                self.asleep.get(a), faults.offline, faults.offline_ticks, "sleep", tick, a
            )
        return [not self.asleep[a] and tick >= self.joins[a] for a in everyone]

    def arrival(self, tick, sender, receiver):
        network = self.scenario.network
        jitter = network.jitter and int(
            self.draw("network", sender, receiver, tick, 2) * (network.jitter + 1)
        )
        return tick + 1 + network.delay + jitter

    def step(self, tick, readings, last):
        faults, network, online = self.scenario.faults, self.scenario.network, self.online_at(tick)
        for sender, receiver, raw in self.under_way.pop(tick, []):
            self.deliver(sender, receiver, raw, online[receiver])

        outboxes = []
        for a, agent in enumerate(self.agents):
            self.expire(tick, agent, network.age_limit)
            missed = faults.missed and self.draw("miss", tick, a) < faults.missed
            outbox = agent.step(tick, readings[a] if online[a] and not missed else np.nan)
            outboxes.append(outbox if online[a] else {})
        if (tick - 1) % network.send_interval == 0:
            for sender, agent in enumerate(self.agents):
                for receiver in agent.verdicts:
                    self.send(tick, sender, receiver, outboxes[sender].get(receiver), last)

    def send(self, tick, sender, receiver, message, last):
        network, method = self.scenario.network, self.scenario.method
        lost = self.losing[sender, receiver] = self.spell(
            self.losing.get((sender, receiver)),
            network.loss,
            network.burst,
            "network",
            sender,
            receiver,
            tick,
        )
        polls = method.algorithm == "colme"
        if message is None or (polls and self.agents[receiver].asked != sender):
            return
        if message.verdict != UP and not (
            method.reconnect or self.scenario.lossy or (method.early and not polls)
        ):
            return  # version 0.1 took both ends of a perfect link to know of a cut at once
        raw = message.encode()
        self.counts[receiver if polls else sender].update(messages=1, message_bytes=len(raw))
        self.largest = max(self.largest, len(raw))
        for partition in network.partitions:
            edge = round(partition.share * len(self.agents))
            lost |= partition.start <= tick <= partition.end and (sender < edge) != (receiver < edge)
        if not lost:
            self.under_way[self.arrival(tick, sender, receiver)].append((sender, receiver, raw))
        elif not last:  # a loss shows only at the next tick
            self.counts[receiver].update(messages_lost=1, bytes_lost=len(raw))

    def deliver(self, sender, receiver, raw, online):
        held, message = self.agents[receiver].held, Message.decode(raw)
        if not online:
            self.counts[receiver].update(messages_lost=1, bytes_lost=len(raw))
        elif sender not in held or message.tick > held[sender].tick:
            held[sender] = message

    def expire(self, tick, agent, age_limit):
        for peer, message in list(agent.held.items()):
            if tick - message.tick > age_limit:
                del agent.held[peer]
                if agent.verdicts[peer] == UP or self.scenario.method.reconnect:
                    self.counts[agent.number].update(messages_expired=1, bytes_expired=message.size)


def mixed_readings(agents=10, ticks=90, seed=0):
    """Classes that differ in mean, in sd and in shape, with gaps, a late start and an early end."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((ticks, agents))
    kind = np.arange(agents) % 4
    readings = np.where(kind == 3, np.sign(noise), noise) * np.where(kind == 2, 4, 1) + 1.5 * (kind == 1)
    readings[rng.random(readings.shape) < 0.05] = np.nan
    readings[:14, 0] = readings[-20:, 1] = np.nan
    return readings


@np.errstate(all="ignore")
def assert_matches_naive(scenario, readings, fleet=Fleet):
    """Run the product on two shards and the naive fleet, compare them, and return the product's result."""
    result = colme_dist.run(scenario, data=readings, engine="inline", shards=2)
    naive, table = fleet(scenario, readings), result.agents
    expected = [each.estimate for each in naive.agents]
    assert table["estimate"].to_numpy() == pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)
    assert table["links"].to_list() == [each.links_up() for each in naive.agents]
    errors = np.sqrt([each.variance() for each in naive.agents])
    assert table["standard_error"].to_numpy() == pytest.approx(errors, rel=1e-7, nan_ok=True)
    ends = np.array([each.low_and_high() for each in naive.agents])
    assert table["low", "high"].to_numpy() == pytest.approx(ends, rel=1e-7, abs=1e-9, nan_ok=True)
    for what in TRAFFIC:
        assert table[what].to_list() == [naive.counts[a][what] for a in range(len(table))], what
        assert result.info[what] == table[what].sum()
    assert result.info["largest_message_bytes"] == naive.largest
    return result
