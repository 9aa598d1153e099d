"""Parquet, to a table."""

import re
from urllib.parse import unquote

import polars as pl
import polars.selectors as cs

from colme_dist.errors import InputError
from colme_dist.readers import limits, names
from colme_dist.readers.formats import Format
from colme_dist.readers.formats.in_memory import table_from
from colme_dist.readers.source import Source
from colme_dist.readers.spellings import TIMES, kind_of
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data

_FOLDER = re.compile(r"(?<![^/\\])(\w+)=([^/\\]*)(?=[/\\])")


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
    # As pyarrow and Spark name the folders of a partitioned table, and pandas an index with no name.
    folders = {} if file.is_alone else {key: unquote(text) for key, text in _FOLDER.findall(source)}
    keys = {key: pl.lit(text) for key, text in folders.items() if key not in cells}
    cells = cells.drop(cs.matches(r"^__index_level_\d+__$") & cs.integer())
    table = table_from(cells.with_columns(**keys), source)
    places = (text for key, text in folders.items() if not names.is_one_of(key, names.TIME, names.MAYBE_TIME))
    file.device = "/".join(text for text in places if kind_of(text) not in TIMES) or file.device
    table.notes.append("Parquet.")
    return table


FORMAT = Format("parquet pq", lambda source: source.raw.startswith(b"PAR1"), read)
