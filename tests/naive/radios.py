"""A naive fleet whose agents may rewire, be thrifty and broadcast, as the docs describe those."""

import math
from collections import defaultdict
from dataclasses import replace

import msgpack
import numpy as np

from tests.naive.agent import UP, Message, longest_silence
from tests.naive.early import Early
from tests.naive.fleet import Fleet, branch

EMPTY, HELLO, PLEA = 4, 6, 7


class Node:
    """A naive agent with fixed links, which sends plain messages to each neighbour in turn."""

    def __init__(self, agent, scenario):
        self.agent, self.network, self.method = agent, scenario.network, scenario.method
        self.greeting = None  # a candidate, and the verdict to greet it with

    def age_limit(self, tick):
        return self.network.age_limit

    def hear(self, tick, sender, message):
        if sender not in self.agent.held or message.tick > self.agent.held[sender].tick:
            self.agent.held[sender] = message

    def prepare(self, tick, online, draw_peer):
        pass

    def step(self, tick, reading):
        return {peer: each for peer, each in self.agent.step(tick, reading).items() if peer >= 0}

    def speaks(self, tick):
        return True

    def unicast(self, message):
        """Its size, and what the receiver makes of it."""
        return len(message.encode()), Message.decode(message.encode())

    def broadcast(self, tick, outbox):
        """Its size, and what each receiver makes of it."""
        directory = bytes(4 * len(outbox) if self.method.rewire else len(self.agent.verdicts))
        whole = self.whole_payload(outbox)
        echoes = [(whole - each.payload)[self.columns :] for each in outbox.values() if each.verdict == UP]
        tables = self.method.algorithm == "b-colme"
        numbers = (self.agent.summary, whole, np.ravel(echoes if tables else []))
        bins = [np.array(each, "<f8").tobytes() for each in numbers]
        return len(msgpack.packb([tick, directory, *bins])), outbox

    @property
    def columns(self):
        return len(self.agent.pooled)

    def whole_payload(self, outbox):
        """With no neighbour's share taken off. Empty if no link is up."""
        agent, any_one = (
            self.agent,
            next((each.payload for each in outbox.values() if each.verdict == UP), []),
        )
        if self.method.algorithm != "b-colme" or not len(any_one):
            return np.array(any_one)
        received = [
            agent.weights[peer] * each.payload for peer, each in agent.held.items() if each.verdict == UP
        ]
        return np.r_[any_one[: self.columns], sum(received, 0 * any_one)[: -self.columns]]


class Thrifty(Node):
    def __init__(self, *given):
        super().__init__(*given)
        self.said = [math.nan] * len(self.agent.summarize())
        self.said_at = self.said_before = self.said_readings = 0
        self.owed = True
        self.given, self.given_before = defaultdict(float), defaultdict(float)

    def silence(self, tick):
        return min(max(tick // 16, 10), longest_silence(self.network, 10 if self.method.track else 500))

    def age_limit(self, tick):
        network = self.network
        return network.max_age or network.slowest + 6 * (self.silence(tick) + network.send_interval - 1)

    def hear(self, tick, sender, message):
        if sender in self.agent.verdicts and message.verdict < EMPTY:
            self.owed |= sender not in self.agent.held
            if self.network.broadcast and self.method.algorithm == "b-colme" and message.verdict == UP:
                message = replace(message, payload=self.without_echo(tick, sender, message))
        super().hear(tick, sender, message)

    def without_echo(self, tick, sender, message):
        if self.said_before + (tick - message.tick) > message.tick:
            return message.payload
        in_time = self.said_at + (tick - message.tick) <= message.tick
        echo = self.agent.weights[sender] * self.given[sender] if in_time else self.given_before[sender]
        rows = (message.payload[self.columns :] - echo).reshape(-1, self.columns)
        return np.r_[message.payload[: self.columns], np.where(rows[:, [1]] > 0, rows, 0).ravel()]

    def step(self, tick, reading):
        self.agent.summary = self.said  # links are judged by what was sent
        self.outbox = super().step(tick, reading)
        return self.outbox

    def speaks(self, tick):
        n = len(self.agent.readings)
        grown = n >= (2 if self.method.early else self.method.warmup) and n >= self.said_readings * 17 / 16
        moved = self.method.track and self.agent.has_moved(self.said, tick - self.said_at)
        if not (self.owed or grown or moved or tick - self.said_at >= self.silence(tick)):
            return False
        self.said_before = self.said_at
        self.said_at, self.said_readings, self.owed = tick, n, False
        self.said = self.unicast(Message(tick, 1, self.agent.summary, []))[1].summary
        for peer, weight in self.agent.weights.items():
            up = self.agent.verdicts[peer] == UP
            self.given_before[peer] = weight * self.given[peer]
            self.given[peer] = self.outbox[peer].payload[: -self.columns] if up else 0.0
        return True

    def unicast(self, message):
        """Each number keeps 13 bits of its distance from the sender's level, times its weight."""
        agent, size = self.agent, len(self.agent.summary)
        numbers = np.r_[message.summary, message.payload]
        level = np.nan_to_num(agent.estimate)
        if agent.readings:
            level = agent.alone if self.method.track else agent.mean()

        def moves(numbers):
            weights = np.zeros(len(numbers))
            weights[range(6) if self.method.track else agent.MEAN] = 1
            weights[size - 2] += isinstance(agent, Early)
            for first in range(size, len(numbers), self.columns):
                sums = [first, *range(first + 2, first + 7)] if self.method.track else first
                weights[sums] = numbers[first + 1] if self.method.algorithm == "b-colme" else 1
            return (np.float64(level).view(np.int64) & -4096).view(float) * weights

        fractions, powers = np.frexp(numbers - moves(numbers))
        heard = np.ldexp(np.sign(fractions) * np.floor(abs(fractions) * 2**13 + 0.5), powers - 13)
        heard += moves(heard)
        return 11 + 3 * len(heard), Message(message.tick, message.verdict, heard[:size], heard[size:])

    def broadcast(self, tick, outbox):
        size, heard = self.unicast(Message(tick, UP, self.agent.summary, self.whole_payload(outbox)))
        size += 4 * len(outbox) if self.method.rewire else math.ceil(3 * len(self.agent.verdicts) / 8)
        return size, {peer: replace(heard, verdict=each.verdict) for peer, each in outbox.items()}


class Rewiring(Node):
    """The agent's `verdicts` are its slots, in order. An empty one has a negative number for a peer."""

    def __init__(self, *given):
        super().__init__(*given)
        self.since, self.knocks = defaultdict(int), []
        self.known_links = self.meetings = self.next_at = self.empties = 0

    def hear(self, tick, sender, message):
        if message.verdict > EMPTY or sender not in message.neighbours_then:
            self.knocks.append((sender, message))
        elif sender in self.agent.verdicts:
            super().hear(tick, sender, message)

    def prepare(self, tick, online, draw_peer):
        agent = self.agent
        if self.knocks:
            urgency = {UP: 3, PLEA: 2, HELLO: 1}
            self.answer(
                tick,
                *max(
                    self.knocks,
                    key=lambda k: (k[1].tick, urgency.get(k[1].verdict, 0), branch(k[1].tick, k[0])),
                ),
            )
        for peer, verdict in list(agent.verdicts.items()):
            if peer >= 0 and peer not in agent.held and (verdict == UP or self.method.reconnect):
                if not online:
                    self.since[peer] = tick
                elif tick - self.since[peer] > self.network.age_limit + self.network.slowest:
                    self.empties += 1
                    self.replace(peer, -self.empties, EMPTY)
        self.knocks, self.greeting = [], None
        if self.network.sends_at(tick):
            self.seek(tick, online, draw_peer)

    def answer(self, tick, sender, message):
        agent = self.agent
        if message.verdict not in (UP, HELLO, PLEA) or agent.verdicts.get(sender) == UP:
            return
        gaps = agent.gaps(np.array(agent.summary), message.summary).values()
        gap = max((each for each in gaps if not math.isnan(each)), default=0.0)
        for end in (np.array(agent.summary), message.summary):
            agent.gaps(end, end)  # by agreement alone, however uneven the ends are
            if gap > 1 or agent.weigh(gap) < 0.5:
                return
        worth = {
            peer: agent.weights[peer] if v == UP else -2 if peer < 0 else -1
            for peer, v in agent.verdicts.items()
        }
        old = sender if sender in worth else min(worth, key=worth.get)
        if worth[old] < 0 or (message.verdict == PLEA and agent.links_up() > 1):
            self.replace(old, sender, UP)
            self.since[sender], self.owed = tick, True
            if message.verdict == UP:
                agent.held[sender] = message

    def replace(self, old, new, verdict):
        agent = self.agent
        agent.verdicts = dict((new, verdict) if each[0] == old else each for each in agent.verdicts.items())
        for table in (
            agent.held,
            agent.weights,
            getattr(self, "given", {}),
            getattr(self, "given_before", {}),
        ):
            table.pop(old, None)
        agent.weights[new] = 0.0
        agent.relink(old)

    def seek(self, tick, online, draw_peer):
        agent, up = self.agent, self.agent.links_up()
        if up != self.known_links:
            self.known_links, self.meetings, self.next_at = up, 0, 0
        if (
            up < len(agent.verdicts)
            and online
            and len(agent.readings) > self.method.warmup
            and tick >= self.next_at
        ):
            self.meetings += 1
            self.next_at = tick + 2 ** min(self.meetings // max(512 // (1 + up) ** 2, 1), 10)
            if agent.verdicts.get(peer := draw_peer()) != UP:
                self.greeting = peer, PLEA if 2 * up < len(agent.verdicts) else HELLO


class RadioFleet(Fleet):
    """For regular graphs, and losses that do not come in bursts."""

    def step(self, tick, readings, last):
        method, count = self.scenario.method, len(self.agents)
        if tick == 1:
            kind = type("Twin", (*[Rewiring] * method.rewire, *[Thrifty] * method.thrifty, Node), {})
            self.nodes = [kind(agent, self.scenario) for agent in self.agents]
        online = self.online_at(tick)
        for sender, receiver, message in self.under_way.pop(tick, []):
            if online[receiver]:
                self.nodes[receiver].hear(tick, sender, message)
            else:
                self.counts[receiver].update(messages_lost=1, bytes_lost=message.size)

        outboxes = []
        for a, node in enumerate(self.nodes):
            self.expire(tick, node.agent, node.age_limit(tick))
            draw = self.draw("meet", tick, a)
            node.prepare(tick, online[a], lambda a=a, draw=draw: (a + 1 + int(draw * (count - 1))) % count)
            outboxes.append(node.step(tick, readings[a] if online[a] else np.nan))
        for a, node in enumerate(self.nodes):
            if online[a] and self.scenario.network.sends_at(tick):
                self.transmit(tick, a, node, outboxes[a] if node.speaks(tick) else {}, last)

    def transmit(self, tick, a, node, outbox, last):
        singly = list(outbox.items())
        if outbox and self.scenario.network.broadcast:
            singly = []
            self.emit(tick, a, *node.broadcast(tick, outbox), last)
        if node.greeting:
            peer, verdict = node.greeting
            singly.append((peer, Message(tick, verdict, node.agent.summary, [])))
        for peer, message in singly:
            size, heard = node.unicast(message)
            self.emit(tick, a, size, {peer: heard}, last)

    def emit(self, tick, sender, size, heard, last):
        loss = self.scenario.network.loss
        self.counts[sender].update(messages=1, message_bytes=size)
        self.largest = max(self.largest, size)
        for receiver, message in heard.items():
            message.size, message.neighbours_then = size, set(self.agents[receiver].verdicts)
            if not loss or self.draw("network", sender, receiver, tick, 1) >= loss:
                self.under_way[self.arrival(tick, sender, receiver)].append((sender, receiver, message))
            elif not last:
                self.counts[receiver].update(messages_lost=1, bytes_lost=size)
