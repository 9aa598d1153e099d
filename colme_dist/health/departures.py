"""Whether an agent has left the peers that it had, in some statistic that is known for each span of time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats
from colme_dist.health.crowds import middle_and_spread, middle_of, nearest, peers_in
from colme_dist.health.shapes import FEWEST, course_of

_CANDIDATES = 64  # the nearest in their mean, from which the nearest in their course are taken
_UNSTEADY = 4.0  # standard errors of its own, within which an agent has not moved, and needs no peers
_TIES = 1e-6  # of the whole mean, among agents whose readings have been equal so far
_CHUNK = 1024  # agents


class Departure(NamedTuple):
    """Of the agents that have changed in a way that their peers have not."""

    agents: np.ndarray
    span: np.ndarray  # in which the last change began
    gradual: Flags
    has_left: Flags  # whether that took it away from them, and not back, nor into another class
    apart: Floats  # from them by now,
    error: Floats  # and the standard error of that
    usual: Floats  # their mean
    peers: Floats  # and their median in each span


class Courses:
    """Arrays are agents × spans. `variances` are those of single readings, summed as the `totals` are."""

    def __init__(self, counts: Floats, totals: Floats, variances: Floats, middles: Floats) -> None:
        self.counts, self._middles = counts, middles  # of each span, in ticks
        self._counted, self._totalled, self._varied = map(_so_far, (counts, totals, variances))
        self.overall = self._totalled[:, -1] / self._counted[:, -1]
        self._has_read = counts > 0
        self._orders: dict[tuple[int, bool], tuple[np.ndarray, Floats, Floats]] = {}
        self.values = np.where(self._has_read, totals / counts, self.overall[:, None])

    @cached_property
    def errors(self) -> Floats:
        """Of `overall`: by single readings, or by the scatter of spans if readings persist."""
        spans = np.maximum(np.count_nonzero(self.counts, axis=1) - 1, 1)
        scatter = (self.counts * (self.values - self.overall[:, None]) ** 2).sum(axis=1) / spans
        return np.sqrt(np.maximum(self._varied[:, -1] / self._counted[:, -1], scatter) / self._counted[:, -1])

    def departures(self) -> Departure:
        change, error = _changes(self._counted, self._totalled, self._varied)
        suspects = np.flatnonzero((abs(change) > _UNSTEADY * error).any(axis=1))
        chunks = np.array_split(suspects, 1 + len(suspects) // _CHUNK)
        found = [self._departures(each, error[each]) for each in chunks]
        return Departure(*map(np.concatenate, zip(*found, strict=True)))

    def _departures(self, agents: np.ndarray, change_errors: Floats) -> Departure:
        """Its first peers show when it may have left. Those that it had until then show whether it did."""
        counted, rows = self._counted[agents], np.arange(len(agents))
        began = earliest = (counted < counted[:, -1:] / 32).sum(axis=1)
        ramps = np.maximum(self._middles - np.r_[0, self._middles[:-1]][:, None], 0)
        for _ in range(2):
            peers = self._peers(agents, np.maximum(began, earliest))
            usual = middle_of(np.sort(self.values[peers].swapaxes(1, 2)))
            apart = self.values[agents] - usual
            counts = self.counts[agents] * (np.mean(self._has_read[peers], axis=1) >= 0.5)
            course = course_of(counts, apart, ramps)
            began = course.began

        shapes = course.shape - ((counts * course.shape).sum(axis=1) / counts.sum(axis=1))[:, None]
        weights = 2 * counts * shapes / (counts * abs(shapes)).sum(axis=1)[:, None]
        middle, spread = middle_and_spread(np.sort(np.einsum("aps,as->ap", self.values[peers], weights)))
        change = (self.values[agents] * weights).sum(axis=1) - middle
        error = np.maximum(
            change_errors[rows, course.split],
            np.sqrt(course.scatter * (weights**2 / np.maximum(counts, 1)).sum(axis=1)),
        )
        changed = abs(change) > peers_in(len(self.counts))[1] * np.maximum(spread, error)
        left = changed & (abs(course.last) > np.maximum(abs(course.first), abs(change) / 2))
        left[left] = ~self._have_joined(*(each[left] for each in (agents, course.split, change, error)))
        level = np.median(self.overall[peers], axis=1)
        found = agents, began, course.gradual, left, course.last, error, level, usual
        return Departure(*(each[changed] for each in found))

    def _peers(self, agents: np.ndarray, splits: np.ndarray) -> np.ndarray:
        """For each, the agents that were most like it before that span."""
        count = peers_in(len(self.counts))[0]
        peers = np.empty((len(agents), count), np.intp)
        for split in np.unique(splits):
            order, ranked, own = self._ranked(split, before=True)
            ours, width = agents[splits == split], min(_CANDIDATES, len(order))
            near = order[nearest(ranked, own[ours], width)[:, None] + np.arange(width)]
            gaps = self.values[near, :split] - self.values[ours, None, :split]
            distance = np.einsum("acs,acs,as->ac", gaps, gaps, self.counts[ours, :split])
            distance += (_TIES * (self.overall[near] - self.overall[ours, None])) ** 2
            distance[near == ours[:, None]] = np.inf
            peers[splits == split] = np.take_along_axis(near, np.argsort(distance)[:, :count], axis=1)
        return peers

    def _have_joined(self, agents: np.ndarray, splits: np.ndarray, changes: Floats, errors: Floats) -> Flags:
        """Whether each is now one of a close class that was there before it, which is no fault."""
        joined = np.zeros(len(agents), np.bool_)
        for row, (agent, split, change, error) in enumerate(
            zip(agents, splits, changes, errors, strict=True)
        ):
            order, ranked, after = self._ranked(split, before=False)
            close, around = (
                order[slice(*np.searchsorted(ranked, [after[agent] - reach, after[agent] + reach]))]
                for reach in (3 * error, max(abs(change) / 3, 3 * error))
            )
            if len(close) > max(3, 0.85 * len(around)):
                close, before = close[:: 1 + len(close) // _CANDIDATES], self._ranked(split, before=True)[2]
                joined[row] = np.mean(abs(before[close] - before[agent]) > 4 * error) > 0.5
        return joined

    def _ranked(self, split: int, before: bool) -> tuple[np.ndarray, Floats, Floats]:
        """By the means before a span, or from it on: the order of agents, those means in it, and by agent."""
        if (split, before) not in self._orders:
            total, count = (
                each[:, split] if before else each[:, -1] - each[:, split]
                for each in (self._totalled, self._counted)
            )
            means = np.where(count > 0, total / count + _TIES * self.overall, np.inf)
            order = np.argsort(means, kind="stable")
            self._orders[split, before] = order, means[order], means
        return self._orders[split, before]


def _so_far(values: Floats) -> Floats:
    """Before each span, and after the last."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums


def _changes(counted: Floats, totalled: Floats, varied: Floats) -> tuple[Floats, Floats]:
    """The mean from each span on less that before it, and its standard error. With too few, infinite."""
    count, total, variance = (each[:, -1:] - each for each in (counted, totalled, varied))
    usual = varied[:, -1:] / counted[:, -1:]
    error = np.sqrt(
        np.maximum(variance / count, usual) / count + np.maximum(varied / counted, usual) / counted
    )
    return total / count - totalled / counted, np.where(np.minimum(count, counted) >= FEWEST, error, np.inf)
