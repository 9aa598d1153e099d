"""One column of a table, and what its name and cells show."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from colme_dist.arrays import Flags, Floats
from colme_dist.readers import names
from colme_dist.readers.measures import Measure, measure_named, short_forms
from colme_dist.readers.spellings import COMPACT, TIMES, CellKind, kind_of
from colme_dist.readers.table.distinct import different, spread
from colme_dist.readers.units import unit_spelled
from colme_dist.wording import quoted, quoted_list

EPOCHS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_SAMPLE = 48


@dataclass(frozen=True, eq=False)
class Column:
    source: str  # for messages
    header: Sequence[str]  # the names of all the table's columns
    number: int  # from 1
    cells: pl.Series  # text (perhaps categorical), numbers or times; null where empty
    unit: str = ""  # from a row below the header
    is_tag: bool = False  # the format says that it tells series apart

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.number}"

    @property
    def key(self) -> str | int:
        """For a flag: a short name if it has one, as other files may have other units or serial numbers."""
        name, bare = self.name, self.measure.bare
        if (measure_named(name).unit or re.search(r"[,(\[]", name)) and not bare.isdecimal():
            name = bare if sum(bare in short_forms(other) for other in self.header[:1000]) == 1 else name
        is_plain = 0 < len(name) <= 40 and name.isprintable() and not name.startswith("-")
        return name if is_plain and self.header.count(name) <= 1 else self.number

    def equal_to(self, text: str) -> str:
        """For --where."""
        return f"{self.name or self.number}={text}"

    def is_named(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(self.words) for pattern in patterns)

    @property
    def name(self) -> str:
        return self.header[self.number - 1]

    @property
    def rows(self) -> int:
        return len(self.cells)

    @property
    def has_header(self) -> bool:
        return any(self.header)

    @property
    def has_siblings(self) -> bool:
        """Whether it is one of a series. Among s1 and s3, s2 is a sensor, whatever it reads."""
        others = (name for number, name in enumerate(self.header, 1) if name and number != self.number)
        return any(names.are_a_series([self.name, other]) for other in others)

    @cached_property
    def words(self) -> str:
        return names.words(self.name)

    @property
    def measure(self) -> Measure:
        named = measure_named(self.name)
        unit = unit_spelled(self.unit) if self.unit else None
        return replace(named, unit=unit) if unit else named

    @cached_property
    def sample(self) -> list[str]:
        filled = self.cells.drop_nulls() if self.cells.has_nulls() else self.cells
        spaced = np.arange(0, len(filled), len(filled) // _SAMPLE | 1)
        return [str(cell) for cell in filled[spaced].to_list()]

    @property
    def examples(self) -> str:
        return quoted_list(self.cells.drop_nulls().unique().sort(), 3)

    @cached_property
    def kind(self) -> CellKind:
        if self.cells.null_count() == len(self.cells):
            return CellKind.EMPTY
        if self.is_tag:
            return CellKind.TEXT
        if self.cells.dtype.is_numeric():
            return CellKind.NUMBER
        if self.cells.dtype.is_temporal():
            return CellKind.DATE if self.cells.dtype == pl.Date else CellKind.STAMP
        kind = _commonest_kind(self.sample)
        if kind in (CellKind.TEXT, CellKind.EMPTY):  # perhaps a few numbers among many marks for a gap
            kind = _commonest_kind(self.cells.drop_nulls().unique(maintain_order=True).head(1000))
        return kind

    @cached_property
    def distinct(self) -> int:
        return self.cells.drop_nulls().n_unique()

    @cached_property
    def is_whole(self) -> bool:
        return self.kind is CellKind.NUMBER and not any(
            re.search(r"[.,]0*[1-9]", cell) for cell in self.sample
        )

    @property
    def is_compact_date(self) -> bool:
        """Whether its numbers spell dates, as 20140101 and 20140101120000 do."""
        cells = [cell for cell in self.sample if cell[0].isdigit()]
        dates = [match for cell in cells if (match := re.match(COMPACT, cell))]
        valid = sum(1 <= int(date["month"]) <= 12 and 1 <= int(date["day"]) <= 31 for date in dates)
        return valid > 0.9 * len(cells)

    def floats(self) -> Floats:
        """The plain numbers in the column, in row order. Enough to judge its role by."""
        cells = self.cells if not isinstance(self.cells.dtype, pl.Categorical) else self.text()
        if cells.dtype == pl.String and "," in "".join(self.sample):
            cells = cells.str.replace(",", ".", literal=True)
        numbers = cells.cast(pl.Float64, strict=False).to_numpy()
        return numbers[np.isfinite(numbers)]

    def text(self) -> pl.Series:
        cells = self.cells
        if cells.dtype.is_float():  # pandas turns whole numbers into floats when one is missing
            whole = cells.fill_nan(None).cast(pl.Int64, strict=False)
            cells = whole if whole.cast(cells.dtype).equals(cells.fill_nan(None)) else cells.fill_nan(None)
        return cells.cast(pl.String)

    def labels(self) -> tuple[list[str], NDArray[np.int32]]:
        """The different texts, and each row's index among them, or -1."""
        cells = self.cells if isinstance(self.cells.dtype, pl.Categorical) else self.text()
        spelled = different(cells)
        labels = sorted({as_label(text) for text in spelled}, key=names.natural)
        index = {label: i for i, label in enumerate(labels)}
        codes = pl.Series([index[as_label(text)] for text in spelled], dtype=pl.Int32)
        return labels, spread(cells, spelled, codes).fill_null(-1).to_numpy()


def numeric(columns: Iterable[Column]) -> list[Column]:
    return [column for column in columns if column.kind is CellKind.NUMBER]


def without(columns: Iterable[Column], taken: Iterable[Column | None]) -> list[Column]:
    gone = set(taken)
    return [column for column in columns if column not in gone]


def as_label(text: str) -> str:
    """An id as it is kept. macOS stores an accent apart from its letter; other systems do not."""
    text = re.sub(r'^="(.*)"$', r"\1", text.strip())  # how exports keep Excel from making 7 of 007
    return unicodedata.normalize("NFC", text)


def epoch_unit(numbers: Floats) -> str | None:
    """The unit in which these numbers would be times since 1970."""
    sample = np.sort(numbers[:: len(numbers) // 1000 | 1])
    typical = sample[len(sample) // 2 :][:1]
    return next((unit for unit, size in EPOCHS.items() if is_epoch(typical / size).any()), None)


def is_epoch(seconds: Floats) -> Flags:
    return (seconds > 3.2e8) & (seconds < 4.1e9)  # 1980 to 2100


def _commonest_kind(cells: Iterable[str]) -> CellKind:
    kinds = Counter(map(kind_of, cells))
    times = sum(kinds[kind] for kind in TIMES)
    if times and times >= max(kinds[CellKind.NUMBER], kinds[CellKind.TEXT]):
        return next(kind for kind in (CellKind.STAMP, CellKind.CLOCK, CellKind.DATE) if kinds[kind])
    if kinds[CellKind.NUMBER] >= max(kinds[CellKind.TEXT], 1):
        return CellKind.NUMBER
    return CellKind.TEXT if kinds[CellKind.TEXT] else CellKind.EMPTY


def combinations(*columns: Column) -> int:
    """How many different rows these columns hold together."""
    if len(columns) == 1:
        return columns[0].cells.n_unique()
    return pl.DataFrame({str(i): column.cells for i, column in enumerate(columns)}).hash_rows().n_unique()


def determines(first: Column, second: Column) -> bool:
    """Whether rows that agree in the first column agree in the second, where that is filled in."""
    pairs = pl.DataFrame({"first": first.cells, "second": second.cells}).drop_nulls()
    return pairs.hash_rows().n_unique() == pairs["first"].n_unique()
