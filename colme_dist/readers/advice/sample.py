"""As much of the user's tables as trials need, kept while they are read."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import starmap

import numpy as np
import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers.formats import read_tables
from colme_dist.readers.source import Source
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data

Found = tuple[Source | None, Table | InputError]  # a table from Python has no source
Tables = Iterable[Found]
_CELLS, _BLOCKS = 100_000, 4  # of a table
_ALIKE, _FILES = 6, 24  # with one header, and in all
_WORK = 5_000_000  # cells, over all trials
_PARSING = ("encoding", "separator", "header", "sheet")


class Sample:
    def __init__(self, data: Data) -> None:
        self._data, self._headers = data, Counter[object]()
        self.kept: list[Found] = []
        self.is_partial = False

    def keeping(self, tables: Tables) -> Tables:
        return starmap(self._keep, tables)

    def _keep(self, source: Source | None, table: Table | InputError) -> Found:
        header = isinstance(table, Table) and tuple(table.columns[0].header[:50])
        self._headers[header] += 1
        if self._headers[header] > _ALIKE or len(self.kept) == _FILES:
            self.is_partial = True
        elif isinstance(table, Table) and len(table) > (rows := max(_CELLS // len(table.columns), 40)):
            # Runs of rows, as they may be sorted by agent or by time.
            is_kept = np.arange(len(table)) % (len(table) / _BLOCKS) < rows / _BLOCKS
            self.kept.append((source, _fresh(table.filter(pl.Series(is_kept)))))
            self.is_partial = True
        else:
            self.kept.append((source, _fresh(table)))
        return source, table

    @property
    def rows(self) -> int:
        return sum(map(len, tables_in(self.kept))) or 1

    @property
    def trials(self) -> int:
        """How many are quick. A column costs as much as some hundred cells."""
        work = sum((len(table) + 300) * len(table.columns) for table in tables_in(self.kept))
        return int(np.clip(_WORK // max(work, 1), 30, 120))

    def under(self, data: Data) -> Tables | None:
        """None if the files would have to be parsed again, and are large or a pipe."""
        is_same = all(getattr(data, key) == getattr(self._data, key) for key in _PARSING)
        is_small = all(path.is_dir() or (path.is_file() and path.stat().st_size < 1e6) for path in data.path)
        if data.path and is_small and not self.is_partial and (data.transpose or not is_same):
            return read_tables(data, [])
        return ((source, _fresh(table)) for source, table in self.kept) if is_same else None


def tables_in(found: Tables) -> list[Table]:
    return [table for _, table in found if isinstance(table, Table)]


def _fresh(table: Table | InputError) -> Table | InputError:
    return replace(table, notes=[]) if isinstance(table, Table) else table
