"""CSV and its relatives, to a table."""

import re
from itertools import chain, pairwise

import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers.formats import Format
from colme_dist.readers.limits import check_shape
from colme_dist.readers.source import Source
from colme_dist.readers.spellings import TYPED, CellKind, kind_of
from colme_dist.readers.table import NoReadingsError, Table
from colme_dist.readers.table.asides import without_comments, without_footer
from colme_dist.readers.table.blocks import FIRST_CELL, WIDTH, Grid
from colme_dist.readers.table.columns import Column, numeric
from colme_dist.readers.table.header import Head, find_head
from colme_dist.readers.table.header_choice import chosen_head
from colme_dist.readers.table.rows import split_rows
from colme_dist.readers.table.separators import CELL, SEPARATORS
from colme_dist.readers.units import Unit, unit_spelled
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, listed, quoted, quoted_list

_HEAD_ROWS = 1000
_HEAD_CELLS = 100_000
# After a number, it is the unit of that number: "Freezer -20 °C".
_TEMPERATURE_UNIT = re.compile(r"(?i)(?<!\d)(?<!\d )(?:° ?[cf]|\bdeg ?[cf]|\bcelsius|\bfahrenheit)\b")


def read(source: Source, data: Data) -> Table:
    pieces = pairwise(chain(source.pieces(), [""]))
    text, following = next(pieces)
    given = "\t" if source.workbook else data.separator and SEPARATORS.get(data.separator, data.separator)
    rows, separator = split_rows(text, source.name, given)
    if rows.is_empty():
        raise NoReadingsError(f"{source.name} is empty. Export it again.")
    widest = rows.head(_HEAD_ROWS).select(WIDTH.max()).item()
    check_shape(source.name, min(len(rows), _HEAD_ROWS), widest)
    first = rows["text"].head(min(max(_HEAD_CELLS // widest, 12), _HEAD_ROWS))
    top = [row.split(CELL) for row in first]
    head = find_head(top, spaced=separator == " ")
    head = chosen_head(head, top, rows["line"].head(len(top)).to_list(), data, source.name)
    header = None if head.header is None else first[head.header]

    notes = [_layout(source, separator, head)]
    above = enumerate(rows["line"].head(head.start))
    if around := [str(line) for i, line in above if i not in (head.header, head.other_half)]:
        notes.append(f"Skipped {counted(len(around), 'line')} of titles or units: {listed(around)}.")
    body, comments = without_comments(rows.slice(head.start), header)
    body = body if following else without_footer(body, notes)
    if body.is_empty():
        start = quoted(first[0].replace(CELL, separator))
        raise NoReadingsError(f"{source.name} has no rows of readings. It starts with {start}.")
    names = _names(body, head, source)
    grid = Grid(source.name, len(names))
    grid.add_rows(body)

    line = text.count("\n") + 1
    for text, following in pieces:
        if not (lines := grid.add_regular(text, separator, line, header) if following else 0):
            rows, skipped = without_comments(split_rows(text, source.name, separator, line)[0], header)
            grid.add_rows(rows if following else without_footer(rows, notes))
            lines, comments = text.count("\n"), comments + skipped
        line += lines
    if comments:
        notes.append(f"Skipped {counted(comments, 'line')} of comments or repeated headers.")

    line_numbers, widths, long, unsure, *cells = pl.concat(grid.blocks, rechunk=False)
    units = [unit.strip("()[]") for unit in head.units] + [""] * len(names)
    columns = [Column(source.name, names, i + 1, each, units[i]) for i, each in enumerate(cells)]
    table = Table(source.name, columns, line_numbers, "row" if source.workbook else "line", separator, notes)
    table.unit = _stated_unit(first.head(head.start if head.header is None else head.header))
    _refuse_other_header(table)
    return _without_damage(table, widths, long, unsure)


def _layout(source: Source, separator: str, head: Head) -> str:
    words = {mark: f"{name}s" for name, mark in SEPARATORS.items()}
    layout = "One column" if separator == CELL else f"Separated by {words.get(separator, separator)}"
    layout = f"Excel sheet {quoted(source.sheet)}" if source.workbook else layout
    return f"{layout}, {'with a' if head.names else 'no'} header."


def _stated_unit(titles: pl.Series) -> Unit | None:
    """From a line such as `Unit: °F` or `Temperature in Celsius`."""
    pattern = rf"(?i)\bunits?\s*[:={CELL}][\s{CELL}]*([^{CELL}]+){CELL}*$"
    stated = [found[1] for title in titles if (found := re.search(pattern, title[:200]))]
    stated = stated or [found for title in titles for found in _TEMPERATURE_UNIT.findall(title[:200])]
    units = set(map(unit_spelled, stated))
    return units.pop() if len(units) == 1 else None


def _names(body: pl.DataFrame, head: Head, source: Source) -> list[str]:
    """A name for each column, empty if there is no header."""
    widths = body.select(WIDTH).to_series()
    if head.names and (widths == len(head.names) + 1).all() and _has_row_names(body["text"]):
        return ["", *head.names]
    usual = int(widths.mode().max())  # type: ignore[arg-type]
    if (widths != usual).sum() > len(body) / 10:
        _refuse_unlike_rows(body.head(_HEAD_ROWS), head, source)
    return head.names or [""] * usual


def _has_row_names(rows: pl.Series) -> bool:
    """R numbers its rows and leaves that column out of the header."""
    return len(rows) > 2 and all(row.startswith(f"{i}{CELL}") for i, row in enumerate(rows.head(50), 1))


def _refuse_unlike_rows(rows: pl.DataFrame, head: Head, source: Source) -> None:
    """Say what a file is whose rows differ in width, if that shows."""
    if source.is_wordy and (not head.names or rows.select(WIDTH.max()).item() > len(head.names)):
        raise NoReadingsError(f"{source.name} seems to be notes or a log, not a table of readings.")
    kinds = rows.select(code=FIRST_CELL, width=WIDTH).unique().sort("code")
    is_coded = kinds["code"].is_unique().all() and len(kinds) < min(len(rows), 12)
    if not head.names and is_coded and 2 * kinds["width"].n_unique() > len(kinds):
        raise InputError(
            f"{source.name} is no single table: rows that start with {quoted_list(kinds['code'], 4)} "
            "are records of different kinds. Export the readings alone, under a header."
        )


def _refuse_other_header(table: Table) -> None:
    """Two exports joined in one file may order or name their columns differently."""
    titles = [column.name for column in table.front if kind_of(column.name) is CellKind.TEXT]
    first = next((column for column in table.columns if column.kind in TYPED), None)
    if first and titles and (found := first.cells.is_in(titles)).any():
        raise InputError(
            f"{table.place(int(found.arg_true()[0]))}, starts a second table with other columns. "
            "Save each table as a file of its own, and give --data once for each."
        )


def _without_damage(table: Table, widths: pl.Series, long: pl.Series, unsure: pl.Series) -> Table:
    has_header, named = table.columns[0].has_header, len(table.columns)
    if long.any():
        fix = "Put quotes around cells that hold the separator, such as numbers with a decimal comma."
        # Numbers that were cut at their decimal commas leave only whole ones.
        numbers = numeric(table.columns)
        may_be_cut = table.separator == "," and numbers and all(column.is_whole for column in numbers)
        if has_header and 2 * long.sum() > len(table) and widths.filter(long).n_unique() == 1:
            cut = " If the numbers have decimal commas, export with semicolons instead." if may_be_cut else ""
            fix = (
                f"They have {widths.filter(long)[0]} cells and the header has {named} names, so it is not "
                f"known which name belongs to which cell. Give each column a name in the header.{cut}"
            )
        fault = f"more cells than {'the header' if has_header else 'most rows'}"
        table.skip_damaged(long.to_numpy(), fault, fix)
    fault = "too few cells, and spaces do not show which is missing"
    table.skip_damaged(unsure.to_numpy(), fault, "Write NaN in the gaps, or export with commas or tabs.")
    last_used = max((column.number for column in table.columns if column.cells.count()), default=0)
    if (short := (widths < last_used) & ~unsure).any():
        found, first = counted(int(short.sum()), "short row"), table.lines.filter(short)[0]
        table.notes.append(f"Found {found}, first at line {first}; the absent cells count as empty.")
    damaged = long | unsure
    return table.filter(~damaged) if damaged.any() else table


FORMAT = Format("csv tsv tab txt dat data log", lambda source: True, read, order=9)
