"""Which character separates the cells. Tabs, semicolons, bars and commas come before spaces."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from colme_dist.readers.question import Question
from colme_dist.readers.spellings import TIMES, TYPED, CellKind, kind_of
from colme_dist.wording import quoted

CELL = "\x1f"  # stands between the cells of a row once the quoting is undone; as a separator, one column
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": CELL}
_TOP, _SPREAD, _LONGEST = 30, 100, 2000  # the lines that are looked at, and their characters


def is_typed(cell: str) -> bool:
    return kind_of(cell) in TYPED and "\t" not in cell


@dataclass
class _Split:
    """Some lines of a file, as one separator would split them."""

    separator: str
    top: list[str]  # the first lines, where a header would be
    lines: list[str]  # from all over the file
    makes_sense: Callable[[str], bool]

    def cells(self, line: str) -> list[str]:
        line = " ".join(line.split()) if self.separator == " " else line
        row = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return [cell.strip() for cell in row]

    @cached_property
    def rows(self) -> list[list[str]]:
        return [self.cells(line) for line in self.lines]

    @cached_property
    def usual_rows(self) -> list[list[str]]:
        widths = Counter(map(len, self.rows))
        width = max(widths, key=lambda width: (widths[width], width))
        return [row for row in self.rows if len(row) == width]

    @property
    def splits(self) -> bool:
        mark = re.escape(self.separator)
        runs_on = re.compile(rf'(?:^|{mark})"[^"]*" +[^ {mark}]')  # a separator must follow a closing quote
        misfits = sum(bool(runs_on.search(line)) for line in self.lines)
        fits_quotes = self.separator == " " or 2 * misfits < len(self.lines)
        return fits_quotes and self.most(lambda row: len(row) > 1)

    @property
    def is_even(self) -> bool:
        return len(self.usual_rows) == len(self.rows)

    @property
    def is_table(self) -> bool:
        """Whether the first line is a header, and every line has its width."""
        return self.is_even and self.header == 1 and len({len(self.cells(line)) for line in self.top}) == 1

    @cached_property
    def sense(self) -> int:
        """How much of the text falls into cells that make sense."""
        return sum(len(cell) + 1 for row in self.rows for cell in row if self.makes_sense(cell))

    @cached_property
    def header(self) -> int:
        """The first line, from 1, that has the usual width and a name above a number or a time. Else 0."""
        below = self.usual_rows[-1]

        def is_name(name: str, cell: str) -> bool:
            is_text = kind_of(name) is CellKind.TEXT and not self.makes_sense(name) and self.makes_sense(cell)
            return is_text or (kind_of(name) in TIMES and kind_of(cell) is CellKind.NUMBER)

        rows = enumerate(map(self.cells, self.top), 1)
        return next((i for i, row in rows if len(row) == len(below) and any(map(is_name, row, below))), 0)

    @cached_property
    def is_glued(self) -> bool:
        """Whether most rows are left with a cell that is itself a row, such as `10:00 21.5`."""
        return self.most(lambda row: any(map(self._is_glued, row[:20])))

    def _is_glued(self, cell: str) -> bool:
        parts = re.split(r"[\s;|]+", cell)
        if len(parts) < 2 or self.makes_sense(cell):
            return False
        sensible = list(filter(self.makes_sense, parts))
        if len(sensible) == len(parts) and self.separator == ",":
            return True
        # Ids have whole numbers in them, as `Hall 2 101` does, but hardly times or fractions.
        return len(sensible) > 1 and any(kind_of(p) in TIMES or re.search("[.,]", p) for p in sensible)

    def most(self, holds: Callable[[list[str]], bool]) -> bool:
        return 2 * sum(map(holds, self.rows)) >= len(self.rows)


def find_separator(lines: pl.Series, source: str, makes_sense: Callable[[str], bool] = is_typed) -> str:
    """The separator, or CELL if there is only one column."""
    filled = lines.filter(lines.str.contains(r"\S")).str.head(_LONGEST)
    uncommented = filled.filter(~filled.str.contains(r"^\s*#"))
    body = uncommented if len(uncommented) else filled
    if body.is_empty():
        return CELL
    top, sample = filled.head(_TOP).to_list(), body.gather_every(len(body) // _SPREAD | 1).to_list()
    *marks, spaces, whole = (_Split(each, top, sample, makes_sense) for each in SEPARATORS.values())
    other = spaces if spaces.splits and spaces.sense > whole.sense else whole
    if not (marks := [mark for mark in marks if mark.separator in "".join(sample) and mark.splits]):
        return other.separator
    mark = max(marks, key=lambda mark: (mark.is_even and mark.header == 1, not mark.is_glued, mark.sense))
    if mark.is_glued and spaces.sense > mark.sense and (spaces.header or not mark.header):
        return " "
    return _comma_or(other, mark, source) if mark.separator == "," else mark.separator


def _comma_or(other: _Split, commas: _Split, source: str) -> str:
    """Decimal commas split rows evenly too, and then no header has them."""
    if commas.is_table or other.sense < commas.sense or commas.header >= max(other.header, 1):
        return ","
    if not commas.sense:
        return other.separator if other.sense else ","
    if not other.most(lambda row: all(other.makes_sense(cell) for cell in row if "," in cell)):
        return ","
    if other.header or (other.is_even and not commas.is_even):
        return other.separator
    if other.separator == CELL or other.sense == commas.sense:
        return ","
    fault = f"In {source}, a line such as {quoted(commas.lines[-1])} can be split at commas or at spaces."
    raise Question(fault, separator=["space", "comma"])
