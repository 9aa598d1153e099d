"""The paper's rule: cut a link when the two ends' confidence intervals no longer overlap."""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined, kernel
from colme_dist.core.moments import Moments, kurtosis_of, sd_of
from colme_dist.core.wire.honesty import are_in_range
from colme_dist.core.wire.layout import (
    BY_KURTOSIS,
    BY_MEAN,
    BY_SD,
    INTERVALS,
    KURTOSIS,
    KURTOSIS_WIDTH,
    MIDDLE,
    NOTHING,
    SD,
    TAKEN,
    WIDTH,
)
from colme_dist.method.interfaces import Rule, Tick
from colme_dist.method.links import Folds, Links, larger_gap, open_places
from colme_dist.method.messages import Inbox
from colme_dist.method.rules.bounds import half_width, kurtosis_half_width
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState

_GAUSSIAN_KURTOSIS = 3.0


class Widths(NamedTuple):
    """What the half-widths are made from."""

    unit: Floats  # by number of readings; infinite while a fold does not count yet
    kurtosis: Floats
    sigma: Floats  # per agent, once known or pooled; until then NaN, and its own value serves
    kappa: Floats
    needs_kappa: bool


@inlined
def _gap(folds: Folds, ours: Floats, theirs: Floats) -> tuple[float, int]:
    largest, width = (0.0, BY_MEAN), ours[WIDTH] + theirs[WIDTH]
    if folds[0]:
        largest = larger_gap(largest, abs(ours[MIDDLE] - theirs[MIDDLE]) / width, BY_MEAN)
    if folds[1]:
        largest = larger_gap(largest, abs(ours[SD] - theirs[SD]) / width, BY_SD)
    if folds[2]:
        width = ours[KURTOSIS_WIDTH] + theirs[KURTOSIS_WIDTH]
        largest = larger_gap(largest, abs(ours[KURTOSIS] - theirs[KURTOSIS]) / width, BY_KURTOSIS)
    return largest


@inlined
def _weigh(gap: float, ours: Floats, theirs: Floats) -> float:
    return math.exp(-((2 * gap) ** 4))


@inlined
def _is_honest(kinds: np.ndarray, summary: Floats, size: int, early: bool) -> bool:
    """A half-width is infinite until it is known, as it is without a mean."""
    for cell in range(size):
        is_width = cell in (WIDTH, KURTOSIS_WIDTH)
        if not (summary[cell] >= 0 if is_width else are_in_range(kinds, summary, cell, cell + 1)):
            return False
    return not math.isnan(summary[MIDDLE]) or math.isinf(summary[WIDTH])


@inlined
def _first_known(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value


@kernel
def _summarize(size: int, widths: Widths, moments: Moments, summaries: Floats) -> None:
    for a, n in enumerate(moments.count):
        differences = max(n - 1, 0.0)
        sd = sd_of(differences, moments.squares[a])
        kurtosis = np.nan
        if size > KURTOSIS or widths.needs_kappa:
            kurtosis = kurtosis_of(differences, moments.squares[a], moments.fourths[a])
        width = _first_known(widths.sigma[a], sd) * widths.unit[int(n)]
        if widths.needs_kappa:
            width *= (_first_known(widths.kappa[a], _first_known(kurtosis, _GAUSSIAN_KURTOSIS)) + 3) ** 0.25
        summary = summaries[a]
        summary[MIDDLE], summary[WIDTH] = moments.mean[a], _first_known(width, np.inf)
        if size > SD:
            summary[SD] = sd
        if size > KURTOSIS:
            summary[KURTOSIS], summary[KURTOSIS_WIDTH] = kurtosis, widths.kurtosis[int(n)]
        if size > TAKEN:
            summary[TAKEN] = n


@inlined
def _sums_behind(summary: Floats) -> tuple[float, float, float]:
    """The number of differences, Σd² and Σd⁴ that a summary was made from."""
    if summary[TAKEN] < 2:
        return 0.0, 0.0, 0.0
    differences = summary[TAKEN] - 1
    squares = 2 * differences * summary[SD] ** 2
    return differences, squares, _first_known((summary[KURTOSIS] + 3) * squares * summary[SD] ** 2, 0.0)


@kernel
def _pool_warm_up(
    widths: Widths,
    pools: tuple[bool, bool],
    warmup: int,
    moments: Moments,
    sent: Floats,
    links: Links,
    inbox: Inbox,
) -> None:
    """Fix σ and κ for the agents whose warm-up has just ended, from all that they hold."""
    for a, n in enumerate(moments.count):
        if not sent[a, TAKEN] == warmup < n:
            continue
        differences, squares, fourths = _sums_behind(sent[a])
        for place in open_places(links, a):
            link = links.open[place]
            if inbox.verdict[link] != NOTHING:
                theirs = _sums_behind(inbox.summaries[inbox.summary_row[link]])
                differences, squares, fourths = (
                    differences + theirs[0],
                    squares + theirs[1],
                    fourths + theirs[2],
                )
        if pools[0]:
            widths.sigma[a] = sd_of(differences, squares)
        if pools[1]:
            widths.kappa[a] = kurtosis_of(differences, squares, fourths)


class IntervalRule(Rule):
    gap, weigh = staticmethod(_gap), staticmethod(_weigh)
    is_honest = staticmethod(_is_honest)

    def __init__(self, method: Method, agents: int) -> None:
        kappa = method.kappa or ("neighbourhood" if method.sigma == "neighbourhood" else "local")
        self._method, self.kinds = method, self._kinds_for(method)
        self._pools_sigma, self._pools_kappa = method.sigma == "neighbourhood", kappa == "neighbourhood"
        known = [np.full(agents, np.nan if isinstance(each, str) else each) for each in (method.sigma, kappa)]
        self._widths = Widths(np.empty(0), np.empty(0), known[0], known[1], method.bound == "fourth-moment")

    @staticmethod
    def _kinds_for(method: Method) -> list[int]:
        if "neighbourhood" in (method.sigma, method.kappa):
            return INTERVALS
        if "kurtosis" in method.folds:
            return INTERVALS[:TAKEN]
        return INTERVALS[: KURTOSIS if "sd" in method.folds else SD]

    def summarize(self, tick: Tick) -> None:
        if tick.number >= len(self._widths.unit):
            self._tabulate(np.arange(2 * tick.number + 64, dtype=float))
        if self._pools_sigma or self._pools_kappa:
            pools, warmup = (self._pools_sigma, self._pools_kappa), self._method.warmup
            _pool_warm_up(
                self._widths, pools, warmup, tick.moments, tick.last_summaries, tick.links, tick.inbox
            )
        _summarize(len(self.kinds), self._widths, tick.moments, tick.summaries)

    def state(self) -> LiveState:
        return {"agent.sigma": self._widths.sigma, "agent.kappa": self._widths.kappa}

    def _tabulate(self, n: Floats) -> None:
        method = self._method
        with np.errstate(all="ignore"):
            unit = half_width(method.bound, method.delta, n)
            kurtosis = kurtosis_half_width(method.kurtosis_z, n)
        self._widths = self._widths._replace(
            unit=np.where(n > method.warmup, unit, np.inf),
            kurtosis=np.where(n > max(method.warmup, method.kurtosis_from), kurtosis, np.inf),
        )
