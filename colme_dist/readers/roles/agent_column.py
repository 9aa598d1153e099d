"""Which column says whose reading a row is."""

import numpy as np
import polars as pl

from colme_dist.readers import names
from colme_dist.readers.question import Question
from colme_dist.readers.roles.time_columns import is_counter, may_tell_time, tells_time
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table.columns import Column, combinations, determines, numeric, without


def find_agent(free: list[Column], time: list[Column], has_value: bool) -> Column | None:
    """The agent column, or None if each column of readings is an agent."""
    named = [column for column in free if id_rank(column) and not _names_rows(column, time)]
    if not has_value and not numeric(without(free, named)):
        named = [column for column in named if column.kind is not CellKind.NUMBER]
    varied = [column for column in named if column.distinct > 1]
    labels = [column for column in free if column not in named and _is_label(column)]
    if len(varied) == 1 and not labels:
        return varied[0]

    repeats = repeated_rows(time)
    if repeats:
        telling = [column for column in varied + labels if tells_apart(column, time, repeats)]
        # Two gateways that hear the same devices tell rows apart too.
        devices = [c for c in varied if id_rank(c) == 2 and 2 * c.distinct < combinations(*time)]
        telling = [c for c in telling if id_rank(c) or all(determines(c, each) for each in devices)]
        if not (telling or varied):
            telling = [each for each in _numbered(free, time, has_value) if tells_apart(each, time, repeats)]
        if chosen := likeliest_ids(telling or varied):
            return chosen
    elif varied:
        return likeliest_ids(varied)
    elif labels and not named:
        readings = len(numeric(free))
        if readings == (0 if has_value else 1) and not time:
            return likeliest_ids(labels)
        if readings <= 1 or (has_value and _takes_turns(labels[0])) or not time:
            raise may_be_agents(labels[0])
    # One id throughout names the agent, unless it is a site that several columns of sensors share.
    constant = [column for column in named if column.distinct == 1 and id_rank(column) == 2]
    return constant[0] if constant else None


def from_tags(tags: list[Column]) -> Column | None:
    """A series is known by all its tags, so it takes them all unless one is enough."""
    varied = [tag for tag in tags if tag.cells.n_unique() > 1]
    varied = [tag for tag in varied if not tag.is_named(names.QUANTITY_COLUMN) or id_rank(tag)] or varied
    if not varied:
        return next((tag for tag in tags if id_rank(tag) == 2), None)
    series = combinations(*varied)
    enough = [tag for tag in varied if tag.distinct == series and not tag.cells.has_nulls()]
    return max(enough, key=id_rank) if enough else joined(varied)


def joined(columns: list[Column]) -> Column | None:
    """Several columns as one, with ids such as `hall/3`."""
    if len(columns) < 2:
        return columns[0] if columns else None
    texts = [each.text().fill_null("") for each in columns]
    cells = pl.select(pl.concat_str(texts, separator="/")).to_series()
    return Column(columns[0].source, ["/".join(each.name or str(each.number) for each in columns)], 1, cells)


def names_each_row(column: Column) -> bool:
    """Whether each row is a different site or device."""
    is_id = id_rank(column) > 0 or (column.number == 1 and column.kind is CellKind.TEXT)
    return is_id and column.distinct == column.rows > 1


def refuse_possible_ids(columns: list[Column], time: list[Column]) -> None:
    """A column of a few whole numbers may be ids or another quantity, unless its name says which."""
    suspects = [column for column in columns[:50] if column.is_whole and _recurs(column)]
    if columns and columns[0].has_header:
        suspects = [c for c in suspects if not set(c.sample) <= {"-1", "0", "1"}]  # a switch
        suspects = [c for c in suspects if _is_even(c) or len(c.cells.rle()) == c.distinct]
        suspects = [c for c in suspects if not (_is_understood(c) or c.has_siblings)]
    else:
        suspects = list(filter(_takes_turns, suspects))
    if suspects and any(map(may_tell_time, time)) and not repeated_rows(time):
        # One block after another is one record.
        suspects = [c for c in suspects if len(c.cells.rle()) > c.distinct or not _rises(time[0])]
    if suspects:
        raise may_be_agents(min(suspects, key=lambda column: column.distinct))


def _rises(time: Column) -> bool:
    numbers = time.floats()
    return bool((np.diff(numbers) >= 0).all()) if len(numbers) else time.text().is_sorted()


def _is_understood(column: Column) -> bool:
    familiar = (names.VALUE, names.NOT_A_VALUE, names.REMARK, names.COUNTER, names.MAYBE_TIME, names.SYMBOL)
    return column.is_named(*familiar) or tells_time(column) or bool(names.measured(column.name, column.unit))


def _recurs(column: Column) -> bool:
    return 1 < column.distinct <= column.rows / 3


def _is_even(column: Column) -> bool:
    """Whether the values are about equally common, as ids are. Readings thin out towards their extremes."""
    counts = column.cells.drop_nulls().unique_counts().to_numpy()
    return bool(counts.std() <= 0.25 * counts.mean())


def _names_rows(column: Column, time: list[Column]) -> bool:
    """Whether an id is each row's own, as a database gives it, rather than a device's."""
    is_plain_id = column.words == "id" or (column.words.endswith(" id") and not column.is_named(names.DEVICE))
    is_key = is_plain_id and bool(time) and column.distinct == column.rows > 10
    return is_key or is_counter(column)


def may_be_agents(column: Column) -> Question:
    fault = f"In {column.source}, {column} ({column.examples}) may name the agents."
    return Question(fault, agent_column=[column.key, "none"])


def id_rank(column: Column) -> int:
    """2 for a column named like a device's id, 1 for one named like a place, else 0."""
    by_name = 2 if column.is_named(names.DEVICE) else int(column.is_named(names.PLACE))
    if not by_name or not (column.kind is CellKind.TEXT or column.is_whole or _is_coded(column)):
        return 0
    units = (cell for cell in column.sample if len(cell) > 1 or column.distinct == 1)
    is_unit = column.words == "unit" and any(names.measured("", cell) for cell in units)
    return 0 if is_unit else by_name


def _is_coded(column: Column) -> bool:
    """Whether the ids only look like gaps, fractions or dates, as NA, 2.1 and 1-2-10 do."""
    if column.kind is CellKind.EMPTY:
        return column.distinct > 1
    is_device = column.is_named(names.DEVICE) and _recurs(column) and _is_even(column)
    return is_device or column.words.endswith(" id")


def _is_label(column: Column) -> bool:
    """Whether a column holds a few texts that recur, on most rows."""
    if column.kind is CellKind.NUMBER:  # ids such as 007 and b2, mixed
        has_letters = sum(cell[0].isalpha() for cell in column.sample) >= len(column.sample) / 2
        if not (has_letters and column.is_whole and any(cell.startswith("00") for cell in column.sample)):
            return False
    elif column.kind is not CellKind.TEXT or column.is_named(names.REMARK) or _is_switch(column):
        return False
    return 2 * column.cells.count() > column.rows and 1 < column.distinct <= max(column.rows * 2 / 3, 2)


def _is_switch(column: Column) -> bool:
    return {cell.lower() for cell in column.sample} <= {"true", "false", "yes", "no", "on", "off"}


def _numbered(free: list[Column], time: list[Column], has_value: bool) -> list[Column]:
    """Columns of whole numbers with about as many values as rows share a time."""
    numbers = numeric(free)
    rows = time[0].rows
    sharing = rows / combinations(*time)
    if sharing < 1.5 or len(numbers) < (1 if has_value else 2):
        return []
    most = min(2 * sharing, rows / 2)
    return [c for c in numbers[:50] if c.is_whole and 1 < c.distinct <= most and not tells_time(c)]


def tells_apart(column: Column, keys: list[Column], repeats: int) -> bool:
    """Whether a column differs on nearly all of the rows that repeat these keys."""
    return repeated_rows([*keys, column]) <= repeats / 10


def repeated_rows(columns: list[Column]) -> int:
    """How many rows hold what an earlier row does in these columns."""
    if not columns:
        return 0
    return columns[0].rows - combinations(*columns) - max(columns[0].cells.null_count() - 1, 0)


def _takes_turns(column: Column) -> bool:
    """Whether each label has one block of rows, or the label changes on most rows, as ids do."""
    runs = len(column.cells.rle())
    return runs == column.distinct or runs > 0.8 * column.rows


def likeliest_ids(options: list[Column]) -> Column | None:
    """The likeliest column, provided that the others as likely tell no more agents apart."""
    if not options:
        return None
    best = max(options, key=lambda column: (id_rank(column), column.distinct))
    as_likely = [column for column in without(options, [best]) if id_rank(column) or not id_rank(best)]
    if rivals := [column for column in as_likely if not determines(best, column)]:
        keys = [column.key for column in [best, *rivals]]
        fault = f"In {best.source}, several columns may name the agents."
        raise Question(fault, agent_column=[*keys, ",".join(map(str, keys))])
    return best
