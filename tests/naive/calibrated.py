"""The calibrated rule and shrinkage stated a second time, from every reading kept."""

import math

import numpy as np

from tests.naive.agent import UP, Agent
from tests.naive.early import Early
from tests.naive.tracking import Tracking


class CalibratedRule(Agent):
    MEAN = 1

    def __init__(self, *given):
        super().__init__(*given)
        self.residuals, self.excesses = [], []
        self.fades = np.zeros((0, 0))  # [j, i]: how much the product of residuals i < j counts
        self.persistence = 1.0

    def take(self, reading):
        before, n = self.mean(), len(self.readings) + 1
        self.readings.append(reading)
        if n == 1:
            return
        self.residuals.append((reading - before) * math.sqrt((n - 1) / n))
        self.excesses.append(abs(self.residuals[-1]) - np.abs(self.residuals).mean())
        reach = self.persistence * math.sqrt(n) / 4
        self.fades = np.pad(self.fades, (0, 1))
        if n > 2:
            self.fades[-1] = (self.fades[-2] + np.eye(n - 1)[-2]) * reach / (reach + 1)
        if min(self.readings) < max(self.readings):
            self.persistence = self.credible(max(self.by_last(), self.by_trail(self.residuals)))

    def by_trail(self, values):
        values = np.array(values)
        return 1 + 2 * (values @ self.fades @ values) / (values @ values) if values.any() else 1.0

    def credible(self, persistence):
        n = len(self.readings)
        return np.clip(persistence - 2 / math.sqrt(n), 1, n)

    def summarize(self):
        folds, n = self.method.folds, len(self.readings)
        size = 6 if "kurtosis" in folds else 4 if "sd" in folds else 3
        if n <= self.method.warmup:
            return [math.inf if self.method.early else math.nan, self.mean()] + [math.nan] * (size - 2)
        m = n / max(self.persistence, self.credible(self.by_trail(self.excesses)))
        delta = self.method.delta / max(len(folds), 1)
        h = (1 + 20 / m) * math.log((1 + m / 20) / delta**2) / m
        e, variance = np.array(self.residuals), self.central(2) / (n - 1)
        shape = variance / np.abs(e).mean() ** 2
        influence = e**2 / variance - 2 * np.abs(e) / np.abs(e).mean()
        lopsided = np.mean(e * np.abs(e)) / variance
        centring = shape * (max(1.5 * (1 - 1 / shape), 0.5) ** 2 + (4 * lopsided) ** 2)
        shape_s = shape**2 * (np.var(influence) + centring)
        return [h, self.mean(), variance, np.var(e**2), shape, shape_s][:size]

    def gaps(self, ours, theirs):
        self.widest = np.maximum(ours[0], theirs[0])
        self.ends = np.array([ours, theirs])

        def gap(column):
            square, s, h = (ours[column] - theirs[column]) ** 2, self.ends[:, column + 1], self.ends[:, 0]
            return np.sqrt(square / (np.maximum(s @ h, s @ h[::-1]) + square * self.widest))

        columns = {"mean": 1, "sd": 2, "kurtosis": 4}
        return {fold: gap(column) for fold, column in columns.items() if fold in self.method.folds}

    def weigh(self, gap):
        if not math.isfinite(self.widest):
            return 1e-7 if math.isnan(self.widest) else 0.0
        h, variances = np.sort(self.ends[:, 0]), np.sort(self.ends[:, 2])
        weight = (1 - min(min(22 * h[1], 1.5) * gap**4, 1) / 2) ** 32 * min(1, 2 * h[0] / h[1]) ** 2
        return weight * min(1, 3 * variances[0] / variances[1]) if variances[0] else weight

    def local_variance(self):
        n = len(self.readings)
        return self.persistence * self.central(2) / (n - 1) / n if n > 1 else math.nan


class Swings(list):
    """The faded sum of a running mean's steps, after each step."""

    last = math.nan

    def follow(self, value, most=math.inf):
        n, step, self.last = len(self), value - self.last, value
        self.append(0.0 if math.isnan(step) else np.clip(step + n / (n + 16) * self[-1], -most, most))


def wander(swings, others):
    """The covariance of two running means, from their swings."""
    if len(swings) < 2:
        return 0.0
    n = np.arange(1, len(swings) + 1)
    of_one_reading = np.multiply(swings, others) * (1 - (n / (n + 16)) ** 2) * n * (n - 1)
    return np.average(of_one_reading, weights=(n - 1) * n * (n + 1)) / n[-1]


class Shrinkage(Agent):
    def __init__(self, *given):
        super().__init__(*given)
        self.own_swings, self.pool_swings, self.pool_swings_at_readings = Swings(), Swings(), []
        self.deviation = self.trust = self.own_wander = self.noise = self.spread = 0.0
        self.lead = self.say = 1

    def step(self, tick, reading):
        self.tick = tick
        return super().step(tick, reading)

    def clock(self):
        """What evidence ages by."""
        return max(len(self.readings), 1) if self.method.early else self.tick

    def contribute(self):
        shared = wander(self.own_swings, self.pool_swings_at_readings)
        noise = self.own_wander - 2 * max(abs(shared) - self.own_wander / 10, 0)
        if self.verdicts:
            noise *= min(self.links_up() / min(len(self.verdicts), 4), 1)
        total, n = super().contribute()
        say = self.say * n
        if self.noise and self.own_wander:
            say *= min(1, 3 * max(abs(self.noise), self.spread) / (n * self.own_wander))
        return total, n, say * n * noise * math.sqrt(self.clock()), say * n * self.deviation**2

    def c_colme(self, tick, own, last_weights):
        """The payload is the mean, then the evidence times G, which starts with its weight."""
        value = own / own[1] if own[1] else own * math.nan
        mean, evidence = value[0], value[1:] * math.perm(self.clock() + 3, 3)
        heard = evidence
        if len(self.readings) > self.method.warmup:
            usable = [
                peer
                for peer, message in self.held.items()
                if message.verdict == UP and not math.isnan(message.payload[0])
            ]
            payloads = [self.consensus, *(self.held[peer].payload for peer in usable)]
            average = np.average(payloads, axis=0, weights=[0.01, *(self.weights[peer] for peer in usable)])
            alpha, heard = self.alpha(tick), average[1:]
            mean, evidence = (
                (1 - alpha) * mean + alpha * average[0],
                heard + evidence * 3 / (self.clock() + 3),
            )
        self.consensus = np.array([mean, *evidence])
        return np.array([mean, *heard / heard[0]]), dict.fromkeys(self.verdicts, self.consensus)

    def reach(self):
        own = max(self.own_wander, Agent.local_variance(self))
        return np.clip(12 * self.noise / len(self.readings), 2 * own, 16 * own)

    def finish(self, pooled):
        pooled_mean, n = super().finish(pooled), len(self.readings)
        if not self.method.early:
            self.pool_swings.follow(pooled_mean)
        elif n > len(self.own_swings):  # it has just read
            self.pool_swings.follow(pooled_mean, 10 * math.sqrt(self.central(2)) / n)
        self.noise = pooled[2] / pooled[1] / math.sqrt(self.clock() * self.lead)
        self.spread = pooled[3] / pooled[1]
        if n == 0:
            return pooled_mean
        mean = self.mean()
        if n > len(self.own_swings):
            self.own_swings.follow(mean)
            self.pool_swings_at_readings.append(self.pool_swings[-1])
            self.own_wander = wander(self.own_swings, self.own_swings)
        self.deviation, self.trust = pooled_mean - mean, 0.0
        if n > self.method.warmup and self.noise > 0:
            explained = self.slack() * self.noise / np.maximum(self.spread, 0)
            most = 0.5 if self.method.early and len(self.verdicts) < 2 else 1
            most = min(most, (n / self.method.warmup - 1) ** 2) if self.method.early else 1
            self.trust = min(most, explained**2, (self.reach() / self.deviation**2) ** 2)
        return mean + self.trust * self.deviation

    def slack(self):
        if not self.method.early:
            return 1.35
        k = np.divide(len(self.readings) * self.own_wander, wander(self.pool_swings, self.pool_swings))
        return 1 + 0.35 / (1 + (400 / k) ** 2) if k > 0 else 1

    def variance(self):
        n = len(self.readings)
        hidden = 0.17 * 600 / max(len(self.readings), 600) if self.method.early else 0
        unlike = max(self.spread - (1 - hidden) * self.noise, 0)
        pool = 3 * wander(self.pool_swings, self.pool_swings) + unlike / max(n, 1)
        if not n:
            return pool
        local = np.maximum(self.local_variance(), self.own_wander) or max(self.noise, 0) / n
        doubt = min(1, self.deviation**2 / self.reach()) ** 2 if self.trust else 0
        return (
            (1 - self.trust) * local
            + self.trust * min(pool, local)
            + doubt * (self.trust * self.deviation) ** 2
        )


def agent_for(method):
    """The class of agent that a method calls for."""
    pools = method.algorithm != "local" and (method.algorithm != "b-colme" or method.depth > 0)
    parts = [Shrinkage] * (method.shrink and pools) + [CalibratedRule] * (method.rule == "calibrated")
    return type(
        "Twin", (*[Early] * (method.early and pools), *([Tracking] if method.track else parts), Agent), {}
    )
