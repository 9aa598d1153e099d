"""Readings to ticks × agents × quantities: by shared times, by each agent's own order, or in bins of time."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from colme_dist.errors import InputError
from colme_dist.readers import limits
from colme_dist.readers.table.distinct import repeat_often
from colme_dist.readers.ticks.readings import Readings
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, flag, quoted

Floats = NDArray[np.float64]

_SECONDS = {
    "ms|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1,
    "m|mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86_400,
    "w|weeks?": 604_800,
}
_SPARSEST = 10  # shared times may make this many times more ticks than the fullest agent has rows
_VALUE = pl.col("value")
_KEY = ("agent", "time")


def lay_out(readings: Readings, data: Data, notes: list[str]) -> tuple[Floats, Floats | None]:
    """The readings, and each tick's time if the agents share one.

    In the rows, each quantity of an agent is an agent, but all of them keep one clock.
    """
    count = len(readings.quantities)
    rows = pl.DataFrame({"agent": readings.agent, "time": readings.time, "value": readings.value})
    rows = rows.with_columns(_VALUE.fill_nan(None))
    if data.every is not None:
        return _binned(rows, readings, data.every, notes)
    rows = rows.with_columns(tick=_ranks(rows["time"]))
    if _has_repeats(rows, len(readings.agents) * count):
        rows = _settle_repeats(rows, readings, data.duplicates, notes)
    device = pl.col("agent") // count
    if _share_times(rows if count == 1 else rows.select("tick", device).unique()):
        times = np.empty(len(grid := _grid(rows, readings)))
        times[rows["tick"].to_numpy()] = rows["time"].to_numpy()
        return grid, times
    notes.append(
        "The agents do not share times, so each one's readings are taken in time order, one a tick. "
        "--every aligns them by the clock instead."
    )
    rows = rows.drop_nulls("value")
    if count > 1:
        return _grid(rows.with_columns(pl.col("tick").rank("dense").over(device) - 1), readings), None
    if not rows["tick"].is_sorted():
        rows = rows.sort("tick")
    return _grid(rows.with_columns(tick=pl.int_range(pl.len()).over("agent")), readings), None


def interval(every: str) -> tuple[float, float | None]:
    """The number in an interval such as `15min`, and the seconds in its unit if it has one."""
    match = re.fullmatch(r"\s*([0-9]{0,15}\.?[0-9]{1,15})?\s*([a-z]*)\s*", every.lower())
    if match and any(match.groups()) and (number := float(match[1] or 1)) > 0 and not every.endswith("M"):
        unit = next((size for names, size in _SECONDS.items() if re.fullmatch(names, match[2])), None)
        if unit or not match[2]:
            return number, unit
    raise InputError(f"{flag('every', every)} is not an interval. Give one such as 30s, 15min, 1h or 1d.")


def _ranks(times: pl.Series) -> pl.Series:
    """Each time's place among the different times, from 0."""
    if not repeat_often(times):
        return times.rank("dense").cast(pl.Int64) - 1
    distinct = times.unique().sort()
    return times.replace_strict(distinct, pl.int_range(len(distinct), eager=True))


def _has_repeats(rows: pl.DataFrame, agents: int) -> bool:
    tick = rows["tick"].to_numpy()
    shared = (np.bincount(tick) > 1)[tick]  # spares sorting the rows that have a time to themselves
    cells = np.sort((tick * agents + rows["agent"].to_numpy())[shared])
    return bool((cells[1:] == cells[:-1]).any())


def _settle_repeats(
    rows: pl.DataFrame, readings: Readings, rule: str | None, notes: list[str]
) -> pl.DataFrame:
    """One row for each agent and tick, where some agent has several for one time."""
    if rule == "keep":
        turn = pl.int_range(pl.len()).over(_KEY)
        notes.append("Readings that share an agent and a time take a tick each, in the order of the rows.")
        return rows.with_columns(tick=pl.struct("time", turn).rank("dense").cast(pl.Int64) - 1)
    repeated = rows.select(pl.struct(_KEY).is_duplicated()).to_series()
    cells = rows.filter(repeated).group_by(*_KEY, "tick").agg(_VALUE.drop_nulls()).sort(_KEY)
    clashes = cells.filter(_VALUE.list.n_unique() > 1)
    if len(clashes) and rule is None:
        agent, time, _, values = clashes.row(0)
        agent, place = divmod(agent, len(readings.quantities))
        of = f" of {quoted(readings.quantities[place])}" if readings.quantities[1:] else ""
        first, second, *_ = dict.fromkeys(values)
        advice = readings.advice_on_repeats or (
            "If they are from different sensors, give --agent-column or --where; if the time is wrong, "
            "--time-column. Otherwise give --duplicates mean, --duplicates last, or --duplicates keep for a "
            "tick each."
        )
        raise InputError(
            f"In {readings.source}, agent {quoted(readings.agents[agent])} has two values{of} for the time "
            f"{readings.scale.show(time)}: {first:.15g} and {second:.15g} "
            f"({counted(len(clashes), 'such case')}). {advice}"
        )
    if extra := cells.select((_VALUE.list.len().cast(pl.Int64) - 1).clip(0).sum()).item():
        how = f"taking the {rule}" if len(clashes) else "with the same value"
        notes.append(f"Merged {counted(extra, 'reading')} into another of the same agent and time, {how}.")
    mean = (
        pl.when(_VALUE.list.n_unique() > 1).then(_VALUE.list.sort().list.mean()).otherwise(_VALUE.list.last())
    )
    merged = cells.with_columns(mean if rule == "mean" else _VALUE.list.last())
    return pl.concat([rows.filter(~repeated), merged.select(rows.columns)])


def _share_times(rows: pl.DataFrame) -> bool:
    """Whether the agents follow one clock, rather than meeting on a time now and then by chance."""
    tick, agent = rows["tick"].to_numpy(), rows["agent"].to_numpy()
    per_tick, per_agent = np.bincount(tick), np.bincount(agent)
    others = agent != per_agent.argmax()
    shared = np.count_nonzero((per_tick > 1)[tick] & others)
    return bool(2 * shared >= others.sum() and len(per_tick) <= _SPARSEST * per_agent.max())


def _binned(rows: pl.DataFrame, readings: Readings, every: str, notes: list[str]) -> tuple[Floats, Floats]:
    number, unit = interval(every)
    per_second = readings.scale.per_second
    if unit and not per_second:
        raise InputError(
            f"The times in {readings.source} are plain numbers, so {flag('every', every)} cannot be measured "
            "in them. Give --every a number in their unit, or name the dates with --time-column."
        )
    if not unit and readings.scale.dated:
        raise InputError(
            f"{flag('every', every)} needs a unit, as in {number:g}s, {number:g}min or {number:g}h."
        )
    step = number * (unit or 0) * (per_second or 0) or number
    rows = rows.drop_nulls("value").sort(*_KEY, "value")  # so that sums do not depend on the order of rows
    times = rows["time"].to_numpy()
    bins = np.floor(times / step + 1e-9)  # 0.3 / 0.1 falls just short of 3
    count = bins.max() - bins.min() + 1
    if not count <= len(rows) + limits.MAX_EMPTY_TICKS:
        first, last = readings.scale.show(times.min()), readings.scale.show(times.max())
        raise InputError(
            f"The times in {readings.source} run from {first} to {last}, so {flag('every', every)} would "
            f"make {count:,.0f} ticks, nearly all empty. Give a longer --every, or remove the stray times."
        )
    rows = rows.with_columns(tick=(bins - bins.min()).astype(np.int64))
    starts = np.flatnonzero(np.diff(rows["tick"], prepend=-1) | np.diff(rows["agent"], prepend=-1))
    means = np.add.reduceat(rows["value"].to_numpy(), starts) / np.diff(starts, append=len(rows))
    notes.append(f"Averaged {counted(len(rows), 'reading')} in bins of {every}.")
    return _grid(rows[starts].with_columns(value=means), readings), (bins.min() + np.arange(count)) * step


def _grid(rows: pl.DataFrame, readings: Readings) -> Floats:
    tick = rows["tick"].to_numpy()
    ticks, agents = int(tick.max()) + 1, len(readings.agents)
    if ticks * agents * (count := len(readings.quantities)) > (most := limits.most_cells(len(rows))):
        raise InputError(
            f"{readings.source} would make {ticks:,} ticks of {agents:,} agents, over the limit of "
            f"{most:,} cells for {counted(len(rows), 'reading')}. "
            "Give a long --every for fewer ticks, or check --agent-column."
        )
    grid = np.full((ticks, agents * count), np.nan)
    grid[tick, rows["agent"].to_numpy()] = rows["value"].to_numpy()
    return grid.reshape(ticks, agents, count)
