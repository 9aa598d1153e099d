"""Arrays, data frames, dicts of columns and records, to a table."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any
from uuid import UUID

import numpy as np
import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers.limits import check_shape
from colme_dist.readers.table import NoReadingsError, Table
from colme_dist.readers.table.columns import Column

Record = Mapping[str, str | None]
_BATCH = 50_000


def table_from(data: object, source: str, row_word: str = "row", numbered: bool = False) -> Table:
    """`numbered` names the columns 0, 1 and so on, like the agents of a synthetic fleet."""
    named = list(_named_columns(data))
    height = max((len(cells) for _, cells in named), default=0)
    if not height:
        raise NoReadingsError(f"{source} has no rows of readings.")
    check_shape(source, height, len(named))
    header = [str(i) if numbered else name.strip() for i, (name, _) in enumerate(named)]
    padded = (_plain(cells).extend_constant(None, height - len(cells)) for _, cells in named)
    columns = [Column(source, header, number, cells) for number, cells in enumerate(padded, 1)]
    return Table(source, columns, pl.int_range(1, height + 1, eager=True), row_word)


def table_of_records(records: Iterator[Record], source: str) -> Table:
    keys: dict[str, None] = {}
    batches: list[pl.DataFrame] = []
    while batch := list(islice(records, _BATCH)):
        keys |= dict.fromkeys(chain.from_iterable(batch))
        check_shape(source, sum(map(len, batches)) + len(batch), len(keys))
        columns = [pl.Series(key, [row.get(key) for row in batch], pl.String) for key in keys]
        batches.append(pl.DataFrame(columns))
    return table_from(pl.concat(batches, how="diagonal") if batches else pl.DataFrame(), source, "record")


def table_of_series(points: Iterable[tuple[Record, Record]], source: str) -> Table:
    """From the tags and the fields of each point, as a time series database has them."""
    tag_names: set[str] = set()

    def records() -> Iterator[Record]:
        for tags, fields in points:
            own = {f"{name} tag" if name in fields else name: tag for name, tag in tags.items()}
            tag_names.update(own)
            yield {**own, **fields}

    table = table_of_records(records(), source)
    table.columns = [replace(column, is_tag=column.name in tag_names) for column in table.columns]
    return table


def as_columns(data: Any) -> Any:
    """The other shapes in which Python holds readings, as an array, a data frame or a dict of columns."""
    if isinstance(data, pl.LazyFrame):
        return data.collect()
    if isinstance(data, np.matrix):
        return np.asarray(data)
    if isinstance(data, pl.Series) or _is_pandas_series(data):
        return data.to_frame()
    if isinstance(data, Mapping) and data and all(map(_is_pandas_series, data.values())):
        table_type = type(next(iter(data.values())).to_frame())
        with suppress(TypeError, ValueError):
            return table_type(dict(data))  # which aligns them by their indexes
        raise InputError("The series cannot be aligned by their indexes. Pass a long data frame instead.")
    if isinstance(data, list | tuple):
        if all(isinstance(row, Mapping) for row in data):
            return {key: [row.get(key) for row in data] for key in dict.fromkeys(chain.from_iterable(data))}
        with suppress(TypeError, ValueError):
            return np.array(data, dtype=float)
    return data


def _is_pandas_series(data: Any) -> bool:
    return hasattr(data, "reset_index") and data.ndim == 1


def _named_columns(data: Any) -> Iterator[tuple[str, pl.Series]]:
    if isinstance(data, pl.DataFrame):
        for cells in data:
            if cells.dtype == pl.Struct:
                inner = _named_columns(cells.struct.unnest())
                yield from ((f"{cells.name}.{name}", part) for name, part in inner)
            else:
                yield cells.name, cells
    elif isinstance(data, np.ndarray) and data.dtype.names:
        yield from ((name, _series(data[name])) for name in data.dtype.names)
    elif isinstance(data, np.ndarray) and data.ndim in (1, 2):
        yield from (("", _series(cells)) for cells in np.atleast_2d(data.T))
    elif hasattr(data, "reset_index") and hasattr(data, "columns"):  # pandas, which is not imported
        if any(data.index.names) or data.index.dtype.kind not in "iu":
            data = data.reset_index(allow_duplicates=True)
        for name, cells in data.items():
            yield " ".join(map(str, name if isinstance(name, tuple) else [name])), _series(cells)
    elif isinstance(data, Mapping):
        yield from ((str(name), _series(cells)) for name, cells in data.items())
    else:
        shape = f" of shape {data.shape}" if isinstance(data, np.ndarray) else ""
        raise InputError(
            f"Readings cannot be taken from a {type(data).__name__}{shape}. "
            "Pass an array of ticks × agents (× quantities), a data frame or a dict of columns."
        )


def _series(cells: Any) -> pl.Series:
    if isinstance(cells, pl.Series):
        return cells
    if hasattr(cells, "isna"):  # pandas: without pyarrow, polars takes only plain arrays
        plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind != "O"
        cells = cells.to_numpy() if plain else cells.to_numpy(dtype=object, na_value=None)
    if np.ma.isMaskedArray(cells):
        cells = cells.tolist()
    if isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "biufMm":
        wide_type = {"f": "f8", "M": "M8[us]", "m": "m8[us]"}.get(cells.dtype.kind, cells.dtype)
        return pl.Series(np.ascontiguousarray(cells, wide_type))
    if isinstance(cells, str | bytes | Mapping) or not np.iterable(cells):
        raise InputError(f"A column must be a list or an array of cells, not a {type(cells).__name__}.")
    return pl.Series([None if cell is None else _text(cell) for cell in cells], dtype=pl.String)


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, bool | np.bool_) else str(cell)


def _id_in(raw: bytes) -> str:
    is_text = raw.isascii() and raw.decode().isprintable()
    return raw.decode() if is_text else str(UUID(bytes=raw)) if len(raw) == 16 else raw.hex()


def _plain(cells: pl.Series) -> pl.Series:
    """Cells as numbers, dates or trimmed text."""
    kind = cells.dtype
    if kind == pl.Boolean:
        return cells.cast(pl.Int8)
    if kind == pl.Duration:
        return cells.dt.total_microseconds().cast(pl.Datetime("us"))
    if kind.is_numeric() or kind in (pl.Datetime, pl.Date):
        return cells
    if kind == pl.Binary and (cells.bin.size() <= 64).all():  # ids
        spelled = cells.drop_nulls().unique()
        return cells.replace_strict(spelled, list(map(_id_in, spelled)), default=None, return_dtype=pl.String)
    if kind.is_nested() or kind in (pl.Object, pl.Binary):
        return pl.repeat(None, len(cells), dtype=pl.String, eager=True)
    return cells.cast(pl.String).str.strip_chars().replace("", None)
