"""Text to rows of cells: split them and undo the quoting."""

import csv
import re
from collections.abc import Callable, Iterator

import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers.table.blocks import TEXT
from colme_dist.readers.table.separators import CELL, find_separator, is_typed

_WIDE_GAP = r"[ \t]{2,}|\t"


def split_rows(
    text: str,
    source: str,
    separator: str | None = None,
    first_line: int = 1,
    makes_sense: Callable[[str], bool] = is_typed,
) -> tuple[pl.DataFrame, str]:
    """The rows that are not blank, and the separator, which is found unless it is given.

    A row has its `line`, its `text` with CELL between trimmed cells, and whether it is `unsure`
    which columns the cells belong to.
    """
    text = text.replace("\0", "").replace("\x1a", "").replace(CELL, " ")  # padding and DOS's end of file
    rows = pl.Series("text", [text]).str.split("\n").explode().to_frame().with_row_index("line", first_line)
    if declared := re.match(r'\s*"?sep=([^"\n])"?[,;\t ]*\n', text[:100], re.IGNORECASE):
        rows, separator = rows.slice(declared[0].count("\n")), separator or declared[1]
    separator = separator or find_separator(rows["text"], source, makes_sense)
    if "```" in text:
        rows = rows.filter(~TEXT.str.starts_with("```"))
    rows = _split_on_spaces(rows, source) if separator == " " else _split(rows, separator, source)
    if rows["text"].str.contains(rf"^\s|\s$|\s{CELL}|{CELL}\s").any():
        rows = rows.with_columns(TEXT.str.strip_chars().str.replace_all(rf"\s*{CELL}\s*", CELL))
    return rows.filter(TEXT.str.contains(f"[^{CELL},;]")), separator


def _split(rows: pl.DataFrame, separator: str, source: str) -> pl.DataFrame:
    """Split plain rows in bulk. Only those whose quotes matter go through the csv module."""
    rows = rows.with_columns(unsure=False)
    split = TEXT.str.replace_all(separator, CELL, literal=True)
    if not rows["text"].str.contains('"', literal=True).any():
        return rows.with_columns(split)
    mark = rf"\x{{{ord(separator):x}}}"
    cell = f'(?:"[^"{mark}]*"|[^"{mark}]*)'
    plain = rows["text"].str.contains(f"^{cell}(?:{mark}{cell})*$")
    if (rows["text"].filter(~plain).str.count_matches('"', literal=True) % 2 == 1).any():
        plain = pl.repeat(False, len(rows), eager=True)  # a cell may run over several lines
    quoted = pl.DataFrame(list(_unquote(rows.filter(~plain), separator, source)), rows.schema, orient="row")
    unquoted = rows.filter(plain).with_columns(split.str.replace_all('"', "", literal=True))
    return pl.concat([unquoted, quoted]).sort("line")


def _unquote(rows: pl.DataFrame, separator: str, source: str) -> Iterator[tuple[int, str, bool]]:
    numbers, lines = rows["line"].to_list(), (rows["text"] + "\n").to_list()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:  # a stray quote must not swallow the rows below it
                whole = lines[start : reader.line_num]
                next(csv.reader(whole, delimiter=separator, skipinitialspace=True, strict=True))
            yield numbers[start], CELL.join(cells), False
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f'{source}, line {numbers[start]}, opens a quote (") that is not closed. Close or remove it.'
        ) from None


def _split_on_spaces(rows: pl.DataFrame, source: str) -> pl.DataFrame:
    """Runs of spaces separate cells, so an empty cell shows only as a row with too few."""
    cells = TEXT.str.count_matches(r"\S+")
    usual = rows.select(cells.filter(cells > 0).mode().max()).item() or 0
    single = (cells < usual) & (TEXT.str.count_matches(" ", literal=True) == usual - 1)
    unsure = (cells < usual) & ~single & TEXT.str.contains(r"(?:^|\S)\s{2,}\S|\t\t")
    squeezed = TEXT.str.strip_chars().str.replace_all(_WIDE_GAP, " ")
    # Where wider gaps line the columns up, a name such as `Room 2` has a single space.
    gaps = TEXT.str.strip_chars().str.count_matches(_WIDE_GAP)
    is_aligned = (cells > usual) & (gaps == usual - 1) & (gaps > 0) & TEXT.str.contains(r'^\s*\pL[^"]*$')
    aligned = pl.format('"{}"', TEXT.str.strip_chars().str.replace_all(_WIDE_GAP, '" "'))
    text = pl.when(single).then(TEXT).when(is_aligned).then(aligned).otherwise(squeezed)
    doubts = rows.filter(unsure)["line"]
    rows = _split(rows.with_columns(text), " ", source)
    return rows.with_columns(unsure=pl.col("line").is_in(doubts.implode()))
