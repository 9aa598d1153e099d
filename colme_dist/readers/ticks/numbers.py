"""Cells to numbers, in whichever way a locale or a spreadsheet wrote them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.readers.question import Question
from colme_dist.readers.spellings import UNIT, float_or_nan
from colme_dist.readers.table import Table
from colme_dist.readers.table.columns import Column
from colme_dist.readers.table.distinct import condensed, spread
from colme_dist.readers.units import as_unit, conversion_notes, unit_spelled
from colme_dist.scenario.data import Data
from colme_dist.wording import flag, quoted, quoted_list

_DIGITS = r"[-+]?[.,]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?"
_WITH_UNIT = rf"^({_DIGITS})\s*([^\s0-9.,:+-][^0-9]{{0,8}}[23]?)$"
# Spellings that only one decimal mark explains, and those that both do. M is the mark; G groups.
_FRACTION = r"^[-+]?(?:[0-9]*|[0-9]{1,3}(?:G[0-9]{3})+)M[0-9]+(?:[eE][-+]?[0-9]+)?$"
_MILLIONS = r"^[-+]?[0-9]{1,3}(?:G[0-9]{3}){2,}$"
_COMMA = f"{_FRACTION}|{_MILLIONS}".replace("M", ",").replace("G", r"\.")
_POINT = f"{_FRACTION}|{_MILLIONS}".replace("M", r"\.").replace("G", ",")
_EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


@dataclass(frozen=True)
class Numbers:
    values: Floats  # columns × rows, with NaN for gaps
    gaps: Counter[str]  # the cells taken as gaps
    unit: str | None  # the one that the cells have, or were converted to


def read_numbers(table: Table, columns: Sequence[Column], data: Data) -> Numbers:
    unit = None
    numbers = np.empty((len(columns), len(table)))
    gaps: Counter[str] = Counter()
    is_text = (isinstance(column.cells.dtype, pl.String | pl.Categorical) for column in columns)
    if written := [i for i, holds in enumerate(is_text) if holds]:
        cells = pl.concat([columns[i].text() for i in written], rechunk=False)
        parsed, unit = _parse(cells, table, data)
        if parsed.null_count() > cells.null_count():
            gaps.update(dict(cells.filter(parsed.is_null()).drop_nulls().rename("").value_counts().rows()))
        numbers[written] = parsed.to_numpy().reshape(len(written), -1)
    for i in set(range(len(columns))) - set(written):
        numbers[i] = columns[i].cells.cast(pl.Float64).to_numpy()
    for text in {*data.missing, "inf", "-inf"}:
        sentinel = numbers == float_or_nan(text.replace("−", "-"))
        gaps[text] += int(sentinel.sum())
        numbers[sentinel] = np.nan
    return Numbers(numbers, +gaps, unit)


def _parse(cells: pl.Series, table: Table, data: Data) -> tuple[pl.Series, str | None]:
    decimal = data.decimal
    plain = cells.cast(pl.Float64, strict=False)
    has_odd = plain.has_nulls() and cells.filter(plain.is_null()).str.contains(r"\d").any()
    points_may_group = decimal == "comma" if decimal else table.separator == ";" or _commas_elsewhere(table)
    if not has_odd and not (points_may_group and cells.str.contains(_EITHER).any()):
        return plain.fill_nan(None), None
    spelled = condensed(cells)
    tidy = _tidy(spelled.set(spelled.is_in(list(data.missing)).fill_null(False), None))
    units = _units(tidy, table, data)
    digits = tidy.zip_with(units.is_null(), tidy.str.extract(_WITH_UNIT, 1))
    mark = decimal or _decimal_mark(digits, table)
    own, group = (_COMMA, ".") if mark == "comma" else (_POINT, ",")
    cell = pl.first()
    is_grouped = cell.str.contains(f"{own}|{_EITHER}")
    ungrouped = pl.when(is_grouped).then(cell.str.replace_all(group, "", literal=True)).otherwise(cell)
    numbers = digits.to_frame().select(ungrouped.str.replace(",", ".").cast(pl.Float64, strict=False))
    if digits.str.contains(",").any() and mark == "comma" and "Decimal commas." not in table.notes:
        table.notes.append("Decimal commas.")
    values, unit = numbers.to_series(), next(iter(units.drop_nulls()), None)
    if unit and data.unit and data.unit != "any":
        target = as_unit(data.unit)
        for each in units.drop_nulls().unique():
            converted = pl.Series(as_unit(each).convert(values.to_numpy(), target))
            values, unit = converted.zip_with(units.eq_missing(each), values), data.unit
        table.notes += conversion_notes(set(map(as_unit, units.drop_nulls().unique())), target)
    return spread(cells, spelled, values.fill_nan(None)), unit


def _tidy(cells: pl.Series) -> pl.Series:
    """Plain digits, a plain minus in front, and no spaces or apostrophes between thousands."""
    return (
        cells.str.normalize("NFKC")
        .str.replace_all("[−–]", "-")
        .str.replace(r"^'", "")
        .str.replace_all(r"([0-9])[ '’]([0-9]{3})", "$1$2")
        .str.replace_all(r"([0-9])[ '’]([0-9]{3})", "$1$2")
        .str.replace(r"^\(([0-9.,]+)\)$|^([0-9.,]+)-$", "-$1$2")
    )


def _units(cells: pl.Series, table: Table, data: Data) -> pl.Series:
    """The unit after each number, as in a dashboard's formatted export."""
    units = cells.str.extract(_WITH_UNIT, 2)
    is_rare = units.count() <= cells.str.contains(f"^{_DIGITS}$").sum()
    if is_rare:  # then other letters after a number are damage
        units = units.set(~units.str.contains(rf"(?i)^(?:{UNIT}|mil|bil)$").fill_null(False), None)
    kinds = units.drop_nulls().unique().sort()
    if kinds.is_empty():
        return units
    # Among plain numbers, 1.2 K and 900 mV are on another scale.
    if is_rare and (len(kinds) > 1 or not kinds[0].startswith(("°", "%"))):
        example = cells.filter(units == kinds[0])[0]
        fix = f", or leave such a cell out with {flag('missing', example)}" if units.count() == 1 else ""
        raise InputError(
            f"{table.source} has readings in different units: {quoted_list(kinds)} and none. "
            f"Export plain numbers, without formatting{fix}."
        )
    if len(set(map(as_unit, kinds))) > 1 and not data.unit:
        usual = [as_unit(units.drop_nulls().mode().sort()[0]).symbol] * all(map(unit_spelled, kinds))
        fault = f"{table.source} has readings in different units: {quoted_list(kinds)}."
        raise Question(fault, "Export plain numbers, without formatting." * (not usual), unit=usual)
    if len(kinds) == 1:
        table.notes.append(f"Dropped the unit {quoted(kinds[0])} after the numbers.")
    return units


def _decimal_mark(cells: pl.Series, table: Table) -> str:
    """Which of 1,234 and 1.234 is a fraction. A spelling such as 1,5 or 1.5 is one either way."""
    either = cells.str.contains(_EITHER)
    sure, unsure = cells.filter(~either), cells.filter(either).sort()
    shown = {mark for mark, form in (("comma", _COMMA), ("point", _POINT)) if sure.str.contains(form).any()}
    used = {mark for mark, sign in (("comma", ","), ("point", r"\.")) if unsure.str.contains(sign).any()}
    has_hundreds = sure.str.contains(r"^[-+]?[0-9]{3}|[.,][0-9]{3}[.,]").any()
    if len(shown) == 1:
        # 1.234 among 0,5 and 21,3 may be typed by hand rather than a thousand times the rest.
        if used <= shown or has_hundreds:
            return shown.pop()
    elif not used:
        return "comma" if shown else "point"
    elif not shown and len(used) == 1:
        commas = _commas_elsewhere(table)
        # Semicolons go with decimal commas. But 1,234 beside a whole 987 looks like a thousand.
        by_custom = table.separator == ";" and not has_hundreds
        if used == {"comma"} and (commas or by_custom):
            return "comma"
        if used == {"point"} and not commas and (by_custom or table.separator != ";"):
            return "point"
    fault = f"In {table.source}, {quoted(unsure[0])} may be a fraction or over a thousand."
    raise Question(fault, decimal=["comma", "point"][:: 1 if ("," in unsure[0]) != has_hundreds else -1])


def _commas_elsewhere(table: Table) -> bool:
    """Whether any of the first columns shows a decimal comma."""
    cells = (cell for column in table.front for cell in column.sample)
    return any(re.match(_COMMA, cell) and not re.match(_EITHER, cell) for cell in cells)
