"""Headers that look like readings, because their names are numbers or times."""

import math
import re
from itertools import pairwise, zip_longest

from colme_dist.readers import names
from colme_dist.readers.spellings import TIMES, CellKind, as_float, kind_of

Row = list[str]
_YEAR = re.compile(r"(?:19|20)\d\d")
_FRACTION = re.compile(r"-?\d*[.,]\d+")


def cells_under(kind: CellKind, row: Row, kinds: list[CellKind]) -> Row:
    """A row's cells in the columns of that kind."""
    return [cell for cell, its in zip(row, kinds, strict=False) if its is kind]


def is_all_names(row: Row, kinds: list[CellKind]) -> bool:
    above = list(map(kind_of, cells_under(CellKind.NUMBER, row, kinds)))
    return len(above) > 1 and set(above) <= {CellKind.TEXT, *TIMES} and len(set(row)) > len(above) / 2


def counts_across(row: Row, below: Row) -> bool:
    """Whether a row such as `meter,1,2,3` numbers the columns, though it looks like the readings below."""
    numbers = [i for i, cell in enumerate(row) if kind_of(cell) is CellKind.NUMBER]
    if len(below) != len(row) or not numbers or is_all_names(below, list(map(kind_of, row))):
        return False
    at, end = numbers[0], numbers[-1] + 1
    row, below = row[:end], below[:end]  # a total or a remark may follow
    steps = _steps(row[at:])
    if not steps or 0 in steps:
        return False
    is_titled = any(names.is_one_of(cell, names.DEVICE, names.PLACE) for cell in row[:at])
    if is_titled and not set(row[:at]) & set(below[:at]):
        return True
    is_labelled = at > 0 and kind_of(row[0]) not in TIMES and all(map(str.__ne__, row, below))
    if is_labelled and min(steps) * max(steps) > 0 and _are_unlike(row[at:], below[at:]):
        return True
    are_times = min(steps) > 0 and min(map(len, row[at:])) >= 8 and all(map(str.isdigit, row[at:]))
    if are_times:  # 20240131 and 1706743800
        return not below[-1].isdigit() or len(below[-1]) < 8
    is_numbering = at > 0 and row[at] in ("0", "1") and steps == {1}
    fewest = 3 if "" in row[:at] or (is_numbering and not all(map(str.isdigit, below[at:]))) else 6
    is_counting = len(steps) == 1 and len(row) - at >= (min(fewest, 4) if is_numbering else fewest)
    return is_counting and len(_steps(below[at:])) != 1


def _are_unlike(cells: Row, below: Row) -> bool:
    """Whether three or more whole numbers stand above fractions not near them, or years above others."""
    if len(cells) < 3 or not all(map(str.isdigit, cells)):
        return False
    pairs = [(cell, under) for cell, under in zip(cells, below, strict=True) if _FRACTION.fullmatch(under)]
    is_near = [math.isclose(float(cell), as_float(under), rel_tol=0.2) for cell, under in pairs]
    are_years = all(map(_YEAR.fullmatch, cells)) and not any(map(_YEAR.match, below))
    return are_years or (2 * len(is_near) > len(below) and not all(is_near))


def _steps(cells: Row) -> set[float]:
    """The differences between neighbours, if all are numbers."""
    try:
        return {round(b - a, 6) for a, b in pairwise(map(as_float, cells))}
    except ValueError:
        return set()


def names_are_numbers(rows: list[Row]) -> bool:
    """Whether the first row is different whole numbers above columns of fractions."""
    if len(rows) < 3 or len(rows[0]) < 2:
        return len(rows) == 1 and names.is_one_of(rows[0][0], names.TIME)
    first = rows[0]
    if len(set(first)) < len(first) or not all(cell.isdigit() for cell in first):
        return False
    if first == [str(i) for i in range(max(len(first), 3))]:
        return True
    below = rows[1:100]
    whole = [sum(map(str.isdigit, cells)) for cells in zip_longest(*below, fillvalue="")]
    by_chance = math.prod((count + 1) / (len(below) + 1) for count in whole)
    return not any(whole) or by_chance < 1e-3
