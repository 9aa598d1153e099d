"""A naive fleet whose agents may rewire, be thrifty and broadcast, as the docs describe those."""

import math
from collections import defaultdict
from dataclasses import replace

import msgpack
import numpy as np

from tests.naive import compact
from tests.naive.agent import UP, Message, longest_silence
from tests.naive.early import Early
from tests.naive.fleet import Fleet, branch, spell, uniform

EMPTY, HELLO, PLEA = 4, 6, 7


class Device:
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
        """Its bytes, and what the receiver makes of them."""
        return message.encode(), Message.decode(message.encode())

    def broadcast(self, tick, outbox):
        """Its bytes, and what each receiver makes of them."""
        verdicts = bytes(outbox[peer].verdict if peer in outbox else 255 for peer in self.agent.verdicts)
        whole = self.whole_payload(outbox)
        echoes = [(whole - each.payload)[self.columns :] for each in outbox.values() if each.verdict == UP]
        tables = self.method.algorithm == "b-colme"
        numbers = (self.agent.summary, whole, np.ravel(echoes if tables else []))
        bins = [np.array(each, "<f8").tobytes() for each in numbers]
        return msgpack.packb([tick, self.named(outbox) or verdicts, *bins]), outbox

    def named(self, outbox):
        return self.method.rewire and compact.pack_named(
            {peer: each.verdict for peer, each in outbox.items()}
        )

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


class Thrifty(Device):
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

    def unicast(self, message, verdicts=b""):
        agent, size = self.agent, len(self.agent.summary)
        kinds = [compact.PLAIN] * (size + len(message.payload))
        kinds[agent.MEAN] = compact.LEVEL
        if isinstance(agent, Early):
            kinds[size - 2] = compact.LEVEL
        for first in range(size, len(kinds), self.columns):
            kinds[first] = first + 1 if self.method.algorithm == "b-colme" else compact.LEVEL
        reference = np.mean(agent.readings) if agent.readings else np.nan_to_num(agent.estimate)
        if self.method.track:
            kinds[:6] = [compact.LEVEL] * 6
            for first in range(size, len(kinds), self.columns):
                kinds[first + 2 : first + 7] = [first + 1] * 5
            reference = agent.alone if agent.readings else 0.0
        raw = compact.encode(message, reference, kinds, verdicts)
        return raw, compact.decode(raw, kinds, size)[0]

    def broadcast(self, tick, outbox):
        verdicts = [
            outbox[peer].verdict if peer in outbox else compact.NOT_ADDRESSED for peer in self.agent.verdicts
        ]
        whole = self.whole_payload(outbox)
        message = Message(tick, UP if len(whole) else 1, self.agent.summary, whole)
        raw, heard = self.unicast(message, self.named(outbox) or compact.pack_verdicts(verdicts))
        return raw, {peer: replace(heard, verdict=each.verdict) for peer, each in outbox.items()}


class Rewiring(Device):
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


class DeviceFleet(Fleet):
    """For regular graphs, and losses that do not come in bursts."""

    def step(self, tick, readings, last):
        faults, method, count = self.scenario.faults, self.scenario.method, len(self.agents)
        if tick == 1:
            kind = type("Twin", (*[Rewiring] * method.rewire, *[Thrifty] * method.thrifty, Device), {})
            self.devices = [kind(agent, self.scenario) for agent in self.agents]
        for a in range(count):
            self.asleep[a] = spell(
                self.asleep.get(a), faults.offline, faults.offline_ticks, branch(self.key("sleep"), tick, a)
            )
        online = [not self.asleep[a] and tick >= self.joins[a] for a in range(count)]
        for sender, receiver, message in self.under_way.pop(tick, []):
            if online[receiver]:
                self.devices[receiver].hear(tick, sender, message)
            else:
                self.counts[receiver].update(messages_lost=1, bytes_lost=message.size)

        outboxes = []
        for a, device in enumerate(self.devices):
            self.expire(tick, device)
            draw = uniform(branch(self.key("meet"), tick), a)
            device.prepare(tick, online[a], lambda a=a, draw=draw: (a + 1 + int(draw * (count - 1))) % count)
            outboxes.append(device.step(tick, readings[a] if online[a] else np.nan))
        for a, device in enumerate(self.devices):
            if online[a] and self.scenario.network.sends_at(tick):
                self.transmit(tick, a, device, outboxes[a] if device.speaks(tick) else {}, last)

    def transmit(self, tick, a, device, outbox, last):
        singly = list(outbox.items())
        if outbox and self.scenario.network.broadcast:
            singly = []
            self.emit(tick, a, *device.broadcast(tick, outbox), last)
        if device.greeting:
            peer, verdict = device.greeting
            singly.append((peer, Message(tick, verdict, device.agent.summary, [])))
        for peer, message in singly:
            raw, heard = device.unicast(message)
            self.emit(tick, a, raw, {peer: heard}, last)

    def emit(self, tick, sender, raw, heard, last):
        network = self.scenario.network
        self.counts[sender].update(messages=1, message_bytes=len(raw))
        self.largest = max(self.largest, len(raw))
        for receiver, message in heard.items():
            message.size, message.neighbours_then = len(raw), set(self.agents[receiver].verdicts)
            key = branch(self.key("network"), sender, receiver, tick)
            if uniform(key, 1) >= network.loss:
                delay = network.delay + int(uniform(key, 2) * (network.jitter + 1))
                self.under_way[tick + 1 + delay].append((sender, receiver, message))
            elif not last:
                self.counts[receiver].update(messages_lost=1, bytes_lost=len(raw))

    def expire(self, tick, device):
        agent = device.agent
        for peer, message in list(agent.held.items()):
            if tick - message.tick > device.age_limit(tick):
                del agent.held[peer]
                if agent.verdicts[peer] == UP or self.scenario.method.reconnect:
                    self.counts[agent.number].update(messages_expired=1, bytes_expired=message.size)
