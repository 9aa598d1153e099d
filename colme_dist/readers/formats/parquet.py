"""Parquet, to a table."""

import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers import limits
from colme_dist.readers.formats import Format
from colme_dist.readers.formats.in_memory import table_from
from colme_dist.readers.source import Source
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data


def read(file: Source, data: Data) -> Table:
    raw, source = file.raw, file.name
    try:
        scan = pl.scan_parquet(raw)
        rows, columns = scan.select(pl.len()).collect().item(), len(scan.collect_schema())
        limits.check_shape(source, rows, columns)
        if rows * columns > limits.most_unpacked(len(raw)):
            raise InputError(
                f"{source} unpacks to over {limits.MAX_EXPANSION} cells a byte. "
                "If it really holds readings, save it as CSV."
            )
        cells = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{source} is not readable Parquet ({error}). Copy or export it again.") from None
    table = table_from(cells, source)
    table.notes.append("Parquet.")
    return table


FORMAT = Format("parquet pq", lambda source: source.raw.startswith(b"PAR1"), read)
