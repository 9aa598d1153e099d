"""The survey and the pull, as docs/early.md states them."""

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


def say_of(variances, usual):
    if math.isnan(usual):
        return np.ones_like(variances)
    return np.where(np.isnan(variances), 0, np.fmin(1, 15 * usual / variances))


def usual_of(variances):
    known = np.sort(variances[~np.isnan(variances)])
    if not known.any():
        return 0.0 if len(known) else math.nan
    return min(known[len(known) // 2] or known[known > 0][0], known[-3:][0])


def noise_of(variances, says):
    return np.average(np.nan_to_num(variances), weights=says) if says.any() else 0.0


class Early(Agent):
    def __init__(self, *given):
        super().__init__(*given)
        self.near, self.last_summary, self.centre_steps = Survey(), None, []
        self.survey_age = self.due = self.share = 0
        self.centre = self.merged_spread = math.nan  # C and T

    def summarize(self):
        summary, n = super().summarize(), len(self.readings)
        self.listen()
        variance = self.central(2) / (n - 1) if n > 1 else math.nan
        if variance > 0:
            variance *= min(1, self.by_last() + 2 / math.sqrt(n))
        self.say = say_of(variance, self.near.others_noise) if self.near.others_noise else 1
        self.last_summary = np.r_[summary, n, variance, self.near.centre, self.near.spread]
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
            self.merge(*rows[~np.isnan(rows[:, 5]), 4:].T)
            for _, m, n, variance, *_ in rows:
                if not self.central(2) and 0 < (size := math.sqrt(n * variance)) < abs(self.event):
                    self.event = math.copysign(size, m - self.mean())
        self.survey_age += self.due > 0

    def survey(self, weights, m, n, variances):
        says, others = say_of(variances, usual_of(variances)), ~np.isnan(weights)
        centre = np.average(m, weights=says * n)
        scatter = np.average((m - centre) ** 2, weights=says * n)
        size = (says @ n) ** 2 / np.sum((says * n) ** 2)
        noise, readings = noise_of(variances, says), np.average(n, weights=says)
        if (added := readings - self.near.readings) > 0:
            step = (centre - self.near.centre) ** 2 * readings * self.near.readings
            self.centre_steps.append((min(step, 4 * noise * added), added))
        measured = np.divide(*np.sum(self.centre_steps, axis=0)) if self.centre_steps else noise
        centre_noise = np.clip(measured, noise / size, noise)
        shared, spread = centre_noise - noise / size, math.nan
        if size > 3 and readings > 1:
            spread = scatter * (1 + 4 / (size - 2) ** 2) - (noise - shared) / readings
        others_noise = noise_of(variances[others], says[others])
        self.near = Survey(centre, spread, readings, size, centre_noise, shared, others_noise)
        theirs = np.average(n[others], weights=((weights + 1e-12) * n)[others]) if others.any() else 0
        self.lead = max(1, theirs / max(len(self.readings), 1))

    def merge(self, centres, spreads):
        self.centre = self.merged_spread = math.nan
        if len(centres):
            self.centre, self.merged_spread = centres.mean(), spreads.mean() + centres.var()
        if not self.central(2):
            median = np.median(centres) if len(centres) >= 3 else math.nan
            if not abs(self.centre - self.mean()) <= 2 * abs(median - self.mean()):
                self.centre = median
        if not self.readings and math.isnan(self.centre):
            self.centre = self.near.centre

    def own_noise(self):
        """U."""
        n, s2, noise = len(self.readings), self.central(2), self.near.others_noise
        return (4 * (min(noise, 100 * s2 / (n - 1)) if s2 else noise) + s2) / (n + 3)

    def pull(self, deviation):
        near, n, own = self.near, len(self.readings), self.own_noise()
        noise, s2, s3 = near.others_noise, self.central(2), self.central(3)
        c = (max(own, min(noise, 100 * own)) - near.shared) / n
        if math.isnan(self.merged_spread + deviation) or not (noise > 0 and c > 0):
            return 0
        u = 1 - min(1, 1.25 * noise / own) / self.lead
        spread = np.nanmax([self.merged_spread, u * near.spread, 0]) + u * deviation**2 / near.size
        spread += near.centre_noise * max(1 / near.readings - 1 / n, 0)
        reach = min(12 * np.clip(own, noise, 1.25 * noise), 16 * own) / n
        if n > 2 and s3 * deviation < 0:
            reach = max(reach, min((3 * s3 / (s2 * (n - 2))) ** 2, 2 * s2 / (n * (n - 1))))
        return min(1, 1.05 * c / (c + spread)) * min(1, reach / deviation**2) ** 2

    def finish(self, pooled):
        estimate, deviation = super().finish(pooled), self.centre - self.mean()
        if not self.readings:
            return estimate if self.method.track else self.centre
        self.share = max(self.pull(deviation) - self.trust, 0)
        return estimate + self.share * deviation if self.share else estimate

    def variance(self):
        n, of_centre = len(self.readings), self.near.centre_noise / self.near.readings
        if not n:
            return np.maximum(self.merged_spread, 0) + of_centre
        variance, of_own = super().variance(), self.own_noise() / n
        if self.share:
            variance = np.fmax(variance, (1 - self.trust) * of_own) + self.share * (of_centre - of_own)
        alone, its_variance, *_ = self.own_evidence()
        return variance + (max((self.estimate - alone) ** 2 - its_variance, 0) if its_variance > 0 else 0)
