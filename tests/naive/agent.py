"""The method written the obvious way: one object per agent, every reading kept, every message encoded."""

import math
from dataclasses import dataclass
from functools import wraps

import msgpack
import numpy as np
from scipy import special

UP = 0
FOLDS = {"mean": 1, "sd": 2, "kurtosis": 3}


@dataclass
class Message:
    tick: int
    verdict: int
    summary: np.ndarray
    payload: np.ndarray
    size: int = 0  # in bytes, as it was sent
    neighbours_then: frozenset = frozenset()  # the receiver's, when it was sent

    def encode(self):
        numbers = (np.array(each, "<f8").tobytes() for each in (self.summary, self.payload))
        return msgpack.packb([self.tick, self.verdict, *numbers])

    @classmethod
    def decode(cls, raw):
        tick, verdict, summary, payload = msgpack.unpackb(raw)
        return cls(tick, verdict, np.frombuffer(summary, "<f8"), np.frombuffer(payload, "<f8"), len(raw))


def sd_and_kurtosis(differences, squares, fourths):
    if differences < 1:
        return math.nan, math.nan
    variance = squares / (2 * differences)
    return math.sqrt(variance), fourths / (2 * differences * variance**2) - 3 if variance else math.nan


def longest_silence(network, most):
    """Of a thrifty agent."""
    return min(most, max((network.max_age - network.slowest) // 6, 1)) if network.max_age else most


def once_a_reading(method):
    """For what depends on an agent's readings alone, and is asked for many times a tick."""

    @wraps(method)
    def remembered(agent, *arguments):
        if (key := (method, len(agent.readings), *arguments)) not in agent.remembered:
            agent.remembered[key] = method(agent, *arguments)
        return agent.remembered[key]

    return remembered


class Agent:
    """Subclasses change the rule (`summarize`, `gaps`, `weigh`) or the estimator (`contribute`, `finish`)."""

    MEAN = 0  # its place in a summary

    def __init__(self, number, neighbours, scenario):
        self.number, self.method, self.network = number, scenario.method, scenario.network
        self.readings, self.remembered = [], {}
        self.event = math.inf  # the least that it has heard of
        self.verdicts = dict.fromkeys(neighbours, UP)
        self.weights = dict.fromkeys(neighbours, 1.0)
        self.held = {}  # the newest message from each neighbour
        self.summary = self.pooled_sigma = self.pooled_kappa = self.consensus = self.asked = None
        self.queue = sorted(neighbours, key=lambda peer: (peer < number, peer))
        self.stored = {}

    def step(self, tick, reading):
        """Return the encoded message for each neighbour, and keep the estimate."""
        last_weights = dict(self.weights)
        polls = self.method.algorithm == "colme"
        for peer in self.held if polls else self.verdicts:
            self.judge(peer)
        if not math.isnan(reading):
            self.take(reading)
        self.summary = self.summarize()
        own = np.array(self.contribute())
        pool = {"b-colme": self.b_colme, "c-colme": self.c_colme}.get(self.method.algorithm, self.colme)
        self.pooled, payloads = pool(tick, own, last_weights)
        self.estimate = self.finish(self.pooled)
        return {
            peer: Message(tick, UP, self.summary, payloads[peer])
            if verdict == UP or polls
            else Message(tick, verdict, self.summary, [])
            for peer, verdict in self.verdicts.items()
            if polls or verdict == UP or self.method.reconnect or self.has_table_from(peer)
        }

    def links_up(self):
        return list(self.verdicts.values()).count(UP)

    def relink(self, old):
        """The slot of this peer has changed hands."""

    def has_table_from(self, peer):
        return peer in self.held and self.held[peer].verdict == UP

    def judge(self, peer):
        self.weights[peer] = 0.0
        if peer not in self.held or (self.verdicts[peer] != UP and not self.method.reconnect):
            return
        if self.held[peer].verdict != UP and not self.method.reconnect:
            self.verdicts[peer] = self.held[peer].verdict
            return
        gaps = self.gaps(np.array(self.summary), self.held[peer].summary)
        known = {fold: gap for fold, gap in gaps.items() if not math.isnan(gap)}
        largest = max(known.values(), default=0.0)
        self.verdicts[peer] = FOLDS[max(known, key=known.get)] if largest > 1 else UP
        if largest <= 1:
            self.weights[peer] = self.weigh(largest) if self.method.weighted else 1.0

    # Its own readings, and the interval from them

    @once_a_reading
    def mean(self):
        return np.mean(self.readings) if self.readings else math.nan

    @once_a_reading
    def central(self, power):
        """S₂ or S₃."""
        return np.sum((np.array(self.readings) - self.mean()) ** power)

    @once_a_reading
    def by_last(self):
        return 4 * self.central(2) / np.sum(np.diff(self.readings) ** 2) - 1

    def own_evidence(self):
        """The mean, v₀, m and f."""
        n, s2 = len(self.readings), self.central(2)
        by_rule = self.local_variance() * n * (n - 1) / s2
        persistence = np.nanmax([1, by_rule, self.by_last() - 0.5 / math.sqrt(n)])
        m = min(max((n + 2) / persistence - 2, 3), n)
        return self.mean(), s2 / (n * (m - 1)), m, m - 1

    def low_and_high(self):
        if len(self.readings) < 2 or not (self.central(2) or math.isfinite(self.event)):
            return math.nan, math.nan
        mean, variance, m, f = self.own_evidence()
        skew = self.central(3) / self.central(2) if self.central(2) else self.event
        t, b = 1.96 + 2.37 / f + 2.82 / f**2 + 5.56 / f**3, 1.5 * abs(skew) / m
        r = math.sqrt(b**2 + t**2 * variance)
        ends = mean + math.copysign(1, skew) * np.array([r + b, -(t**2) * variance / r])
        return min(*ends, self.estimate), max(*ends, self.estimate)

    # The paper's rule

    @once_a_reading
    def own_sums(self):
        differences = np.diff(self.readings)
        return len(differences), np.sum(differences**2), np.sum(differences**4)

    def take(self, reading):
        method = self.method
        if len(self.readings) == method.warmup and "neighbourhood" in (method.sigma, method.kappa):
            sums = np.array(self.own_sums())
            for message in self.held.values():
                _, _, sd, kurtosis, _, n = message.summary[:6]
                if n > 1:
                    fourths = (kurtosis + 3) * 2 * (n - 1) * sd**4 if sd else 0
                    sums += n - 1, 2 * (n - 1) * sd**2, fourths
            self.pooled_sigma, self.pooled_kappa = sd_and_kurtosis(*sums)
        self.readings.append(reading)

    def summarize(self):
        method, n = self.method, len(self.readings)
        sd, kurtosis = sd_and_kurtosis(*self.own_sums())
        width = self.half_width(n, sd, kurtosis) if n > method.warmup else math.inf
        counts = n > max(method.warmup, method.kurtosis_from)
        kurtosis_width = method.kurtosis_z * math.sqrt(24 / n) if counts else math.inf
        summary = [self.mean(), width, sd, kurtosis, kurtosis_width, n]
        if "neighbourhood" in (method.sigma, method.kappa):
            return summary
        return summary[: 5 if "kurtosis" in method.folds else 3 if "sd" in method.folds else 2]

    def half_width(self, n, sd, kurtosis):
        method, tail = self.method, self.method.delta / 2
        sigma = {"local": sd, "neighbourhood": self.pooled_sigma}.get(method.sigma, method.sigma)
        if method.bound == "laplace":
            return sigma * math.sqrt(2 / n * (1 + 1 / n) * math.log(math.sqrt(n + 1) / tail))
        if method.bound == "fourth-moment":
            source = method.kappa or ("neighbourhood" if method.sigma == "neighbourhood" else "local")
            kappa = {"local": kurtosis, "neighbourhood": self.pooled_kappa}.get(source, source)
            kappa = 3 if math.isnan(kappa) else kappa
            return sigma * (2 * (kappa + 3) / tail * (1 + math.log(n) ** 2) / n) ** 0.25
        quantile = -special.ndtri(tail) if method.bound == "gaussian" else -special.stdtrit(n - 1, tail)
        return sigma * quantile / math.sqrt(n)

    def gaps(self, ours, theirs):
        columns = {"mean": (0, 1), "sd": (2, 1), "kurtosis": (3, 4)}
        return {
            fold: abs(ours[value] - theirs[value]) / (ours[width] + theirs[width])
            for fold, (value, width) in columns.items()
            if fold in self.method.folds
        }

    def weigh(self, gap):
        return math.exp(-((2 * gap) ** 4))

    def local_variance(self):
        return np.divide(sd_and_kurtosis(*self.own_sums())[0] ** 2, len(self.readings))

    # The paper's estimator

    def contribute(self):
        return sum(self.readings), len(self.readings)

    def finish(self, pooled):
        return pooled[0] / pooled[1] if pooled[1] else math.nan

    def variance(self):
        method, n = self.method, len(self.readings)
        peers = self.pooled[1] / n
        if method.algorithm == "c-colme":
            peers = 1 + n / method.alpha_offset if n > method.warmup else 1
        if method.algorithm != "colme":
            peers = min(peers, 1 + self.links_up())
        return self.local_variance() / peers

    # The algorithms. Each returns the pool, and a payload for each neighbour.

    def b_colme(self, tick, own, last_weights):
        depth = self.method.depth
        received = {
            peer: self.weights[peer] * message.payload.reshape(depth, len(own))
            for peer, message in self.held.items()
            if message.verdict == UP
        }
        tables = {}
        for peer in self.verdicts:
            others = sum(
                (table for sender, table in received.items() if sender != peer), np.zeros((depth, len(own)))
            )
            tables[peer] = np.vstack([own, others])[:depth].ravel()
        return own + sum(table.sum(axis=0) for table in received.values()), tables

    def c_colme(self, tick, own, last_weights):
        value = own[0] / own[1] if own[1] else math.nan
        if tick > self.method.warmup and not math.isnan(self.consensus[0]):
            mixed = self.consensus[0]
            for peer, message in self.held.items():
                if message.verdict == UP and not math.isnan(message.payload[0]):
                    weight = min(self.weights[peer], last_weights[peer])
                    share = weight / (max(self.consensus[1], message.payload[1]) + 1)
                    mixed += share * (message.payload[0] - self.consensus[0])
            alpha = self.alpha(tick)
            value = (1 - alpha) * value + alpha * mixed
        self.consensus = np.array([value, sum(self.weights.values())])
        return np.array([value, 1]), dict.fromkeys(self.verdicts, self.consensus)

    def alpha(self, tick):
        return min(tick / (tick + self.method.alpha_offset), 0.9 if self.method.thrifty else 1)

    def colme(self, tick, own, last_weights):
        for peer, message in self.held.items():
            self.stored[peer] = self.weights[peer] * message.payload
            self.queue.remove(peer)
            if self.verdicts[peer] == UP or self.method.reconnect:
                self.queue.append(peer)
        self.asked = self.queue[0] if self.queue else None
        self.held = {}
        return own + sum(self.stored.values()), dict.fromkeys(self.verdicts, own)
