"""Names for the arrays that the fleet's state is made of."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]  # unsigned, so that kernels need not allow for negative indices
Codes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

CACHE_LINE = 64


def aligned_rows(rows: int, columns: int) -> Floats:
    """A table of zeros that starts on a cache line, so that reading one row touches few lines."""
    # Unlike np.zeros this takes the memory now, rather than page by page in the first tick.
    raw = np.full(rows * columns + CACHE_LINE // 8, 0.0)
    skip = -raw.ctypes.data % CACHE_LINE // 8
    return raw[skip : skip + rows * columns].reshape(rows, columns)


def aligned_planes(planes: int, rows: int, columns: int) -> Floats:
    """One such table for each quantity, end to end."""
    return aligned_rows(planes * rows, columns).reshape(planes, rows, columns)


def side_by_side(quantities: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each quantity's columns, as agents × quantities. Those of a single one stay as they are."""
    if len(quantities) == 1:
        return quantities[0]
    return {name: np.column_stack([each[name] for each in quantities]) for name in quantities[0]}


def spans(first: np.ndarray, lengths: np.ndarray) -> NDArray[np.int64]:
    """The ranges `first[i] : first[i] + lengths[i]`, one after another."""
    lengths = lengths.astype(np.int64)
    return np.repeat(first - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
