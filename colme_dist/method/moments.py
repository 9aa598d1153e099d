"""The moments of a shard's agents."""

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import kernel
from colme_dist.compiled.records import put, row, table_of
from colme_dist.core.moments import NO_MOMENTS, Moments, kurtosis_of, sd_of, with_reading


def new_moments(agents: int) -> Moments:
    return table_of(NO_MOMENTS, agents)


@kernel
def take_readings(moments: Moments, readings: Floats) -> None:
    for a in range(len(readings)):
        put(moments, a, with_reading(row(moments, a), readings[a]))


def sd_and_kurtosis(moments: Moments, rows: np.ndarray | slice = slice(None)) -> tuple[Floats, Floats]:
    counts = moments.count[rows]
    sd, kurtosis = np.empty((2, len(counts)))
    _describe(counts, moments.squares[rows], moments.fourths[rows], sd, kurtosis)
    return sd, kurtosis


@kernel
def _describe(counts: Floats, squares: Floats, fourths: Floats, sd: Floats, kurtosis: Floats) -> None:
    for a, n in enumerate(counts):
        differences = max(n - 1, 0.0)
        sd[a], kurtosis[a] = sd_of(differences, squares[a]), kurtosis_of(differences, squares[a], fourths[a])
