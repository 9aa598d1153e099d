"""Which columns tell the time, and which only count rows."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.question import Question
from colme_dist.readers.spellings import TIMES, CellKind
from colme_dist.readers.table.columns import EPOCHS, Column, combinations, epoch_unit, is_epoch, numeric
from colme_dist.wording import quoted

_CONVINCING = 20  # rows; readings do not rise evenly for this long


def find_time(free: list[Column], has_value: bool) -> list[Column]:
    """The time columns, or none if the order of the rows is all there is."""
    calendar = _calendar(free, list(names.CALENDAR), at_least=3)  # in which Tag is a day, and no device
    free = [column for column in free if column.words == "id" or not column.is_named(names.DEVICE)]
    numbers = numeric(free)
    if len(numbers) == 1 and not has_value and not _is_surely_time(numbers[0]):
        numbers = []  # that one is the reading
    dated = [column for column in free if column.kind in TIMES]
    dated += [column for column in numbers if _is_timely(column) and _is_dated(column)]
    if dated:
        return _best_dated(dated, free)
    if calendar and numbers:
        return calendar
    for column in free:
        if column.kind is CellKind.TEXT and column.is_named(names.TIME):
            raise InputError(
                f"In {column.source}, {column} holds unreadable times such as {quoted(column.sample[0])}. "
                "Write them as 2024-01-31 13:00:00, or give --time-column none to take the rows in order."
            )
    clues = (
        lambda column: column.is_named(names.TIME),
        lambda column: _is_dated_by_size(column) and _runs_on(column),
        lambda column: column.is_named(names.MAYBE_TIME) and (_is_dated(column) or _is_clocklike(column)),
        is_counter,
        lambda column: column.number == 1 and _is_axis(column, numbers[1:2]),
    )
    found = next(([column] for clue in clues for column in numbers if clue(column)), [])
    month = _calendar(numbers, ["year", "month"], at_least=2)
    return month if found and found[0] in month and is_month(month) else found


def is_month(time: Sequence[Column]) -> bool:
    """Whether these are a year and its month, neither of which tells the time alone."""
    is_pair = len(time) == 2 and time[0].is_named(names.CALENDAR["year"]) and time[1].is_named(names.PERIOD)
    return is_pair and time[1].is_named(names.CALENDAR["month"]) and set(time[1].floats()) <= {*range(1, 13)}


def is_counter(column: Column) -> bool:
    """Whether a column numbers the rows."""
    named = column.is_named(names.COUNTER) and column.has_header
    if not column.is_whole or not (named or column.rows >= _CONVINCING):
        return False
    if len(set(column.sample)) < len(column.sample) or column.distinct < column.cells.count():
        return False
    if named:
        return True
    numbers = column.floats()  # none, if each has its unit
    counts = column.distinct == column.rows == len(numbers) and np.ptp(numbers) == column.rows - 1
    return counts and not column.has_siblings


def counts_on(column: Column) -> bool:
    """Whether a column goes up in ones but for the odd jump, as a counter does that skips or restarts."""
    if not column.is_whole or not (column.is_named(names.COUNTER) or column.rows >= _CONVINCING):
        return False
    steps = np.diff(column.floats()[:1000])
    least = max(0.8 * len(steps), 0 if column.has_header else 2)
    return bool(max(np.sum(steps == 1), np.sum(steps == -1)) > least) and not column.has_siblings


def tells_time(column: Column) -> bool:
    """Whether a column of numbers beside the time in use is a time too, and so no reading."""
    # Short names such as mm and min are also units and statistics.
    is_spelled_out = len(column.words) > 3 or column.words == "day"
    is_part = is_spelled_out and column.is_named(*names.CALENDAR.values())
    is_named = is_part or column.is_named(names.TIME, names.DAY_OF_YEAR)
    return is_named or (_is_timely(column) and _is_dated(column))


def may_tell_time(column: Column) -> bool:
    """Whether a column looks like times by itself, and not as a mere counter does."""
    if column.kind is not CellKind.NUMBER:
        return column.kind in TIMES
    return is_named_as_time(column) or _is_dated_by_size(column)


def is_named_as_time(column: Column) -> bool:
    return tells_time(column) or column.is_named(names.MAYBE_TIME)


def refuse_several_clocks(columns: list[Column], time: list[Column], values: list[Column]) -> None:
    """Some exports put a time column of its own before each agent's."""
    for column in columns[values[0].number : values[-1].number - 1]:
        is_time = column.kind in TIMES or (column.kind is CellKind.NUMBER and tells_time(column))
        if is_time and time and column not in time and not column.text().equals(time[0].text()):
            fault = f"In {column.source}, {time[0]} and {column} hold different times."
            raise Question(fault, "Else save each agent as a file of its own.", time_column=[time[0].key])


def _is_surely_time(column: Column) -> bool:
    return column.is_named(names.TIME) or epoch_unit(column.floats()) not in (None, "seconds")


def _is_timely(column: Column) -> bool:
    return column.is_named(names.TIME) or names.TIME_WORD.search(column.words) is not None


def _is_dated(column: Column) -> bool:
    return column.is_compact_date or epoch_unit(column.floats()) is not None


def _is_dated_by_size(column: Column) -> bool:
    """Where no name says so, most cells must be times. Among ids, the odd 15842e14 is one by chance."""
    if column.is_named(names.DEVICE) or (column.number > 1 and column.name and not column.is_compact_date):
        return False
    unit = epoch_unit(numbers := column.floats())
    dated = is_epoch(numbers / EPOCHS[unit]).sum() if unit else 0
    return column.is_compact_date or bool(2 * dated > column.cells.count())


def _runs_on(column: Column) -> bool:
    """Whether numbers of a time's size are times, rather than long ids that recur."""
    return 2 * column.distinct > column.rows or _is_clocklike(column)


def _is_clocklike(column: Column) -> bool:
    """Whether the numbers rise, be the rows sorted by time or by agent, or else lie on an even grid."""
    steps = np.diff(column.floats())
    if ((steps > 0).any() and (steps > 0).sum() >= 4 * (steps < 0).sum()) or _counts_from_start(column):
        return True
    times, counts = np.unique(column.floats(), return_counts=True)
    if len(times) < _CONVINCING or counts.max() > 1.5 * np.median(counts):  # readings crowd in the middle
        return False
    return bool(np.isclose(np.diff(times), np.median(np.diff(times))).mean() > 0.9)


def _counts_from_start(column: Column) -> bool:
    numbers = np.unique(column.floats())
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_axis(column: Column, beside: list[Column]) -> bool:
    """A first column that rises throughout, unless its neighbour does too, as meters do."""

    def climbs(other: Column) -> bool:
        return len(numbers := other.floats()) > 0 and bool((np.diff(numbers) > 0).all())

    if not climbs(column) or any(map(climbs, beside)) or column.cells.has_nulls():
        return False
    return column.rows >= _CONVINCING or (column.rows > 3 and column.is_whole and _counts_from_start(column))


def _best_dated(dated: list[Column], free: list[Column]) -> list[Column]:
    options = list({tuple(option): option for option in (completed(c, free) for c in dated)}.values())
    if len(options) == 1:
        return options[0]
    counts = [combinations(*option) for option in options]

    def merit(i: int) -> tuple[bool, bool, bool]:
        first = options[i][0]
        is_full = len(options[i]) > 1 or first.kind in (CellKind.STAMP, CellKind.NUMBER)
        return counts[i] > 1, is_full, first.is_named(names.TIME)

    top = max(map(merit, range(len(options))))
    best, *rivals = [i for i in range(len(options)) if merit(i) == top]
    if any(not counts[i] == counts[best] == combinations(*options[i], *options[best]) for i in rivals):
        keys = [options[i][0].key for i in [best, *rivals]]
        raise Question(f"{dated[0].source} has several columns of times.", time_column=keys)
    return options[best]


def completed(column: Column, free: list[Column]) -> list[Column]:
    """A date with its time of day, or the reverse, where they stand in two columns."""
    near = sorted((c for c in free if c is not column), key=lambda c: abs(c.number - column.number - 0.1))
    if column.kind is CellKind.CLOCK:
        return [*[other for other in near if is_day(other)][:1], column]
    if not is_day(column):
        return [column]
    clocks = [other for other in near if other.kind is CellKind.CLOCK][:1]
    numbers = [other for other in numeric(free) if other is not column]
    hhmm = [other for other in numbers if other.words in ("time", "hhmm") and not _is_dated(other)]
    hours = _calendar(numbers, ["hour", "minute", "second"], at_least=1)
    # A time of day that cannot be read is to be refused, not passed over.
    unread = [
        other for other in near if other.kind is CellKind.TEXT and re.match("time(?! ?zone)", other.words)
    ]
    return [column, *(clocks or hours or hhmm[:1] or unread[:1])]


def is_day(column: Column) -> bool:
    if column.kind is CellKind.NUMBER:
        return all(len(cell) == 8 for cell in column.sample) and column.is_compact_date
    at_midnight = all(re.search(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$", cell) for cell in column.sample)
    return column.kind is CellKind.DATE or (column.kind is CellKind.STAMP and at_midnight)


def is_daily(column: Column) -> bool:
    """Whether the first few times each lie on a day of their own, whatever their hour and spelling."""
    times = column.text().head(20_000).drop_nulls().unique(maintain_order=True).head(200)
    if column.kind is CellKind.STAMP:
        return times.str.replace(r"\d?\d:\d\d.*", "").n_unique() == len(times) > 1
    numbers = np.unique(times.cast(pl.Float64, strict=False).drop_nulls().to_numpy())
    unit = epoch_unit(numbers)
    hours = np.diff(numbers) / EPOCHS[unit] / 3600 if unit else np.empty(0)
    return len(hours) > 0 and 23 <= hours.min() <= 25  # summer time moves midnight


def _calendar(numbers: list[Column], parts: list[str], at_least: int) -> list[Column]:
    """Columns named after these parts of a time, from the largest on."""
    found: list[Column] = []
    for part in parts:
        match = [c for c in numbers if c.is_named(names.CALENDAR[part]) and c.is_whole and c not in found]
        if not match:
            break
        found.append(match[0])
    return found if len(found) >= at_least else []
