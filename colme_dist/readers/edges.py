"""An edge list: one link a row, as the ids of its two agents."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from unicodedata import normalize

import numpy as np
import polars as pl
from numpy.typing import NDArray

from colme_dist.errors import InputError, did_you_mean
from colme_dist.readers.files import decompressed, read_bytes
from colme_dist.readers.names import words
from colme_dist.readers.table.blocks import FIRST_CELL, TEXT
from colme_dist.readers.table.rows import split_rows
from colme_dist.readers.table.separators import CELL
from colme_dist.scenario.text import decode
from colme_dist.wording import quoted, quoted_list

_END = re.compile(
    r"(?:source|target|from|to|src|dst|dest|destination)(?: ?(?:id|node|agent))?"
    r"|(?:node|agent|sensor|device|id) ?[12ab]"
)
_FORM = "Each row is one link: the ids of two agents, as in source,target."


def read_edges(path: Path, agents: Sequence[str]) -> NDArray[np.int64]:
    """The links as sorted pairs of indices into `agents`, each once."""
    index = {normalize("NFC", agent): i for i, agent in enumerate(agents)}

    def find(cell: str) -> int | None:
        # A spreadsheet or a data frame may have written 7 as 7.0.
        return index.get(normalize("NFC", cell), index.get(cell.removesuffix(".0")))

    text = decode(decompressed(read_bytes(path), str(path)), str(path))
    rows, _ = split_rows(text, str(path), makes_sense=lambda cell: find(cell) is not None)
    marked = [agent for agent in agents if agent.startswith(("#", "%"))]
    rows = rows.filter(~TEXT.str.contains("^[#%]") | FIRST_CELL.is_in(marked))
    if rows.is_empty():
        raise InputError(f"{path} is empty. {_FORM}")
    start, columns, width = _head([row.split(CELL) for row in rows["text"].head(50)], find, agents)
    some = quoted_list(agents, 4)
    if (rows := rows.slice(start)).is_empty():
        raise InputError(f"{path} has no links between these agents: {some}. {_FORM}")

    cells = rows["text"].str.strip_chars_end(CELL).str.split(CELL)
    if (long := cells.list.len() > width).any():
        raise InputError(f"{path}, line {rows['line'].filter(long)[0]}, has too many cells. {_FORM}")
    ids = [cells.list.get(column, null_on_oob=True).fill_null("") for column in columns]
    known = {cell: -1 if (i := find(cell)) is None else i for cell in pl.concat(ids).unique()}
    links = np.column_stack([end.replace_strict(known, return_dtype=pl.Int64) for end in ids])
    if (links < 0).any():
        row, end = map(int, np.argwhere(links < 0)[0])
        place, cell = f"{path}, line {rows['line'][row]},", ids[end][row]
        if not cell:
            raise InputError(f"{place} does not name two agents. {_FORM}")
        hint = f"{did_you_mean(cell, agents[:10_000])} The agents with readings are {some}."
        raise InputError(f"{place} names the unknown agent {quoted(cell)}.{hint}")
    if (loops := links[:, 0] == links[:, 1]).any():
        line, agent = rows["line"].filter(loops)[0], quoted(ids[0].filter(loops)[0])
        raise InputError(f"{path}, line {line}, links {agent} to itself. Remove that line.")
    pairs = np.unique(links.min(axis=1) * len(agents) + links.max(axis=1))
    return np.column_stack(np.divmod(pairs, len(agents)))


def _head(
    rows: list[list[str]], find: Callable[[str], int | None], agents: Sequence[str]
) -> tuple[int, list[int], int]:
    """The first row of links, the two columns with the agents, and how many cells a row may have."""

    def shape(cell: str) -> str:
        return re.sub("[0-9]+", "0", cell.lower())

    # A row of ids that look like the agents' is a link, even if both are unknown: it is no title.
    shapes = set(map(shape, agents))
    for start, row in enumerate(rows):
        ends = [i for i, cell in enumerate(row) if find(cell) is None and _END.fullmatch(words(cell))]
        if len(ends) == 2:
            return start + 1, ends, len(row)
    start = next((i for i, row in enumerate(rows) if sum(shape(c) in shapes for c in row) > 1), len(rows))
    if start and any(find(cell) is not None for cell in rows[start - 1]):
        start = next(i for i, row in enumerate(rows) if any(find(cell) is not None for cell in row))
    header = rows[start - 1] if start else []
    has_index = len(header) > 2 and not header[0]
    width = max(len(header), min(map(len, rows[start:]), default=0), 2)
    return start, [1, 2] if has_index else [0, 1], width
