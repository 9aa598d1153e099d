"""What liars make of their messages. See docs/robust.md."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.core.wire import layout as of
from colme_dist.world.draws import Key, branch, uniform

_CRUDE_SDS, _INFLATION = 10.0, 1000.0
# In the receiver's standard errors: a step that is not odd, the furthest that it trusts a pool, and far more.
_STEP, _FURTHEST, _FAR = 1.8, 3.3, 30.0


class Words(NamedTuple):
    summaries: Floats  # a row for each message
    tables: Floats  # messages × rows × columns
    kinds: list[int]  # of the columns


def shift(words: Words, by: Floats | float) -> None:
    """A user's algorithm does not say what its numbers mean, so all of them move."""
    for column, kind in enumerate(words.kinds):
        if kind in (of.SUMMED, of.LEVEL, of.EXACT):
            words.tables[..., column] += by * (words.tables[..., of.COUNT] if kind == of.SUMMED else 1)


def crude(words: Words, sd: Floats) -> None:
    _inflate(words)
    if _has_evidence(words):  # that its pool is to be trusted
        words.tables[..., of.POOL_SPREAD] = 0.0
    shift(words, _CRUDE_SDS * sd)


def subtle(words: Words, sd: Floats, readings: Floats, surveys: bool, steered: Flags) -> None:
    """The defence clips each number, so the worst is to push them all, as far as is not cut."""
    summaries, tables, kinds = words
    error, pool = sd / np.sqrt(readings), np.zeros_like(sd)
    if of.SUMMED in kinds:  # the receiver's own table shows its standard error, and its pool
        sums, counts = tables[..., of.SUM], tables[..., of.COUNT]
        error = np.nan_to_num(sd / np.sqrt(counts[:, :1]), posinf=0)
        pool = np.nan_to_num(sums.sum(axis=1) / counts.sum(axis=1) - sums[:, 0] / counts[:, 0])[:, None]
    _inflate(words)
    shift(words, np.minimum(pool + _STEP * error, _FURTHEST * error))
    if _has_evidence(words):  # that a pool which liars steer is to be trusted, and no other
        tables[..., of.POOL_NOISE] *= np.where(steered, _INFLATION, 1 / _INFLATION)
        tables[..., of.POOL_SPREAD] = ~steered * _FAR**2 * sd**2 * tables[..., of.COUNT]
    if kinds == of.TRACKED:
        tables[..., of.FASTER_SUMS :] += (_FURTHEST * sd * tables[..., of.COUNT])[..., None]
        summaries[:, of.TRUST_PRODUCT] = -_INFLATION
    if surveys:
        survey = summaries[:, -len(of.SURVEY) :]
        survey[:, of.CENTRE] += _FAR * error[:, 0]
        survey[:, of.NEAR_SPREAD] += (_FAR * error[:, 0]) ** 2


def _has_evidence(words: Words) -> bool:
    return words.kinds[of.COUNT :] == of.SHRUNK[of.COUNT :]


def _inflate(words: Words) -> None:
    """Each row becomes the first, with a thousand times its own count."""
    if words.kinds and of.EXACT not in words.kinds:
        counts = words.tables[..., of.COUNT, None]
        times = _INFLATION * np.fmax(np.nan_to_num(counts / counts[:, :1], posinf=1), 1)
        words.tables[:] = words.tables[:, :1] * np.where(np.equal(words.kinds, of.LEVEL), 1, times)


@kernel
def garbage(key: Key, tick: int, senders: Indices, receivers: Indices, summary: int, rows: Floats) -> None:
    """Half of the messages keep their summary."""
    for i, row in enumerate(rows):
        its = branch(branch(branch(key, tick), senders[i]), receivers[i])
        for cell in range(summary if uniform(its, 0) < 0.5 else 0, len(row)):
            draws = branch(its, cell + 1)
            kind, random = int(4 * uniform(draws, 0)), 10.0 ** (12 * uniform(draws, 1) - 6)
            row[cell] = np.nan if kind == 0 else np.inf if kind == 1 else -random if kind == 2 else random
