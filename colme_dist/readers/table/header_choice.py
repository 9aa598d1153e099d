"""The user's word on which line is the header, and the first rows that need it."""

import math
from itertools import pairwise

from colme_dist.errors import InputError
from colme_dist.readers.question import Question
from colme_dist.readers.spellings import CellKind, float_or_nan, kind_of
from colme_dist.readers.table.header import Head, has_values, names_a_key
from colme_dist.readers.table.numeric_headers import Row, counts_across, names_are_numbers
from colme_dist.scenario.data import Data
from colme_dist.wording import quoted_list


def chosen_head(found: Head, rows: list[Row], lines: list[int], data: Data, source: str) -> Head:
    """`found` is what the first `rows` suggest, and `lines` are their numbers in the file."""
    if data.header == "none":
        if found.header is not None and has_values(rows[found.header]):
            return Head(found.header, None, [], [])
        return Head(found.start, None, [], [])
    if data.header is not None:
        if data.header not in lines:
            raise InputError(
                f"{source} has no row at line {data.header} among its first {len(lines):,}. "
                "Give --header the number of the line that holds the columns' names, or none."
            )
        return _headed_by(lines.index(data.header), found, rows)
    if found.header is None:
        at = found.start
        is_open = data.transpose and _may_be_names(rows[at:])
    else:
        at = found.header
        is_open = _may_be_readings(rows[at:]) or (data.transpose and _may_be_an_agent(rows[at]))
    if is_open:
        shown = quoted_list(rows[at], 4)
        fault = f"{source}, line {lines[at]}, may hold the columns' names or readings: {shown}."
        raise Question(fault, header=["none", lines[at]])
    return found


def _headed_by(at: int, found: Head, rows: list[Row]) -> Head:
    if at == found.header:
        return found
    start = next((i for i in range(at + 1, found.start) if has_values(rows[i])), max(at + 1, found.start))
    return Head(start, at, rows[at], rows[at + 1] if at + 1 < start else [])


def _may_be_readings(rows: list[Row]) -> bool:
    """Whether a header such as `,2.5,3.5` stands above a first column that is no index."""
    first, *below = rows
    if first[0] or not set(map(kind_of, first)) <= {CellKind.NUMBER, CellKind.EMPTY, CellKind.GAP}:
        return False
    index = _numbers([row[0] for row in below if row != first])
    if 2 * len(index) <= len(below) or index in (sorted(index), sorted(index, reverse=True)):
        return False
    return not (counts_across(first, below[0]) or names_are_numbers([row[1:] for row in rows]))


def _may_be_an_agent(row: Row) -> bool:
    """Whether a header such as `hall,error,21.5,20.9` may be readings with a word among them."""
    if not row[0] or names_a_key(row[0]):
        return False
    has_word = any(kind_of(cell) is CellKind.TEXT for cell in row[1:])
    numbers = _numbers(row[1:])
    return has_word and 2 * len(numbers) >= len(row) - 1 and not _rises(numbers)


def _may_be_names(rows: list[Row]) -> bool:
    """Whether a row such as `Plot,0.0,5.0,15.0` rises as times do, and most rows below it do not."""
    if (
        len(rows) < 2
        or kind_of(rows[0][0]) is not CellKind.TEXT
        or any(row[0] == rows[0][0] for row in rows[1:])
    ):
        return False
    first, *below = (_rises(_numbers(row[1:])) for row in rows)
    return first and 2 * sum(below) <= len(below)


def _rises(numbers: list[float]) -> bool:
    return len(numbers) > 2 and all(a < b for a, b in pairwise(numbers))


def _numbers(cells: Row) -> list[float]:
    return list(filter(math.isfinite, map(float_or_nan, cells)))
