"""The rows below a header, to columns. A large file comes piece by piece, and is kept compact."""

import polars as pl

from colme_dist.readers.limits import check_shape
from colme_dist.readers.table.separators import CELL

TEXT = pl.col("text")
WIDTH = TEXT.str.count_matches(CELL, literal=True) + 1
FIRST_CELL = TEXT.str.extract(f"^([^{CELL}]*)")
_NARROW = 32  # columns; a wider table holds mostly readings, which do not repeat


class Grid:
    """Each block has the rows' `line`, their `width`, whether they are `long` or `unsure`, then the cells."""

    def __init__(self, source: str, width: int) -> None:
        self.source, self.width = source, width
        self.blocks: list[pl.DataFrame] = []
        self.schema: dict[str, pl.DataType] = {str(i): pl.String() for i in range(width)}

    def add_rows(self, rows: pl.DataFrame) -> None:
        check_shape(self.source, sum(map(len, self.blocks)) + len(rows), self.width)
        *cells, beyond = rows["text"].str.splitn(CELL, self.width + 1).struct.unnest()
        cells = [each.replace("", None) if (each == "").any() else each for each in cells]
        long = beyond.str.contains(f"[^{CELL},;]").fill_null(False)
        facts = rows.select("line", width=WIDTH, long=long, unsure="unsure")
        self._add(facts, pl.DataFrame(dict(zip(self.schema, cells, strict=True))))

    def add_regular(self, text: str, separator: str, first_line: int, header: str | None) -> int:
        """The quick way, for a piece with nothing odd in it. Returns its lines, or 0 if it is not one."""
        if separator == " " or not separator.isascii() or any(odd in text for odd in ("\0", "\x1a", CELL)):
            return 0
        if len(self.blocks) == 1 and self.width <= _NARROW:
            self._encode_repeats()
        try:
            cells = pl.read_csv(text.encode(), has_header=False, separator=separator, schema=self.schema)
        except pl.exceptions.PolarsError:
            return 0
        words = [c.unique().cast(pl.String) if isinstance(c.dtype, pl.Categorical) else c for c in cells]
        is_full = not cells[:, -1].has_nulls() or text.count(separator) == len(cells) * (self.width - 1)
        is_plain = '"' not in text or (
            text.count("\n") == len(cells) and not any(each.str.contains('"|^$').any() for each in words)
        )
        is_trimmed = all(each.str.strip_chars().equals(each) for each in words)
        is_aside = words[0].str.contains("^[#/`,;]") | (words[0] == (header or CELL).partition(CELL)[0])
        if not (is_full and is_plain and is_trimmed) or words[0].has_nulls() or is_aside.any():
            return 0
        check_shape(self.source, sum(map(len, self.blocks)) + len(cells), self.width)
        line = pl.int_range(first_line, first_line + len(cells), dtype=pl.UInt32)
        self._add(pl.select(line=line, width=pl.lit(self.width, pl.UInt32), long=False, unsure=False), cells)
        return len(cells)

    def _encode_repeats(self) -> None:
        """Hold each id and each time of a long table once."""
        first = self.blocks[0]
        for name, dtype in self.schema.items():
            if dtype == pl.String and 10 * first[name].n_unique() < len(first):
                self.schema[name] = pl.Categorical(pl.Categories.random())
        self.blocks[0] = first.cast(pl.Schema(self.schema))

    def _add(self, facts: pl.DataFrame, cells: pl.DataFrame) -> None:
        is_encoded = any(dtype != pl.String for dtype in self.schema.values())
        self.blocks.append(facts.hstack(cells.cast(pl.Schema(self.schema)) if is_encoded else cells))
