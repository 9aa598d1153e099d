"""Tables as CSV files that read back exactly, and in which users' text stays text."""

from pathlib import Path

import polars as pl

from colme_dist.storage import replacing

TEXT_COLUMNS = ("agent", "quantity", "class", "source", "target")
# Named, for tables with no row to tell by.
_WHOLE_COLUMNS = (
    "realization",
    "tick",
    "depth",
    "health_since",
    "reported_at",
    "converged_at",
    "class_found_at",
)
# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_FORMULA = r"^'*\s*[=+\-@\t\r]"
_PLAIN_NUMBER = r"^-\d+(\.\d+)?$"


def to_csv(table: pl.DataFrame, header: bool = True) -> bytes:
    return _guarded(table).write_csv(include_header=header).encode()


def write_table(table: pl.DataFrame, path: Path) -> None:
    with replacing(path) as file:
        for number, part in enumerate(table.iter_slices(100_000) if len(table) else [table]):
            file.write(to_csv(part, header=number == 0))


def read_table(path: Path) -> pl.DataFrame:
    raw = path.read_bytes()
    raw = raw[: raw.rfind(b"\n") + 1]  # a run that was killed may have left half a line
    names = raw.partition(b"\n")[0].decode().rstrip().split(",")
    text = {name: pl.String for name in names if name in TEXT_COLUMNS}
    known = text | {name: pl.Int64 for name in names if name in _WHOLE_COLUMNS}
    table = pl.read_csv(raw, schema_overrides=known, infer_schema_length=None)
    empty = [name for name in table.columns if name not in known and table[name].is_null().all()]
    cells = pl.col(list(text))
    unguarded = pl.when(cells.str.contains(_FORMULA)).then(cells.str.strip_prefix("'")).otherwise(cells)
    return table.with_columns(unguarded, pl.col(empty).cast(pl.Float64))


def _guarded(table: pl.DataFrame) -> pl.DataFrame:
    cells = pl.col(pl.String)
    risky = cells.str.contains(_FORMULA) & ~cells.str.contains(_PLAIN_NUMBER)
    return table.with_columns(pl.when(risky).then(cells.str.replace("^", "'")).otherwise(cells))
