"""The shards' state, fetched a piece at a time and put in the order of ids, whichever shard holds what."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from colme_dist.runtime.checkpoints.npz import Piece
from colme_dist.runtime.engine import Engine
from colme_dist.runtime.host import Rows
from colme_dist.runtime.record.gather import by_realization, joined, link_places
from colme_dist.runtime.shard import Snapshot
from colme_dist.state import PIECE_BYTES, Outline, pieces_of, size_of

Places = np.ndarray | slice  # where a shard's rows go, ascending


class _PendingPiece(NamedTuple):
    """A piece that is still to be fetched."""

    key: str
    whole: Outline
    size: int
    shares: dict[int, tuple[Rows, Places]]  # by shard: its rows, and their places in the piece


def fleet_state(engine: Engine) -> Iterator[Piece]:
    """Every array of every realization. The shards make one batch of pieces while the last is written."""
    pending = (each for _, parts in by_realization(engine.snapshots()) for each in _pieces_of_fleet(parts))
    asked = (_ask(engine, batch) for batch in _batches(pending))
    due = next(asked)
    for following in asked:
        yield from due()
        due = following
    yield from due()


def _pieces_of_fleet(parts: Sequence[Snapshot]) -> Iterator[_PendingPiece]:
    ids, realization = [part.ids for part in parts], parts[0].realization
    degrees = joined([part.degrees for part in parts], ids)
    places: dict[str, Sequence[Places]] = {"agent": ids, "link": link_places(degrees, ids)}
    for name, (shape, dtype) in parts[0].outlines.items():
        whole = Outline((sum(part.outlines[name].shape[0] for part in parts), *shape[1:]), dtype)
        for piece in pieces_of(whole):
            shares = {}
            for part, its_places in zip(parts, places[name.partition(".")[0]], strict=True):
                rows, where = _within(its_places, piece)
                if rows.start < rows.stop:
                    shares[part.shard] = Rows(realization, name, rows), where
            size = size_of(Outline((piece.stop - piece.start, *shape[1:]), dtype))
            yield _PendingPiece(f"{realization}/{name}", whole, size, shares)


def _within(places: Places, piece: slice) -> tuple[slice, Places]:
    """Those of a shard's rows that fall in a piece, and where in it."""
    if isinstance(places, slice):
        start = int(places.start)
        first, end = max(start, piece.start), min(int(places.stop), piece.stop)
        return slice(first - start, end - start), slice(first - piece.start, end - piece.start)
    first, end = np.searchsorted(places, np.array([piece.start, piece.stop], places.dtype)).tolist()
    return slice(first, end), places[first:end] - piece.start


def _batches(pending: Iterable[_PendingPiece]) -> Iterator[list[_PendingPiece]]:
    """Small arrays share a call."""
    batch: list[_PendingPiece] = []
    size = 0
    for each in pending:
        if batch and size + each.size > PIECE_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(each)
        size += each.size
    yield batch


def _ask(engine: Engine, batch: list[_PendingPiece]) -> Callable[[], Iterator[Piece]]:
    wanted = defaultdict(list)
    for each in batch:
        for shard, (rows, _) in each.shares.items():
            wanted[shard].append(rows)
    answers = engine.read(dict(wanted))

    def arrive() -> Iterator[Piece]:
        sent = {shard: iter(arrays) for shard, arrays in answers().items()}
        for key, whole, _, shares in batch:
            parts = [next(sent[shard]) for shard in shares] or [np.empty(whole.shape, whole.dtype)]
            yield Piece(key, whole, joined(parts, [where for _, where in shares.values()]))

    return arrive
