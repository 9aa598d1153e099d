"""Tables in which times run across: a row for each agent, or for each agent and day."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Literal

import numpy as np

from colme_dist.readers import names
from colme_dist.readers.question import Question
from colme_dist.readers.roles.agent_column import id_rank, names_each_row
from colme_dist.readers.roles.time_columns import is_daily, is_day, is_named_as_time, may_tell_time
from colme_dist.readers.spellings import MONTHS, TIMES, WEEKDAYS, CellKind, as_float, kind_of
from colme_dist.readers.table.columns import Column, numeric, without
from colme_dist.wording import listed

PER_DAY = (24, 25, 48, 49, 50, 96, 97, 100, 144, 288, 1440)  # with those of the day that summer time ends
_PER_PERIOD = (7, 12, 28, 29, 30, 31, 52, 53, 365, 366)  # of a week, a month or a year
_CLOCK = re.compile(r"(?<![\d:])[0-2]?\d(?:[:h][0-5]\d(?::00)?(?![\d:])| ?[ap]\.?m\b)", re.I)
_TIME_STEM = re.compile(
    r"\b(?:hh?|hrs?|he|hours?|half|stunde|uhr|heure|hora|uur|q|qh|min|minutes?|sp|int|interval|period|slot"
    r"|time|tick|step|d|day|wk?|week|month|y|yr|year)\b"
)
_A_TIME = "a time"  # in place of the stem of a name such as 00:30
_BLANK_STEM = re.compile(r"|t|v|x|col|column|val|value|reading|sample|obs")


def _groups(columns: list[Column]) -> dict[str, list[Column]]:
    groups: dict[str, list[Column]] = defaultdict(list)
    has_clocks = any(kind_of(column.name) is CellKind.CLOCK for column in columns)
    for column in columns:
        if column.kind in (CellKind.NUMBER, CellKind.EMPTY) and (stem := _stem(column.name)) is not None:
            groups[_A_TIME if has_clocks and not stem else stem].append(column)  # 1 AM goes with 1:30 AM
    return groups


def time_slots(columns: list[Column]) -> list[Column]:
    """The largest group of columns whose names are times, or differ only in their numbers."""
    if run := _calendar_run(columns):
        return run

    def merit(group: list[Column]) -> tuple[bool, bool, int]:
        """Quality codes or flags may stand between the readings."""
        return not group[0].is_named(names.REMARK), bool(numeric(group)), len(group)

    slots = max(_groups(columns).values(), key=merit, default=[])
    numbers = sum(not column.is_named(names.REMARK) for column in numeric(columns))
    is_dated = len(slots) > 1 and kind_of(slots[0].name) in TIMES
    return slots if is_dated or len(slots) >= max(3, numbers / 4) else []


def _calendar_run(columns: list[Column]) -> list[Column]:
    """Columns named after a run of months or weekdays. By itself, May or Mo could be anyone."""
    others = (names.PERIOD, names.SUMMARY, names.REMARK, names.DEVICE, names.TIME)
    numbers = [c for c in columns if c.kind in (CellKind.NUMBER, CellKind.EMPTY) and not c.is_named(*others)]
    for calendar, fewest in ((MONTHS, 3), *((week, 5) for week in WEEKDAYS)):
        found = {each: place for each in numbers if (place := _place_of(each.name, calendar))}
        places, last = set(found.values()), max(calendar.values())
        is_run = sum(place % last + 1 not in places for place in places) <= 1
        if is_run and len(places) >= fewest and 2 * len(found) > len(numbers):
            titles = [each.name for each in found]
            is_alphabetical = titles == sorted(titles) and len(places) == len(found)  # as a pivot table is
            return sorted(found, key=found.__getitem__) if is_alphabetical else list(found)
    return []


def _place_of(name: str, calendar: dict[str, int]) -> int | None:
    return next((calendar[start] for size in (4, 3, 2) if (start := name[:size].lower()) in calendar), None)


def _stem(name: str) -> str | None:
    if kind_of(name) in TIMES:
        return _A_TIME
    if name.lower() in ("midnight", "noon"):
        return ""
    stem = re.sub(r"\d+ ?(?:[ap] ?m\b|st\b|nd\b|rd\b|th\b)?", " ", names.words(name))
    return " ".join(stem.split()) if re.search(r"\d", name) else None


def refuse_times_across(free: list[Column], time: list[Column], agent: Column | None) -> None:
    """Stop where the columns may be times, since taking them for agents would go unnoticed."""
    if not (slots := time_slots([*time, *free]) or _lettered(free)):
        return
    stem, source, shown = _stem(slots[0].name) or "", slots[0].source, listed(map(str, slots), 3)
    rest, time = without(free, slots), without(time, slots)
    if (row := _row_span(time, len(slots))) is None:
        return
    are_clocks = all(_CLOCK.search(column.name) for column in slots[1:-1] or slots)
    if stem == _A_TIME or are_clocks or (len(slots) >= 7 and _calendar_run(slots)):
        raise Question(f"{source} has a column for each time ({shown}).", transpose=[True])
    if names.DEVICE.fullmatch(stem) or names.PLACE.fullmatch(stem):
        return

    is_timely = bool(_TIME_STEM.search(stem) or _calendar_run(slots))
    has_device = agent is not None or any(map(id_rank, rest))
    keys = [each for each in rest if id_rank(each) or names_each_row(each)] + ([agent] if agent else [])
    has_agents = any(each.distinct > 1 for each in keys)
    if row == "a period":
        fills_it = bool(_BLANK_STEM.fullmatch(stem)) and len(slots) in _PER_PERIOD and _count_up(slots)
        is_likely = fills_it or (is_timely and len(slots) > 4)
    elif row == "a day":
        fills_it = len(slots) in PER_DAY and (has_device or _count_up(slots))
        is_likely = fills_it or (len(slots) > 5 and (is_timely or (not stem and _are_hours(slots))))
    else:
        has_ids, is_broad = any(map(names_each_row, time)), len(slots) > slots[0].rows
        has_ids |= any(each.number == 1 and each.is_whole and each.distinct == each.rows for each in rest)
        is_blank = bool(_BLANK_STEM.fullmatch(stem))
        hints = is_blank + has_ids + is_broad + 2 * (len(slots) in PER_DAY)
        is_likely = is_timely or has_agents or (hints > 1 and _count_up(slots))
    if is_likely:
        fault = f"In {source}, each row seems to be {row}, with times running across ({shown})."
        raise Question(fault, transpose=[True], wide=[True], value_column=[slots[0].key] * (not is_timely))


def _row_span(time: list[Column], slots: int) -> Literal["an agent", "a period", "a day"] | None:
    """What a row would be if times ran across. None if its own time leaves no room for that."""
    if not any(map(may_tell_time, time)):
        return "an agent"
    last = time[-1]
    is_named_day = last.words == "date" or last.is_named(names.CALENDAR["day"])
    if is_named_day or all(map(is_day, time)) or (len(time) == 1 and is_daily(last)):
        return "a day"
    if last.is_named(names.PERIOD):
        return "a period"
    # Serial numbers may have the size of times since 1970.
    is_by_size = last.kind is CellKind.NUMBER and not (is_named_as_time(last) or last.is_compact_date)
    return "an agent" if is_by_size and last.name and slots > last.rows else None


def refuse_second_series(slots: list[Column], others: list[Column]) -> None:
    """A table may have two quantities for each time."""
    for group in _groups(others).values():
        are_flags = group[0].is_named(names.REMARK) or all(each.is_whole for each in numeric(group))
        if len(group) >= len(slots) > 0 and not are_flags:
            fault = f"{slots[0].source} has two series running across, from {slots[0]} and from {group[0]}."
            raise Question(fault, value_column=...)


def refuse_named_rows(free: list[Column]) -> None:
    """With no times, and a name on each row, the agents may be the rows as well as the columns."""
    if ids := next((each for each in free if each.kind is CellKind.TEXT and names_each_row(each)), None):
        fault = f"In {ids.source}, {ids} names each row ({ids.examples}), so the rows may be the agents."
        raise Question(fault, transpose=[True], wide=[True])


def _lettered(free: list[Column]) -> list[Column]:
    """As many columns as a day has hours or half hours, whose names differ only in their last letters."""
    numbers = [each for each in numeric(free) if not each.is_named(names.SUMMARY)]
    is_lettered = len(numbers) in PER_DAY and len({column.words[:-2] for column in numbers}) == 1
    return numbers if is_lettered and numbers[0].has_header else []


def _numbers(slots: list[Column]) -> list[float]:
    found = (re.search(r"\d{1,15}(?:[.,]\d+)?", column.name) for column in slots)
    return sorted(as_float(each[0]) for each in found if each)


def _count_up(slots: list[Column]) -> bool:
    """Whether the names' numbers go in a few regular steps, as hours do and serial numbers do not."""
    return len({round(after - before, 2) for before, after in pairwise(_numbers(slots))}) <= 3


def _are_hours(slots: list[Column]) -> bool:
    """As 0, 2, 4 and 6.5, 7, 7.5 are. Agents are numbered 0, 1, 2 or 1, 2, 3."""
    numbers = _numbers(slots)
    steps = set(np.diff(numbers).round(1))
    return len(steps) == 1 and numbers[-1] <= 24 and (steps != {1} or numbers[0] > 1)
