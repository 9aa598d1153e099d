"""What the columns in front say about each row of a transposed table: whose it is, and which day."""

import numpy as np
import polars as pl

from colme_dist.readers import names
from colme_dist.readers.roles.agent_column import id_rank, likeliest_ids, may_be_agents
from colme_dist.readers.roles.time_columns import find_time, is_named_as_time, may_tell_time
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table.columns import Column, numeric, without

_QUARTER_HOUR = 900  # seconds; every time zone is off by a multiple


def row_times(free: list[Column]) -> list[Column]:
    """The day of each row."""
    return find_time([each for each in free if not _may_be_id(each)], has_value=True)


def _may_be_id(column: Column) -> bool:
    """A counter is an id here. So is a long number, unless it spells a date or starts a day somewhere."""
    is_part = column.is_named(*names.CALENDAR.values())
    if column.kind is not CellKind.NUMBER or is_part or is_named_as_time(column):
        return False
    is_round = column.is_compact_date or not (column.floats() % _QUARTER_HOUR).any()
    return not (is_round and may_tell_time(column))


def row_agents(free: list[Column], has_slots: bool) -> Column | None:
    """The column that says whose each row is. `has_slots` says that none of these holds readings."""
    free = [
        column for column in free if column.kind is not CellKind.EMPTY and not column.is_named(names.REMARK)
    ]
    texts = [column for column in free if id_rank(column) or column.kind is CellKind.TEXT]
    if varied := [column for column in texts if column.distinct > 1]:
        return likeliest_ids(varied)
    if named := [column for column in texts if id_rank(column) == 2]:
        return named[0]
    numbers = numeric(free)
    first = next(filter(_may_be_id, numbers), None)
    if first is None or not first.is_whole or first.is_named(names.SUMMARY):
        return texts[0] if texts and texts[0].rows == 1 else None
    if has_slots or not all(column.is_whole for column in numbers):
        return first
    if _stands_apart(first, without(numbers, [first])):
        raise may_be_agents(first)
    return None


def _stands_apart(first: Column, others: list[Column]) -> bool:
    """Whether numbers count the rows, or mostly lie outside the readings of their own rows."""
    rest = pl.DataFrame({str(i): each.text().cast(pl.Float64, strict=False) for i, each in enumerate(others)})
    own = first.text().cast(pl.Float64, strict=False)
    if rest.is_empty():
        return False
    is_outside = (own < rest.min_horizontal()) | (own > rest.max_horizontal())
    return bool(2 * is_outside.sum() > len(own) or (len(own) > 1 and (np.diff(own.to_numpy()) == 1).all()))


def row_numbers(like: Column) -> Column:
    """Ids for rows that have none."""
    return Column(like.source, ["the row's number"], 1, pl.int_range(1, like.rows + 1, eager=True))
