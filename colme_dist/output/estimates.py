"""Every agent's estimate over time: estimates.parquet.

A Parquet file cannot be added to, so a run writes numbered parts as it goes, and joins them at its end.
"""

import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from colme_dist.errors import InputError
from colme_dist.events import Observer, Progress
from colme_dist.output import checksums
from colme_dist.storage import replacing

FILE, PARTS = "estimates.parquet", "estimates.parts"
_SCHEMA = {
    "realization": pl.Int64,
    "tick": pl.Int64,
    "agent": pl.String,
    "quantity": pl.String,
    "estimate": pl.Float64,
    "standard_error": pl.Float64,
    "low": pl.Float64,
    "high": pl.Float64,
}
_PART_ROWS = 2**17  # about the most that are held in memory
_SAVE_SECONDS = 2.0


class EstimateKeeper(Observer):
    """With no folder, it keeps all rows in memory."""

    def __init__(self, folder: Path | None, every: int, several: bool = False) -> None:
        self._folder, self._every, self._several = folder, every, several
        self._metadata = {"colme-dist format": "3" if several else "2"} | checksums.METADATA
        self._part: list[pl.DataFrame] = []  # written again as it grows, so that a slow run has few files
        self._last = self._saved = 0  # ticks
        self._saved_at = time.monotonic()

    def started(self, info: dict[str, Any]) -> None:
        if self._folder and (self._folder / FILE).exists() and not (self._folder / "run.json").exists():
            raise InputError(f"This run would replace {self._folder / FILE}. Choose another --out.")
        if self._folder and info["ticks"]:
            _check(self._folder.glob(FILE))  # only here, as its user may have rewritten a finished run's
            self._last = self._saved = _last_tick(_scan(self._folder, self._several))
            if self._last + self._every <= info["ticks"]:
                raise InputError(
                    f"{self._folder} lacks the estimates from tick {self._last + self._every:,} on. Restore "
                    f"{FILE} and {PARTS}, or delete its checkpoints to resume from the start."
                )

    def advanced(self, progress: Progress) -> None:
        # A tick that is run again gives the same rows.
        if progress.kept is not None and len(rows := progress.kept.filter(pl.col("tick") > self._last)):
            self._part.append(rows)
            self._last = rows["tick"][-1]
        if self._is_full() or time.monotonic() > self._saved_at + _SAVE_SECONDS:
            self.saving()

    def saving(self) -> None:
        if self._folder and self._last > self._saved:
            self._part = [rows := pl.concat(self._part, rechunk=True)]
            with replacing(self._folder / PARTS / f"from-{rows['tick'][0]:010}.parquet") as file:
                rows.write_parquet(file, compression="lz4", metadata=self._metadata)
                checksums.fill_in(file)
            self._saved, self._saved_at = self._last, time.monotonic()
            if self._is_full():
                self._part = []

    def finish(self, ticks: int) -> pl.LazyFrame:
        if self._folder is None:
            return pl.concat([pl.DataFrame(schema=_schema(self._several)), *self._part]).lazy()
        self.saving()
        rows = _scan(self._folder, self._several).filter(pl.col("tick") <= ticks)
        with _reading(self._folder), replacing(self._folder / FILE) as file:
            rows.sink_parquet(file, row_group_size=_PART_ROWS, metadata=self._metadata)
            checksums.fill_in(file)
        shutil.rmtree(self._folder / PARTS, ignore_errors=True)
        return read_estimates(self._folder, self._several)

    def _is_full(self) -> bool:
        return self._folder is not None and sum(map(len, self._part)) >= _PART_ROWS


def read_estimates(folder: Path, several: bool) -> pl.LazyFrame:
    """Those of a finished run or a killed one. A large table stays on disk until it is asked for."""
    rows = _scan(folder, several)
    with _reading(folder):
        return rows if rows.select(pl.len()).collect().item() > 8 * _PART_ROWS else rows.collect().lazy()


def remove_estimates(folder: Path) -> None:
    (folder / FILE).unlink(missing_ok=True)
    shutil.rmtree(folder / PARTS, ignore_errors=True)


def _schema(several: bool) -> dict[str, Any]:
    return {name: kind for name, kind in _SCHEMA.items() if several or name != "quantity"}


def _scan(folder: Path, several: bool) -> pl.LazyFrame:
    """A resumed run has both the file and parts. So has one that was killed just as it had joined them."""
    whole, schema = folder.absolute() / FILE, _schema(several)
    rows = _scan_files([whole], schema) if whole.exists() else pl.LazyFrame(schema=schema)
    parts = sorted((folder.absolute() / PARTS).glob("from-*.parquet"))
    with _reading(folder):
        _check(parts)
        if parts:
            later = _scan_files(parts, schema).filter(pl.col("tick") > _last_tick(rows))
            rows = pl.concat([rows, later])
        rows.select(pl.len()).collect(engine="streaming")  # a damaged file is found now
    return rows


def _check(paths: Iterable[Path]) -> None:
    if damaged := next(filter(checksums.is_damaged, paths), None):
        raise InputError(
            f"{damaged} is damaged. Restore it, or delete the run's checkpoints to resume from the start."
        )


def _scan_files(paths: list[Path], schema: dict[str, Any]) -> pl.LazyFrame:
    """Format 1 lacks `low` and `high`, which are null in its rows."""
    return pl.scan_parquet(paths, glob=False, schema=schema, missing_columns="insert")


def _last_tick(rows: pl.LazyFrame) -> int:
    return int(rows.select(pl.max("tick")).collect(engine="streaming").item() or 0)


@contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"Cannot read the estimates in {folder}: {cause}. Restore them, or run again."
        ) from None
