"""The time of each row, from one column or several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.roles.time_columns import is_month
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table import Table
from colme_dist.readers.table.columns import EPOCHS, Column, epoch_unit, is_epoch
from colme_dist.readers.ticks.dates import read_clocks, read_dates
from colme_dist.readers.ticks.numbers import read_numbers
from colme_dist.scenario.data import Data

MICROSECONDS = 1e6  # in a second; a float holds whole microseconds exactly until the year 2255
DAY = 86_400 * MICROSECONDS
_SERIAL_1970 = 25_569  # in the days that spreadsheets count
_LATEST = 1e21  # no clock counts so far, even in nanoseconds
_PER_SECOND = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "millis": 1e3, "min": 1 / 60, "h": 1 / 3600}


@dataclass(frozen=True)
class Scale:
    """What the numbers that stand for times mean."""

    per_second: float | None = None  # None for ticks, row numbers and unknown units
    dated: bool = False

    def show(self, time: float) -> str:
        if self.dated and -6e16 < time < 2.5e17:
            return (datetime(1970, 1, 1) + timedelta(microseconds=time)).isoformat(" ")
        if self.per_second == MICROSECONDS and abs(time) < 1e17:
            return str(timedelta(microseconds=time))
        return f"{time:.15g}"


DATED = Scale(MICROSECONDS, dated=True)
Times = tuple[Floats, Scale, str]  # NaN where unreadable; the text says how they were read


def read_times(table: Table, columns: Sequence[Column], agents: NDArray[np.int32], data: Data) -> Times:
    """`agents` tells whose each row is, which matters where only the order of the rows gives the time."""
    if not columns:
        rows = pl.DataFrame({"agent": agents}).select(pl.int_range(pl.len()).over("agent"))
        return _floats(rows.to_series()), Scale(), ""
    column = columns[0]
    if len(columns) == 1:
        if column.cells.dtype.is_temporal():
            return _floats(column.cells.dt.epoch("us")), DATED, ""
        if column.kind is CellKind.CLOCK:
            return _across_midnight(_floats(read_clocks(column.cells)), agents, table)
        if column.kind is CellKind.NUMBER and not column.is_compact_date:
            return _numeric(table, column, data)
    times, how = read_dates(_joined(columns), data.date_order, table.source)
    return _floats(times) - _named_offset(columns), DATED, how


def _floats(cells: pl.Series) -> Floats:
    return cells.cast(pl.Float64).to_numpy()


def _named_offset(columns: Sequence[Column]) -> float:
    """The offset in a name such as `Date Time, GMT-04:00`, unless the cells have their own."""
    named = re.search(r"(?:GMT|UTC) ?([-+])(\d\d?):?(\d\d)?", columns[-1].name)
    if not named or any(re.search(r":.*[-+Z]", cell) for cell in columns[-1].sample):
        return 0
    return int(f"{named[1]}1") * (int(named[2]) * 60 + int(named[3] or 0)) * 60 * MICROSECONDS


def _joined(columns: Sequence[Column]) -> pl.Series:
    """One text from a date and a time, or from a year, a month, a day and so on."""
    if len(columns) == 1 and isinstance(columns[0].cells.dtype, pl.Categorical):
        return columns[0].cells
    cells = [column.text() for column in columns]
    if is_month(columns):
        cells.append(pl.Series(["1"]))
    if len(cells) >= 3 and columns[0].kind is CellKind.NUMBER and not columns[0].is_compact_date:
        year = cells[0].zip_with(cells[0].str.len_chars() > 2, "20" + cells[0].str.zfill(2))
        cells = [year + "-" + cells[1] + "-" + cells[2], *cells[3:]]
    date, *clock = cells
    if not clock:
        return date
    if columns[0].kind is CellKind.STAMP:  # a spreadsheet adds midnight to a date
        date = date.str.replace(r"[ T](0?0:00|12:00).*", "")
    if len(clock) == 1 and columns[-1].kind is CellKind.NUMBER:
        if columns[-1].is_named(names.CALENDAR["hour"]):
            return date + " " + clock[0] + ":00"
        digits = 6 if (clock[0].str.len_chars() > 5).any() else 4
        padded = clock[0].str.zfill(digits)
        clock = [padded.str.replace(r"^(\d\d)(\d\d)(\d\d)?$", "$1:$2:$3").str.strip_chars(":")]
    return date + " " + pl.select(pl.concat_str(clock, separator=":")).to_series()


def _numeric(table: Table, column: Column, data: Data) -> Times:
    numbers = read_numbers(table, [column], Data(decimal=data.decimal)).values[0]
    numbers[(numbers > _LATEST) | (numbers < -_LATEST)] = np.nan
    known = numbers[~np.isnan(numbers)]
    if unit := epoch_unit(known):
        times = numbers * (MICROSECONDS / EPOCHS[unit])
        units = [unit]
        for other, size in EPOCHS.items():  # devices in one file may each have their own unit
            if other != unit and (rows := is_epoch(numbers / size)).any():
                times[rows] = numbers[rows] * (MICROSECONDS / size)
                units.append(other)
        return np.round(times), DATED, f"{' or '.join(units)} since 1970"
    in_days = len(known) and known.min() > 30_000 and known.max() < 60_000
    if in_days and re.search("date|datum|stamp", column.words):
        return np.round((numbers - _SERIAL_1970) * 86_400) * MICROSECONDS, DATED, "spreadsheet days"
    named = (column.unit or column.words).lower().rpartition(" ")[2]
    return numbers, Scale(_PER_SECOND.get(named)), ""


def _across_midnight(clocks: Floats, agents: NDArray[np.int32], table: Table) -> Times:
    """Times of day with no date. A log that runs steadily through midnight goes on into the next day."""
    if (clocks > DAY).any():
        return clocks, Scale(MICROSECONDS), "elapsed times"
    rows = pl.DataFrame({"agent": agents, "clock": clocks}).fill_nan(None)
    step = pl.col("clock").forward_fill().diff().fill_null(0)
    days = (step < -DAY / 2).cast(pl.Int64) - (step > DAY / 2).cast(pl.Int64)
    rows = rows.with_columns(step=(step + days * DAY).over("agent"), days=days.cum_sum().over("agent"))
    if not rows["days"].abs().sum():
        return clocks, Scale(MICROSECONDS), "times of day"
    if (rows["step"] >= 0).all() or (rows["step"] <= 0).all():
        return clocks + rows["days"].to_numpy() * DAY, Scale(MICROSECONDS), "times of day, past midnight"
    if (rows["step"] >= 0).mean() > 0.9:  # type: ignore[operator]
        raise InputError(
            f"{table.source} has times of day with no date, and its rows do not show when a day ends. "
            "Add the dates, or give --time-column none to take the rows in their order."
        )
    return clocks, Scale(MICROSECONDS), "times of one day"
