"""Ticks of one length: those of --every, and those that counters and readings on change need."""

import re

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.readers import limits
from colme_dist.readers.kinds.spans import SPANNING, means_between, rates, usual_step
from colme_dist.readers.question import Question
from colme_dist.readers.ticks.readings import Readings
from colme_dist.scenario.readings import Kind
from colme_dist.wording import counted, duration, flag, listed

_SECONDS = {
    "ms|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1,
    "m|mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86_400,
    "w|weeks?": 604_800,
}
_FAR, _YEAR = 20, 3.2e7  # times the span of most readings; seconds


def _interval(every: str) -> tuple[float, float | None]:
    """The number in an interval such as `15min`, and the seconds in its unit if it has one."""
    match = re.fullmatch(r"\s*([0-9]{0,15}\.?[0-9]{1,15})?\s*([a-z]*)\s*", every.lower())
    if match and any(match.groups()) and (number := float(match[1] or 1)) > 0 and not every.endswith("M"):
        unit = next((size for names, size in _SECONDS.items() if re.fullmatch(names, match[2])), None)
        if unit or not match[2]:
            return number, unit
    raise InputError(f"{flag('every', every)} is not an interval. Give one such as 30s, 15min, 1h or 1d.")


def binned(
    rows: pl.DataFrame, readings: Readings, kinds: list[Kind | None], every: str | None, notes: list[str]
) -> tuple[pl.DataFrame, Floats]:
    """A row for each agent and tick with a reading, and the ticks' times."""
    kind = pl.lit(pl.Series([each or "level" for each in kinds])).gather(pl.col("agent") % len(kinds))
    spans = rows.filter(kind.is_in(SPANNING)).with_columns(kind=kind)
    spans = spans.sort("agent", "time", maintain_order=True)
    # So that sums do not depend on the order of rows.
    rows = rows.filter(~kind.is_in(SPANNING)).drop_nulls("value").sort("agent", "time", "value")
    times = np.r_[rows["time"].to_numpy(), spans["time"].to_numpy()]
    step = _given_step(every, readings) if every else usual_step(spans, readings.scale.per_second)
    _refuse_stray_times(times, step, readings)
    origin = 0.0 if every else times.min()
    bins = np.floor((times - origin) / step + 1e-9)  # 0.3 / 0.1 falls just short of 3
    first, count = bins.min(), bins.max() - bins.min() + 1
    if not count <= len(times) + limits.MAX_EMPTY_TICKS:
        raise InputError(
            f"The times in {readings.source} run from {readings.scale.show(times.min())} to "
            f"{readings.scale.show(times.max())}, which would make {count:,.0f} ticks, nearly all empty. "
            "Give a longer --every, or remove the stray times."
        )
    edges = origin + (first + np.arange(count + 1)) * step
    rows = rows.select("agent", "value", tick=(bins[: len(rows)] - first).astype(np.int64))
    starts = np.flatnonzero(np.diff(rows["tick"], prepend=-1) | np.diff(rows["agent"], prepend=-1))
    means = np.add.reduceat(rows["value"].to_numpy(), starts) / np.diff(starts, append=len(rows))
    length = every or (duration(step / per) if (per := readings.scale.per_second) else f"{step:.6g}")
    notes += [f"Averaged {counted(len(rows), 'reading')} in bins of {length}."] * bool(len(rows))
    notes += [SPANNING[each].format(length) for each in SPANNING if each in kinds]
    limits.check_grid(readings.source, int(count), len(readings.agents), len(kinds), len(times))
    rows = pl.concat([rows[starts].with_columns(value=means), *_spanned(spans, edges, times.max())])
    if rows.is_empty():
        raise InputError(f"No agent of {readings.source} has readings that span half a tick of {length}.")
    return rows, edges[: int(rows["tick"].to_numpy().max()) + 1]


def _spanned(spans: pl.DataFrame, edges: Floats, end: float) -> list[pl.DataFrame]:
    found = []
    for (agent, kind), its in spans.partition_by("agent", "kind", as_dict=True).items():
        times, levels = its["time"].to_numpy(), its["value"].to_numpy()
        if kind == "counter":
            times, levels = rates(times, levels)
            levels = levels * (edges[1] - edges[0])
        else:
            times = np.r_[times, end]
        ticks = np.flatnonzero(~np.isnan(means := means_between(edges, times, levels)))
        agents = np.full(len(ticks), agent, np.int32)
        found.append(pl.DataFrame({"agent": agents, "value": means[ticks], "tick": ticks}))
    return found


def _given_step(every: str, readings: Readings) -> float:
    number, unit = _interval(every)
    per_second = readings.scale.per_second
    if unit and not per_second:
        raise InputError(
            f"The times in {readings.source} are plain numbers, so {flag('every', every)} cannot be measured "
            "in them. Give --every a number in their unit, or name the dates with --time-column."
        )
    if not unit and readings.scale.dated:
        examples = f"{number:g}s, {number:g}min or {number:g}h"
        raise InputError(f"{flag('every', every)} needs a unit, as in {examples}.")
    return number * (unit or 0) * (per_second or 0) or number


def _refuse_stray_times(times: Floats, step: float, readings: Readings) -> None:
    """As a clock gives before it is set."""
    early, late = np.quantile(times, [0.2, 0.8], method="nearest")
    reach = max(_FAR * max(late - early, step), _YEAR * (readings.scale.per_second or 0))
    strays = np.unique(times[(times < early - reach) | (times > late + reach)])
    if readings.scale.dated and len(strays):
        shown = list(map(readings.scale.show, strays[:100]))
        fault = f"{readings.source} has stray times, far from the others: {listed(shown, 3)}."
        year = f"*{shown[0][:4]}*" if strays[0] else 0
        raise Question(fault, "Else mend or remove those rows.", where=[f"{readings.keys[1]}!={year}"])
