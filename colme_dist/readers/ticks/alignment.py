"""Readings to ticks × agents × quantities: by shared times, by each agent's own order, or in bins of time."""

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.readers import limits
from colme_dist.readers.kinds.spans import SPANNING
from colme_dist.readers.question import Question
from colme_dist.readers.table.distinct import repeat_often
from colme_dist.readers.ticks.bins import binned
from colme_dist.readers.ticks.readings import Readings
from colme_dist.readers.ticks.times import DAY
from colme_dist.scenario.data import Data
from colme_dist.scenario.readings import Kind
from colme_dist.wording import counted, quoted

_SPARSEST = 10  # shared times may make this many times more ticks than the fullest agent has rows
_VALUE = pl.col("value")
_KEY = ("agent", "time")


def lay_out(
    readings: Readings, kinds: list[Kind | None], data: Data, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """The readings, and each tick's time if the agents share one.

    In the rows, each quantity of an agent is an agent, but all of them keep one clock.
    """
    count = len(readings.quantities)
    rows = pl.DataFrame({"agent": readings.agent, "time": readings.time, "value": readings.value})
    rows = rows.with_columns(_VALUE.fill_nan(None))
    if data.every is None:
        rows = rows.with_columns(tick=_ranks(rows["time"]))
        if _has_repeats(rows, len(readings.agents) * count):
            rows = _settle_repeats(rows, readings, data.duplicates, notes)
    if data.every is not None or SPANNING.keys() & kinds:
        rows, times = binned(rows, readings, kinds, data.every, notes)
        return _grid(rows, readings), times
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
        fault = (
            f"In {readings.source}, agent {quoted(readings.agents[agent])} has two values{of} for the time "
            f"{readings.scale.show(time)}: {first:.15g} and {second:.15g} "
            f"({counted(len(clashes), 'such case')})."
        )
        if readings.scale.dated and _are_at_clock_change(clashes["time"].to_numpy()):
            why = "The clock seems to go back there, as daylight saving time ends."
            raise Question(f"{fault} {why}", duplicates=["keep"])
        ways = ["mean", "last", "keep"]
        raise Question(fault, time_column=..., agent_column=..., where=..., duplicates=ways)
    if extra := cells.select((_VALUE.list.len().cast(pl.Int64) - 1).clip(0).sum()).item():
        how = f"taking the {rule}" if len(clashes) else "with the same value"
        notes.append(f"Merged {counted(extra, 'reading')} into another of the same agent and time, {how}.")
    last = _VALUE.list.last()
    mean = pl.when(_VALUE.list.n_unique() > 1).then(_VALUE.list.sort().list.mean()).otherwise(last)
    merged = cells.with_columns(mean if rule == "mean" else last)
    return pl.concat([rows.filter(~repeated), merged.select(rows.columns)])


def _are_at_clock_change(times: Floats) -> bool:
    """Within one hour of a Sunday's night, and once a year at most."""
    days, hours = np.divmod(times // (DAY / 24), 24)
    is_yearly = (np.diff(np.unique(days)) > 300).all()
    return bool(is_yearly and (days % 7 == 3).all() and hours.max() < 4 and np.ptp(hours) == 0)


def _share_times(rows: pl.DataFrame) -> bool:
    """Whether the agents follow one clock, rather than meeting on a time now and then by chance."""
    tick, agent = rows["tick"].to_numpy(), rows["agent"].to_numpy()
    per_tick, per_agent = np.bincount(tick), np.bincount(agent)
    others = agent != per_agent.argmax()
    shared = np.count_nonzero((per_tick > 1)[tick] & others)
    return bool(2 * shared >= others.sum() and len(per_tick) <= _SPARSEST * per_agent.max())


def _grid(rows: pl.DataFrame, readings: Readings) -> Floats:
    tick = rows["tick"].to_numpy()
    ticks, agents, count = int(tick.max()) + 1, len(readings.agents), len(readings.quantities)
    limits.check_grid(readings.source, ticks, agents, count, len(rows))
    grid = np.full((ticks, agents * count), np.nan)
    grid[tick, rows["agent"].to_numpy()] = rows["value"].to_numpy()
    return grid.reshape(ticks, agents, count)
