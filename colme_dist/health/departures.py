"""Whether an agent has left the peers that it had, in some statistic that is known for each span of time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats
from colme_dist.health.crowds import middle_and_spread, middle_of, nearest, peers_in

_CANDIDATES = 64  # the nearest in their mean, from which the nearest in their course are taken
_UNSTEADY = 4.0  # standard errors of its own, within which an agent has not moved, and needs no peers
_FEWEST = 8  # readings on each side of a change
_TIES = 1e-6  # of the whole mean, for counts that are all 0 so far
_CHUNK = 1024  # agents


class Departure(NamedTuple):
    agents: np.ndarray
    span: np.ndarray  # in which it began
    gradual: Flags
    apart: Floats  # from its peers by now
    peers: Floats  # their median in each span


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
        found = [self._departures(each) for each in np.array_split(suspects, 1 + len(suspects) // _CHUNK)]
        return Departure(*map(np.concatenate, zip(*found, strict=True)))

    def _departures(self, agents: np.ndarray) -> Departure:
        """Its first peers show when it may have left. Those that it had until then show whether it did."""
        counted, rows = self._counted[agents], np.arange(len(agents))
        began = earliest = (counted < counted[:, -1:] / 32).sum(axis=1)
        ramps = np.maximum(self._middles - np.r_[0, self._middles[:-1]][:, None], 0)
        for _ in range(2):
            peers = self._peers(agents, np.maximum(began, earliest))
            usual = middle_of(np.sort(self.values[peers].swapaxes(1, 2)))
            apart = self.values[agents] - usual
            counts = self.counts[agents] * (np.mean(self._has_read[peers], axis=1) >= 0.5)
            step = _fit(counts, apart, np.triu(np.ones_like(ramps)))
            ramp = _fit(counts, apart, ramps)
            gradual, split = ramp.misfit < step.misfit, np.maximum(step.start, 1)
            began = np.where(gradual, ramp.start, split)

        later = np.arange(counts.shape[1]) >= split[:, None]
        shapes = np.where(gradual[:, None], ramps[ramp.start], later)
        shapes = shapes - ((counts * shapes).sum(axis=1) / counts.sum(axis=1))[:, None]
        weights = 2 * counts * shapes / (counts * abs(shapes)).sum(axis=1)[:, None]
        middle, spread = middle_and_spread(np.sort(np.einsum("aps,as->ap", self.values[peers], weights)))
        change = (self.values[agents] * weights).sum(axis=1) - middle
        error = _changes(counted, self._totalled[agents], self._varied[agents])[1][rows, split]
        scatter = np.minimum(step.misfit, ramp.misfit) / np.maximum(np.count_nonzero(counts, axis=1) - 3, 1)
        error = np.maximum(
            error, np.sqrt(scatter * abs(weights / np.maximum(counts, 1) * weights).sum(axis=1))
        )

        now = np.where(gradual, ramp.last, step.last)
        has_left = (abs(change) > peers_in(len(self.counts))[1] * np.maximum(spread, error)) & (
            abs(now) > abs(step.first)
        )
        has_left[has_left] = ~self._have_joined(*(each[has_left] for each in (agents, split, change, error)))
        found = agents, began, gradual, now, usual
        return Departure(*(each[has_left] for each in found))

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


class _Fit(NamedTuple):
    start: np.ndarray
    first: Floats
    last: Floats
    misfit: Floats


def _fit(counts: Floats, values: Floats, shapes: Floats) -> _Fit:
    """For each row, the best of a + b × shape by weighted least squares. There is a shape for each span."""
    total = counts.sum(axis=1, keepdims=True)
    mean = (counts * values).sum(axis=1, keepdims=True) / total
    centre = np.einsum("as,ks->ak", counts, shapes) / total
    product = np.einsum("as,ks->ak", counts * (values - mean), shapes)
    square = np.einsum("as,ks->ak", counts, shapes**2) - total * centre**2
    is_long = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1] >= _FEWEST
    slope = np.where(is_long & (square > 1e-6), product / square, 0)
    best = np.arange(len(counts)), np.argmax(slope * product, axis=1)
    first = mean[:, 0] - (slope * centre)[best]
    misfit = (counts * (values - mean) ** 2).sum(axis=1) - (slope * product)[best]
    return _Fit(best[1], first, first + slope[best] * shapes[best[1], -1], np.maximum(misfit, 0))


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
    return total / count - totalled / counted, np.where(np.minimum(count, counted) >= _FEWEST, error, np.inf)
