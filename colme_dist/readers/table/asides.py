"""Rows among the readings that are none: comments, repeats of the header, and totals at the foot."""

import polars as pl

from colme_dist.readers import names
from colme_dist.readers.spellings import TIMES, CellKind, kind_of
from colme_dist.readers.table.blocks import TEXT
from colme_dist.readers.table.separators import CELL
from colme_dist.wording import quoted


def without_comments(rows: pl.DataFrame, header: str | None) -> tuple[pl.DataFrame, int]:
    """The other rows, and how many were left out."""
    aside = TEXT.str.contains(rf"^(?:#[#\s]|//|#(?:group|datatype|default){CELL}|#[^{CELL}\d/!?]*$)")
    kept = rows.filter(~(aside if header is None else aside | TEXT.eq(header)))
    return kept, len(rows) - len(kept)


def without_footer(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    end = len(rows)
    while end > max(len(rows) - 10, 1) and _is_footer(rows["text"][end - 1], rows["text"].head(end - 1)):
        end -= 1
    if end < len(rows):
        shown = quoted(rows["text"][end].replace(CELL, ","))
        notes.append(f"Skipped the footer from line {rows['line'][end]}: {shown}.")
    return rows.head(end)


def _is_footer(row: str, above: pl.Series) -> bool:
    cells = row.split(CELL)
    filled = [cell for cell in cells if cell]
    if kind_of(filled[0]) is not CellKind.TEXT or any(kind_of(cell) in TIMES for cell in filled):
        labelled = [cell for cell in filled if kind_of(cell) is not CellKind.NUMBER]
        if len(labelled) != 1 or not _is_total(labelled[0]):
            return False
        filled = labelled
    is_remark = len(cells) == 1 and CELL in above[0]
    # An agent may be called Max, but then it has other rows.
    return (is_remark or _is_total(filled[0])) and not above.str.contains(filled[0], literal=True).any()


def _is_total(label: str) -> bool:
    return label.lower() == "count" or names.is_one_of(label, names.SUMMARY)
