"""Counters and readings on change, which both say what held between two times, to a mean for each tick."""

import numpy as np
import polars as pl

from colme_dist.arrays import Flags, Floats

Numbers = Floats | float
SPANNING = {
    "counter": "Each reading is a counter's use in a tick of {}. The step over a reset is a gap.",
    "on-change": "Each value holds until the next, and each reading is the mean over a tick of {}.",
}
LEAP, _ABSURD = 20, 1000  # times the usual step


def is_use(step: Numbers, total: Numbers, peak: Numbers, usual: Numbers) -> Flags:
    """Whether a counter's step up to `total` is use. A reset is not, nor the way back from a false one,
    nor a leap to another meter's total or to an error code.

    `peak` is the total before its last fall, and `usual` the size of its steps.
    """
    is_back = (total >= peak) & (total - step < peak)
    return np.asarray((step >= 0) & (step <= np.where(is_back, LEAP, _ABSURD) * usual))


def usual_rise(steps: Floats) -> float:
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if (steps > 0).any() else np.inf


def rates(times: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """A counter's times, and its use for each unit of time between one and the next."""
    times, totals = times[known := ~np.isnan(totals)], totals[known]
    steps = np.diff(totals)
    fell = np.maximum.accumulate(np.where(steps < 0, np.arange(len(steps)), -1))
    peak = np.where(fell < 0, np.inf, totals[fell])
    with np.errstate(all="ignore"):
        pauses = np.diff(times)
        usual = usual_rise(steps) * np.fmax(pauses / np.median(pauses) if len(pauses) else 1, 1)
        return times, np.where(is_use(steps, totals[1:], peak, usual), steps / pauses, np.nan)


def means_between(edges: Floats, times: Floats, levels: Floats) -> Floats:
    """Each level holds from its time to the next. A tick needs levels for half of its length."""
    if len(times) < 2:
        return np.full(len(edges) - 1, np.nan)
    cuts = np.union1d(edges, times.clip(edges[0], edges[-1]))
    level = np.r_[np.nan, levels, np.nan][np.searchsorted(times, cuts[:-1], side="right")]
    known = np.isfinite(level)
    tick, length = np.searchsorted(edges, cuts[:-1][known], side="right") - 1, np.diff(cuts)[known]
    covered = np.bincount(tick, length, len(edges) - 1)
    means = np.bincount(tick, level[known] * (length / covered[tick]), len(covered))
    return np.where(2 * covered >= np.diff(edges), means, np.nan)


def usual_step(spans: pl.DataFrame, per_second: float | None) -> float:
    """A counter's usual time between readings, or else what gives an agent about a tick for each change."""
    gaps = spans.select("kind", gap=pl.col("time").diff().over("agent")).filter(pl.col("gap") > 0)
    if len(counted := gaps.filter(kind="counter")["gap"].to_numpy()):
        step = float(np.quantile(counted, 0.5, method="lower"))
        sizes = (size * per_second for size in (60, 1) if per_second and step >= 10 * size * per_second)
        return round(step / size) * size if (size := next(sizes, 0)) else step
    span = float(np.ptp(spans["time"].to_numpy()))
    return span / round(span / gaps["gap"].to_numpy().mean()) if len(gaps) else span or 1.0
