"""Names for the arrays that the fleet's state is made of."""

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


def spans(first: np.ndarray, lengths: np.ndarray) -> NDArray[np.int64]:
    """The ranges `first[i] : first[i] + lengths[i]`, one after another."""
    lengths = lengths.astype(np.int64)
    return np.repeat(first - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
