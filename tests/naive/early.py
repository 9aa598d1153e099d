"""The survey and the pull, stated a second time."""

import math
from typing import NamedTuple

import numpy as np

from tests.naive.agent import UP, Agent


class Survey(NamedTuple):
    centre: float = math.nan
    spread: float = math.nan
    readings: float = math.nan  # n̄
    size: float = math.nan
    centre_noise: float = math.nan
    shared: float = math.nan
    others_noise: float = 0.0  # N
    peers_spread: float = math.nan  # P


def say_of(variances, usual):
    if math.isnan(usual):
        return np.ones_like(variances)
    return np.where(np.isnan(variances), 0, np.fmin(1, 15 * usual / variances))


def usual_of(variances):
    known = np.sort(variances[~np.isnan(variances)])
    if not known.any():
        return 0.0 if len(known) else math.nan
    return min(known[len(known) // 2] or known[known > 0][0], known[-3:][0])


def nearness(m, n, variances, usual):
    """The second factor of the say."""
    squares = (m - np.median(m)) ** 2
    limits = 25 * np.fmax(np.median(squares) / 0.455, np.fmax(usual, variances) / n)
    return np.where(limits > 0, np.minimum(1, limits / squares) ** 2, 1)


def noise_of(variances, says, usual):
    if math.isnan(usual):
        return 0.0
    return np.average([usual, *np.nan_to_num(variances)], weights=[0.01, *says])


class Early(Agent):
    def __init__(self, *given):
        super().__init__(*given)
        self.near, self.last_summary, self.centre_steps = Survey(), None, []
        self.survey_age = self.due = self.share = 0
        self.changed = self.sifted = 0  # the links cut for good or rewired at this tick, and s
        self.centre = self.merged_spread = math.nan  # C and T

    def judge(self, peer):
        before = self.links_up()
        super().judge(peer)
        if not self.method.reconnect:
            self.changed += before - self.links_up()

    def relink(self, old):
        super().relink(old)
        self.changed += 1

    def held_up(self, before, spread):
        """The more links were chosen for agreeing, the less a spread may fall."""
        s = self.sifted
        if math.isnan(before):
            return spread if s < 1 / 4 else math.nan
        return before + max(1 - 4 * s, 0) * (spread - before) if spread < before else spread

    def summarize(self):
        summary, n = super().summarize(), len(self.readings)
        if self.changed:
            links = sum(peer >= 0 for peer in self.verdicts) + self.method.rewire
            self.sifted, self.changed = self.sifted + self.changed / links, 0
        self.listen()
        variance = self.central(2) / (n - 1) if n > 1 else math.nan
        if variance > 0:
            variance *= min(1, self.by_last() + 2 / math.sqrt(n))
        self.say = say_of(variance, self.near.others_noise) if self.near.others_noise else 1
        spread = math.nan if self.say < 1e-3 else self.near.spread
        self.last_summary = np.r_[summary, n, variance, self.near.centre, spread]
        return self.last_summary

    def listen(self):
        """Each row is a weight, m, n, V, a centre and a spread. The agent's own has no weight."""
        heard = [(math.nan, self.last_summary)] * (self.last_summary is not None) + [
            (self.weights[peer], self.held[peer].summary)
            for peer, verdict in self.verdicts.items()
            if peer in self.held and (verdict == UP or self.method.reconnect)
        ]
        rows = np.array([[weight, each[self.MEAN], *each[-4:]] for weight, each in heard if each[-4] > 0])
        if len(rows) and self.survey_age >= self.due:
            self.due = self.survey_age + max(self.survey_age // 16, 1)
            self.survey(*rows.T[:4])
            rows[np.isnan(rows[:, 0]), 4:] = self.near.centre, self.near.spread
            known = ~np.isnan(rows[:, 5])
            self.merge(*rows[known, 4:].T, confirmed=not np.isnan(rows[known, 0]).all())
            if len(self.readings) > 1 and not self.central(2):
                self.look_for_twin_and_event(*rows.T[:4])
        self.survey_age += self.due > 0

    def look_for_twin_and_event(self, weights, m, n, variances):
        """For an agent whose readings are all equal."""
        twins = ~np.isnan(weights) & (variances == 0) & (m == self.mean())
        if len(self.readings) > (1 if self.method.track else 6) and not twins.any():
            self.centre = math.nan
        for size, side in zip(np.sqrt(n * variances), m - self.mean(), strict=True):
            if 0 < size < abs(self.event):
                self.event = math.copysign(size, side)

    def survey(self, weights, m, n, variances):
        usual, others = usual_of(variances), ~np.isnan(weights)
        says = say_of(variances, usual) * nearness(m, n, variances, usual)
        centre = np.average(m, weights=says * n)
        scatter = np.average((m - centre) ** 2, weights=says * n)
        size = (says @ n) ** 2 / np.sum((says * n) ** 2)
        noise, readings = noise_of(variances, says, usual), np.average(n, weights=says)
        if (added := readings - self.near.readings) > 0:
            step = (centre - self.near.centre) ** 2 * readings * self.near.readings
            self.centre_steps.append((min(step, 4 * noise * added), added))
        measured = np.divide(*np.sum(self.centre_steps, axis=0)) if self.centre_steps else noise
        centre_noise = np.clip(measured, noise / size, noise)
        shared, spread = centre_noise - noise / size, math.nan
        if size > 3 and readings > 1:
            spread = scatter * (1 + 4 / (size - 2) ** 2) - (noise - shared) / readings
        spread = self.held_up(self.near.spread, spread)
        others_noise = noise_of(variances[others], says[others] ** 2, usual)
        squares, equal = (m - centre) ** 2, np.where(n > 1, says, 1) * np.minimum(n, len(self.readings))
        excess = np.where(n > 1, squares, np.minimum(squares, 25 * noise)) - (noise - shared) / n
        peers = np.maximum(spread, equal @ excess / equal.sum()) if self.readings else spread
        self.near = Survey(centre, spread, readings, size, centre_noise, shared, others_noise, peers)
        theirs = np.average(n[others], weights=((weights + 1e-12) * n)[others]) if others.any() else 0
        self.lead = max(1, theirs / max(len(self.readings), 1))

    def merge(self, centres, spreads, confirmed):
        self.centre = spread = math.nan
        if len(centres):
            self.centre, spread = centres.mean(), spreads.mean() + centres.var()
            if not confirmed:
                spread = max(spread, 0) + self.near.others_noise / self.near.readings
        self.merged_spread = self.held_up(self.merged_spread, spread)
        if not self.central(2):
            median = np.median(centres) if len(centres) >= 3 else math.nan
            if not abs(self.centre - self.mean()) <= 2 * abs(median - self.mean()):
                self.centre = median
        if not self.readings and math.isnan(self.centre):
            self.centre = self.near.centre

    def credible_noise(self):
        """N′."""
        n, s2, noise = len(self.readings), self.central(2), self.near.others_noise
        return min(noise, 100 * s2 / (n - 1)) if s2 else noise

    def own_noise(self):
        """U."""
        return (4 * self.credible_noise() + self.central(2)) / (len(self.readings) + 3)

    def wild_square(self, deviation):
        """W."""
        n, s2, s3 = len(self.readings), self.central(2), self.central(3)
        if n > 2 and s3 * deviation < 0:
            return min((3 * s3 / (s2 * (n - 2))) ** 2, 2 * s2 / (n * (n - 1)))
        return 0

    def pull(self, deviation):
        near, n, own, noise = self.near, len(self.readings), self.own_noise(), self.near.others_noise
        if math.isnan(self.merged_spread + deviation) or not noise:
            return 0
        u = 1 - min(1, 1.5 * noise / own) / self.lead
        spread = np.nanmax([self.merged_spread, u * near.peers_spread, 0])
        doubted = (
            spread + u * deviation**2 / near.size + near.centre_noise * max(1 / near.readings - 1 / n, 0)
        )

        def f(c, reach):
            return min(1, 1.05 * c / (c + doubted)) * min(1, reach / deviation**2) ** 2 if c > 0 else 0

        usual, wild = np.clip(own, self.credible_noise(), 1.5 * noise), self.wild_square(deviation)
        by_noise = f((usual - near.shared) / n, min(12 * usual, 16 * own) / n + 3 * spread)
        return max(by_noise, f(wild / 2 - near.shared / n, wild))

    def finish(self, pooled):
        estimate, deviation = super().finish(pooled), self.centre - self.mean()
        if not self.readings:
            return estimate if self.method.track else self.centre
        self.share = max(self.pull(deviation) - self.trust, 0)
        return estimate + self.share * deviation if self.share else estimate

    def variance(self):
        n, of_centre = len(self.readings), self.near.centre_noise / self.near.readings
        if not n:
            return math.nan if self.method.track else np.maximum(self.merged_spread, 0) + of_centre
        variance, of_own = super().variance(), self.own_noise() / n
        if self.share:
            variance = np.fmax(variance, (1 - self.trust) * of_own) + self.share * (of_centre - of_own)
        alone, its_variance, *_ = self.own_evidence()
        return variance + (max((self.estimate - alone) ** 2 - its_variance, 0) if its_variance > 0 else 0)
