"""A table as found in a file or in memory: named columns of cells, with no roles yet."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from colme_dist.arrays import Flags
from colme_dist.errors import InputError, did_you_mean
from colme_dist.readers import names
from colme_dist.readers.measures import short_forms
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table.columns import Column, as_label
from colme_dist.readers.units import Unit
from colme_dist.scenario.readings import Condition
from colme_dist.wording import counted, listed, quoted, quoted_list

_DAMAGE = 0.01  # the share of unreadable rows beyond which the table itself has been misunderstood


class NoReadingsError(InputError):
    """A source holds nothing to read. Among several files, such a one is skipped."""


@dataclass
class Table:
    source: str  # for messages
    columns: list[Column]
    lines: pl.Series  # where each row stands in the source, from 1
    row_word: str = "row"
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    unit: Unit | None = None  # as a title states it
    is_relative: bool = False  # its times count from a moment of its own, unlike those of other files

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def front(self) -> list[Column]:
        """Enough columns to judge it by, however wide it is."""
        return self.columns[:50]

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.lines[row]}"

    def column(self, wanted: str | int, absent: type[InputError] = InputError) -> Column:
        """The column with this name or, failing that, this number."""
        text = str(wanted)
        found = self.named(text) if isinstance(wanted, str) else []
        if not found and not text.strip().isdecimal():
            found = [column for column in self.columns if names.words(text) in short_forms(column.name)]
        if len(found) > 1:
            numbers = listed(str(column.number) for column in found)
            raise InputError(f"{self.source} has several columns {quoted(text)}. Give a number: {numbers}.")
        if found:
            return found[0]
        if re.fullmatch(r"[0-9]{1,9}", text.strip()) and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        present = f"It has no header, so give a number from 1 to {len(self.columns)}."
        if self.columns[0].has_header:
            present = f"Its columns are {listed(map(str, self.columns), 40)}."
        nearest = did_you_mean(text, (column.name for column in self.columns))
        raise absent(f"{self.source} has no column {quoted(text)}.{nearest} {present}")

    def several(self, wanted: str | int) -> list[Column]:
        """One column, or several with commas between their names."""
        parts = [wanted] if self.named(str(wanted)) else re.split("[,+]", str(wanted))
        return [self.column(wanted if len(parts) == 1 else part) for part in parts]

    def readings_named(self, wanted: str | int) -> list[Column]:
        """One column, or the columns of numbers that match a pattern such as `temp*`."""
        if "*" in str(wanted) and wanted not in self.columns[0].header:
            numbers = (column for column in self.columns if column.kind in (CellKind.NUMBER, CellKind.EMPTY))
            if found := [column for column in numbers if names.matches(column.name, str(wanted))]:
                return found
            raise NoReadingsError(f"{self.source} has no column of numbers that matches {quoted(wanted)}.")
        return [self.column(wanted, absent=NoReadingsError)]

    def named(self, name: str) -> list[Column]:
        for spell in (str, names.folded, names.words):
            if spell(name) and (found := [c for c in self.columns if spell(c.name) == spell(name)]):
                return found
        return []

    def filter(self, keep: pl.Series) -> "Table":
        columns = [replace(column, cells=column.cells.filter(keep)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines.filter(keep))

    def where(self, conditions: tuple[str, ...], optional: Collection[str] = ()) -> "Table":
        """The rows that match --where. The `optional` texts may be in other files only."""
        table = self
        wanted: dict[tuple[int, bool], list[str]] = {}
        for name, text, is_negated in map(Condition.of, conditions):
            wanted.setdefault((table.column(name).number, is_negated), []).append(as_label(text))
        for (number, is_negated), texts in wanted.items():
            column = table.columns[number - 1]
            labels, codes = column.labels()
            found = {text: _matching(labels, text) for text in texts}
            keep = np.isin(codes, [code for its in found.values() for code in its], invert=is_negated)
            absent = [text for text in texts if not (found[text] or is_negated)]
            if not keep.any() or set(absent) - set(optional):
                first = quoted((absent or texts)[0])
                raise (InputError if keep.any() else NoReadingsError)(
                    f"{'Each' if is_negated else 'No'} row of {table.source} has {first} in {column}. "
                    f"Give --where one of: {quoted_list(labels)}."
                )
            kept = f"{'not ' * is_negated}{quoted_list(texts)}"
            table.notes.append(f"Kept the {counted(int(keep.sum()), 'row')} where {column} is {kept}.")
            table = table.filter(pl.Series(keep))
        return table

    def skip_damaged(self, damaged: Flags, fault: str, fix: str) -> None:
        """Report that a few rows are left out, as loggers do write the odd broken one. Refuse many."""
        if not (count := int(damaged.sum())):
            return
        row = int(damaged.argmax())
        if count > _DAMAGE * len(self):
            others = f" (one of {count:,} such rows)" if count > 1 else ""
            raise InputError(f"{self.place(row)}, has {fault}{others}. {fix}")
        first = f"{self.row_word} {self.lines[row]}"
        self.notes.append(f"Skipped {counted(count, 'damaged row')}: {first} has {fault}.")


def _matching(labels: list[str], text: str) -> list[int]:
    if text in labels:
        return [labels.index(text)]
    return [code for code, label in enumerate(labels) if "*" in text and names.matches(label, text)]
