"""The settings to try for a question. Many will not work: the trials find that out."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np

from colme_dist.readers import names
from colme_dist.readers.question import Question
from colme_dist.readers.roles.agent_column import id_rank, repeated_rows
from colme_dist.readers.roles.time_columns import may_tell_time
from colme_dist.readers.roles.value_columns import is_reading
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table import Table
from colme_dist.readers.table.columns import Column, numeric
from colme_dist.scenario.data import Data

Settings = dict[str, Any]  # keys of [data]
_MOST = 12  # columns for one role


def candidates(question: Question, tables: list[Table], data: Data) -> Iterator[Settings]:
    columns = list({column.key: column for table in tables for column in table.front}.values())
    labels = [c for c in columns if (c.kind is CellKind.TEXT or c.is_whole) and 1 < c.distinct < c.rows]
    labels = sorted(labels, key=lambda column: (-id_rank(column), column.kind is not CellKind.TEXT))[:4]
    numbers = numeric(columns)
    ids = [column for column in labels if not may_tell_time(column) and [column] != numbers]
    for key, given in question.options.items():
        if key == "value_column" and given is None:
            keys = [] if data.time_column else _keys(columns, labels)
            if data.agent_column:
                keys = [its for its in keys if str(its.pop("agent_column")) == str(data.agent_column)]
            for value in _values(columns):
                for its in keys or [{}]:
                    yield its | {key: value} | ({"wide": False} if data.wide else {})
        elif key == "agent_column" and given is None:
            yield from ({key: column.key} for column in ids)
            yield from ({key: f"{ids[0].key},{column.key}"} for column in ids[1:])
        elif key == "time_column" and given is None:
            yield from ({key: c.key} for c in columns if may_tell_time(c) or c.is_named(names.COUNTER))
            yield {key: "none"}
        elif key == "transpose" and tables and len(tables[0]) > 2 * len(columns) and _keys(columns, labels):
            continue  # so many rows are not told apart by chance
        elif key == "where":
            own = (column.equal_to(column.labels()[0][0]) for column in ids)
            yield from ({key: (*data.where, each)} for each in (own if given is None else given))
        elif key == "quantity_column":
            for each in given or ():
                yield from ({key: each}, {"agent_column": each, key: each})
        else:
            yield from ({key: each} for each in given or ())


def _values(columns: list[Column]) -> list[str | int]:
    """Patterns, and then single columns."""
    numbers = numeric(columns)
    numbers = list(filter(is_reading, numbers)) or numbers
    words = ((each.measure.word, each.name) for each in numbers)
    stems = (names.pattern_for(word) if word else re.sub(r"\d[\d:.]*", "*", name) for word, name in words)
    patterns = [stem for stem, count in Counter(stems).items() if count > 1 and stem.strip("*") != stem]
    likeliest = sorted(numbers, key=lambda c: (c.is_named(names.REMARK), c.is_whole, not c.measure.possible))
    return [*patterns[:_MOST], *(column.key for column in likeliest[:_MOST])]


def _keys(columns: list[Column], labels: list[Column]) -> list[Settings]:
    """With no header, two columns that tell all rows apart may be the agent and its count of readings."""
    if not columns or columns[0].has_header or any(map(may_tell_time, columns)):
        return []
    pairs = [(a, t) for a, t in permutations(labels, 2) if t.is_whole and a.source == t.source]
    pairs = [(a, t) for a, t in pairs if not repeated_rows([a, t]) and a.distinct * t.distinct <= 3 * a.rows]
    pairs.sort(key=lambda pair: (np.diff(np.unique(pair[1].floats())) > 1).any())  # counts skip no number
    return [{"agent_column": agent.key, "time_column": time.key} for agent, time in pairs[:2]]
