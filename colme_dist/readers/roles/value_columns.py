"""Which columns hold readings, and whether each is an agent of its own."""

import numpy as np

from colme_dist.readers import names
from colme_dist.readers.measures import differ, mostly_known, units_of
from colme_dist.readers.question import Question
from colme_dist.readers.roles.agent_column import names_each_row
from colme_dist.readers.roles.time_columns import counts_on, is_counter, may_tell_time, tells_time
from colme_dist.readers.spellings import CellKind, kind_of
from colme_dist.readers.table import NoReadingsError, Table
from colme_dist.readers.table.columns import Column, numeric
from colme_dist.scenario.data import Data
from colme_dist.wording import listed, quoted


def find_readings(table: Table, free: list[Column], data: Data) -> list[Column]:
    """The columns that could hold readings."""
    numbers = numeric(free)
    if not numbers:
        held = listed(f"{column} ({quoted(column.sample[0])})" for column in table.columns if column.sample)
        fault = f"{table.source} has no column of readings, which are numbers"
        raise NoReadingsError(f"{fault}: it holds {held}.")
    if data.wide and data.time_column is not None:
        return [c for c in numbers if not (c.is_named(names.COUNTER) and is_counter(c))] or numbers

    readings = list(filter(is_reading, numbers)) or numbers
    parts = [column for column in readings if not column.is_named(names.SUMMARY)]
    is_a_name = [column.words for column in set(readings) - set(parts)] == ["max"]
    return parts if len(parts) > 1 and not is_a_name else readings


def refuse_sites(table: Table) -> None:
    columns = table.front
    places = [column for column in numeric(columns) if column.is_named(names.POSITION)]
    is_list = bool(places) and any(map(names_each_row, columns)) and not any(map(may_tell_time, columns))
    if is_list and len(table.columns) < 24:
        fault = f"{table.source} seems to list sites, not readings"
        raise NoReadingsError(f"{fault}: it has a row for each, with {listed(map(str, places))}.")


def is_wide(numbers: list[Column], agent: Column | None) -> bool:
    """Whether the columns are one quantity from several agents, rather than several quantities."""
    if (agent and agent.distinct > 1) or not numbers[0].has_header:
        return False
    if any(column.is_named(names.VALUE) for column in numbers):
        return False
    if len({names.measured(column.name, column.unit) for column in numbers}) > 1:
        return _differ_in_unit_alone(numbers)
    if len(numbers) > 30 or names.are_a_series([column.name for column in numbers]):
        return True
    if any(column.is_named(names.SYMBOL) for column in numbers) or _are_quantities(numbers):
        return False
    return _are_alike(numbers, 3 if agent else 20)  # beside one device's id, they are likelier its quantities


def _are_alike(numbers: list[Column], most: float) -> bool:
    """Where names say nothing, go by size: pressures are not temperatures."""
    sizes = [np.mean(np.abs(values)) for column in numbers if (values := column.floats()).any()]
    return not sizes or bool(max(sizes) <= most * min(sizes))


def _differ_in_unit_alone(numbers: list[Column]) -> bool:
    """As `Hall (°C)` and `Attic (°F)` do. `Temp (°C)` and `Temp (°F)` are one sensor."""
    measures = [column.measure for column in numbers]
    kinds = {(each.unit and each.unit.kind, names.measured(each.bare), each.quantities) for each in measures}
    are_apart = len({each.bare for each in measures}) == len(measures)
    return len(kinds) == 1 and are_apart and all(each.unit for each in measures)


def _are_quantities(numbers: list[Column]) -> bool:
    measures = [column.measure for column in numbers]
    is_one_sensor = len({each.bare for each in measures}) == 1 and len(set(units_of(measures)) - {None}) > 1
    return is_one_sensor or (mostly_known(measures) and bool(differ(measures)))


def the_value(table: Table, numbers: list[Column], agent: Column | None, time: list[Column]) -> Column:
    named = [column for column in numbers if column.is_named(names.VALUE)]
    if len(numbers) == 1:
        return numbers[0]
    if len(named) == 1 and not (named[0].is_named(names.MAYBE_CODE) and named[0].is_whole):
        return named[0]
    choices = listed((f"{column} ({_first_number(column)})" for column in numbers), 30)
    fault = f"{table.source} has several columns that could be the reading: {choices}."
    is_cut = table.separator == "," and len(table.columns) == 2 and not numbers[0].has_header  # 21,5
    is_broad = len(numbers) >= min(24, len(table)) or (agent and agent.distinct == len(table))
    is_fine = any(column.kind in (CellKind.STAMP, CellKind.CLOCK) for column in time)
    has_room = is_broad and not is_fine
    may_run_across = (has_room and _are_alike(numbers, 3)) if numbers[0].has_header else not time
    across = [True] * (bool(may_run_across) and len(numbers) > 2 and not _are_quantities(numbers))
    raise Question(
        fault,
        time_column=[column.key for column in numbers if not time and may_tell_time(column)],
        transpose=across,
        wide=[True] * (not agent or agent.distinct == 1),
        value_column=...,
        separator=["none"] * is_cut,
    )


def _first_number(column: Column) -> str:
    return next((cell for cell in column.sample if kind_of(cell) is CellKind.NUMBER), "...")


def is_reading(column: Column) -> bool:
    is_id = column.is_named(names.NOT_A_VALUE) or (column.is_named(names.DEVICE) and column.is_whole)
    return not (is_id or tells_time(column) or is_counter(column) or counts_on(column))
