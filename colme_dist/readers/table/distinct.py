"""Work on each different cell once, where cells repeat enough for that to pay."""

from typing import cast

import polars as pl


def different(cells: pl.Series) -> pl.Series:
    return cells.unique().drop_nulls().cast(pl.String)


def condensed(cells: pl.Series) -> pl.Series:
    """The different cells, or `cells` itself if most of them differ."""
    return different(cells) if isinstance(cells.dtype, pl.Categorical) or repeat_often(cells) else cells


def spread(cells: pl.Series, worked_on: pl.Series, results: pl.Series) -> pl.Series:
    """A result for every cell, from those for `worked_on = condensed(cells)`."""
    if worked_on is cells:
        return results
    if isinstance(cells.dtype, pl.Categorical) and len(results):
        codes = worked_on.cast(cells.dtype).to_physical()
        by_code = pl.repeat(None, cast(int, codes.max()) + 1, dtype=results.dtype, eager=True)
        return by_code.scatter(codes, results).gather(cells.to_physical())
    return cells.replace_strict(worked_on, results, default=None, return_dtype=results.dtype)


def repeat_often(cells: pl.Series) -> bool:
    return 10 * cast(int, cells.approx_n_unique()) < len(cells)
