"""What a table's readings measure, and their conversion to the unit that the user asks for."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from colme_dist.readers import names
from colme_dist.readers.measures import Measure, differ, in_unit, measure_named, units_of
from colme_dist.readers.roles import Roles
from colme_dist.readers.roles.quantities import holds_units
from colme_dist.readers.spellings import Kind
from colme_dist.readers.table import NoReadingsError
from colme_dist.readers.table.columns import Column
from colme_dist.readers.ticks.numbers import Numbers
from colme_dist.readers.units import Unit, as_unit, conversion_notes
from colme_dist.scenario.data import Data
from colme_dist.wording import listed, quoted

RowUnits = tuple[list[Unit | None], NDArray[np.int32]]  # the units, and each row's index among them


def quantity_column(roles: Roles) -> Column | None:
    """A column such as `metric`, if it names the one quantity in the table."""
    for column in roles.table.columns:
        is_one = column.kind is Kind.TEXT and (
            column.is_named(names.QUANTITY_COLUMN) or column.words == "type"
        )
        if is_one and column.distinct == 1 and measure_named(column.sample[0]).quantities:
            return column
    return None


def convert_units(roles: Roles, numbers: Numbers, data: Data) -> list[Measure]:
    """Convert `numbers` in place to --unit. Returns a measure for each column and unit with readings."""
    target = as_unit(data.unit) if data.unit not in (None, "any") and data.unit else None
    measures = [column.measure for column in roles.values]
    if (named := quantity_column(roles)) and not measures[0].quantities:
        measures = [replace(measure_named(named.sample[0]), unit=each.unit) for each in measures]

    found, converted = [], set()
    in_ids = _in_ids(roles.agent) if roles.agent else None
    columns = zip(numbers.values, measures, units_of(measures), _unit_columns(roles), strict=True)
    for values, measure, unit, row_units in columns:
        unit = as_unit(numbers.unit) if numbers.unit else unit
        if not unit and (stated := roles.table.unit) and not differ([measure, in_unit(stated)]):
            unit = stated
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
        _report(roles, converted, target, has_any=bool(found))
    # The names of a transposed table's columns are times.
    return found if roles.layout != "transposed" else list({each.unit: each for each in found}.values())


def _unit_columns(roles: Roles) -> list[RowUnits | None]:
    """Each value column's units: from the table's one column of them, or the one beside it."""
    columns = roles.table.columns
    units = {each.number: _listed(each) for each in columns if each is not roles.agent and holds_units(each)}
    if len(units) == 1:
        return [*units.values()] * len(roles.values)
    side = -1 if any(columns[number - 2].kind not in (Kind.NUMBER, Kind.EMPTY) for number in units) else 1
    return [units.get(column.number + side) for column in roles.values]


def _listed(column: Column) -> RowUnits:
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

    if agent.kind is not Kind.TEXT or not any(stated(sorted(set(agent.sample)))):
        return None
    ids, codes = agent.labels()
    units = stated(ids)
    kinds = list(dict.fromkeys(units))
    return kinds, np.array([*map(kinds.index, units), -1], np.int32)[codes]


def _report(roles: Roles, units: set[Unit], target: Unit, has_any: bool) -> None:
    others = listed(sorted(quoted(unit.symbol) for unit in units if unit.kind != target.kind))
    if others and not has_any:
        raise NoReadingsError(
            f"{roles.table.source} has readings in {others}, which do not convert to {quoted(target.symbol)}."
        )
    roles.table.notes += conversion_notes(units, target)
