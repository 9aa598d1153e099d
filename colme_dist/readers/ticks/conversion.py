"""What a table's readings measure, and their conversion to the unit that the user asks for."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.measures import Measure, differ, in_unit, measure_named, units_of
from colme_dist.readers.roles import Roles
from colme_dist.readers.roles.quantities import holds_units
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table import NoReadingsError
from colme_dist.readers.table.columns import Column, numeric
from colme_dist.readers.ticks.cautions import sentinel_warnings
from colme_dist.readers.ticks.numbers import Numbers, read_numbers
from colme_dist.readers.units import Unit, as_unit, conversion_notes, unconvertible
from colme_dist.scenario.data import Data
from colme_dist.wording import flag, quoted

RowUnits = tuple[list[Unit | None], NDArray[np.int32]]  # the units, and each row's index among them


def quantity_column(roles: Roles) -> Column | None:
    """A column such as `metric`, if it names the one quantity in the table."""
    for column in roles.table.columns:
        is_named = column.is_named(names.QUANTITY_COLUMN) or column.words == "type"
        is_one = is_named and column.kind is CellKind.TEXT and column.distinct == 1
        if is_one and measure_named(column.sample[0]).quantities:
            return column
    return None


def converted_numbers(roles: Roles, data: Data, is_alone: bool) -> tuple[Numbers, list[Measure]]:
    """One quantity's readings. Among several, it takes the first --unit that fits it, or else none."""
    notes = roles.table.notes

    def read(unit: str | None) -> tuple[Numbers, list[Measure]]:
        settings = data if unit == data.unit else data.model_copy(update={"unit": unit})
        numbers = read_numbers(roles.table, roles.values, settings)
        if data.unit and not np.isnan(numbers.values).all():  # once converted, -999 looks like a reading
            notes.extend(sentinel_warnings(numbers.values))
        return numbers, _convert_units(roles, numbers, settings)

    if is_alone or not data.unit:
        return read(data.unit)
    for unit in data.unit.split(","):
        with suppress(NoReadingsError):
            if (found := read(unit))[1]:
                return found
        notes.clear()
    notes.append(f"Not converted, as {flag('unit', data.unit)} does not fit.")
    return read(None)


def _convert_units(roles: Roles, numbers: Numbers, data: Data) -> list[Measure]:
    """Convert `numbers` in place to --unit. Returns a measure for each column and unit with readings."""
    target = as_unit(data.unit) if data.unit and data.unit != "any" else None
    measures = [column.measure for column in roles.values]
    if roles.quantity:
        label = measure_named(roles.quantity.sample[0])
        measures = [replace(label, unit=label.unit or each.unit) for each in measures]
    elif not roles.groups and (named := quantity_column(roles)) and not measures[0].quantities:
        measures = [replace(measure_named(named.sample[0]), unit=each.unit) for each in measures]

    found, converted = [], set()
    in_ids = _if_its_own(roles, roles.agent, _in_ids(roles.agent), data) if roles.agent else None
    columns = zip(numbers.values, measures, units_of(measures), _unit_columns(roles, data), strict=True)
    for values, measure, unit, row_units in columns:
        unit = as_unit(numbers.unit) if numbers.unit else unit
        if not unit and (stated := roles.table.unit) and not differ([measure, in_unit(stated)]):
            # Among several quantities, a title's unit is sure only for those whose names fit it.
            is_unsure = target and data.may_have_several and not measure.possible & in_unit(stated).possible
            unit = Unit(stated.symbol, "unsure") if is_unsure else stated
        if target and not unit and differ([measure, in_unit(target)]):
            unit = Unit(measure.name, measure.name)  # a humidity is not in °C, whatever it is in
        parts: list[tuple[Unit | None, np.ndarray | slice]] = [(unit, slice(None))]
        row_units = row_units or (None if unit else in_ids)
        if row_units and not numbers.unit:
            units, codes = row_units
            parts = [(each, codes == code) for code, each in enumerate(units[:1000])]
        for unit, rows in parts:
            if unit and target and unit != target:
                values[rows] = unit.convert(values[rows], target)
                converted.add(unit)
            if not np.isnan(values[rows]).all():
                found.append(replace(measure, unit=(target or unit) if unit else None))
    if target and converted:
        if not found and (others := unconvertible(converted, target)):
            fault = f"has readings in {others}, which do not convert to {quoted(target.symbol)}"
            raise NoReadingsError(f"{roles.table.source} {fault}.")
        roles.table.notes += conversion_notes(converted, target)
    # The names of a transposed table's columns are times.
    return found if roles.layout != "transposed" else list({each.unit: each for each in found}.values())


def _unit_columns(roles: Roles, data: Data) -> list[RowUnits | None]:
    """Each value column's units: from the table's one column of them, or the one beside it."""
    columns = roles.table.columns
    units = {c.number: _in_cells(c) for c in columns if c is not roles.agent and holds_units(c)}
    if len(units) == 1:
        return [_if_its_own(roles, columns[n - 1], its, data) for n, its in units.items()] * len(roles.values)
    side = (
        -1
        if any(columns[number - 2].kind not in (CellKind.NUMBER, CellKind.EMPTY) for number in units)
        else 1
    )
    return [units.get(column.number + side) for column in roles.values]


def _if_its_own(roles: Roles, source: Column, units: RowUnits | None, data: Data) -> RowUnits | None:
    """Beside several columns of readings, a lone column of units is for those that its name or units fit."""
    if not (roles.groups and units):
        return units
    kinds = {kind for unit in units[0] if unit for kind in in_unit(unit).possible}
    numbers = numeric(roles.table.columns)
    owners = [each for each in numbers if f" {each.words} " in f" {source.words} "]
    owners = owners or [each for each in numbers if each.measure.possible & kinds and not each.measure.unit]
    if not owners and data.unit not in (None, "any"):
        raise InputError(
            f"In {source.source}, it is unclear whose units {source} holds. "
            "Name it after their column, as in co2_unit beside co2."
        )
    return units if not owners or set(owners) & set(roles.values) else None


def _in_cells(column: Column) -> RowUnits:
    labels, codes = column.labels()
    return list(map(as_unit, labels)), codes


def _in_ids(agent: Column) -> RowUnits | None:
    """Ids such as `hall_temp_f` and `Attic (°C)` state a unit, as the names of columns do."""

    def stated(ids: list[str]) -> list[Unit | None]:
        # `Hall, A` and `Erie, PA` are places, and a unit that is not listed is part of a path: lab/a.
        measures = list(map(measure_named, ids))
        return [
            unit if unit and unit.kind != unit.symbol and each.is_unit_sure else None
            for each, unit in zip(measures, units_of(measures), strict=True)
        ]

    if agent.kind is not CellKind.TEXT or not any(stated(sorted(set(agent.sample)))):
        return None
    ids, codes = agent.labels()
    units = stated(ids)
    kinds = list(dict.fromkeys(units))
    return kinds, np.array([*map(kinds.index, units), -1], np.int32)[codes]
