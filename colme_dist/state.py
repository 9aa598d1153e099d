"""What a checkpoint keeps of each part of a shard. Large arrays are moved a piece at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

PIECE_BYTES = 4 * 2**20


class Outline(NamedTuple):
    """An array but for its values."""

    shape: tuple[int, ...]
    dtype: np.dtype


class LazyArray(ABC):
    """An array that is made only as its rows are read."""

    shape: tuple[int, ...]
    dtype: np.dtype

    @abstractmethod
    def __getitem__(self, where: Any) -> np.ndarray: ...

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        whole = np.empty(self.shape, dtype or self.dtype)
        copy_rows(self, whole)
        return whole


class Gathered(LazyArray):
    """The array `table[rows]`."""

    def __init__(self, table: Any, rows: np.ndarray) -> None:
        self._table, self._rows = table, rows
        self.shape, self.dtype = rows.shape + table.shape[1:], table.dtype

    def __getitem__(self, where: Any) -> np.ndarray:
        return self._table[self._rows[where]]

    def __setitem__(self, where: Any, values: np.ndarray) -> None:
        self._table[self._rows[where]] = values


def size_of(array: np.ndarray | LazyArray | Outline) -> int:
    return math.prod(array.shape) * array.dtype.itemsize


def pieces_of(array: np.ndarray | LazyArray | Outline) -> Iterator[slice]:
    """Runs of rows that each take `PIECE_BYTES` at most, or are one row. There is at least one."""
    rows = array.shape[0]
    step = max(PIECE_BYTES * rows // max(size_of(array), 1), 1)
    return (slice(first, min(first + step, rows)) for first in range(0, max(rows, 1), step))


def copy_rows(source: np.ndarray | LazyArray, target: np.ndarray | Gathered) -> None:
    if len(source) != len(target):
        raise ValueError(f"the checkpoint has {len(source):,} rows where the shard has {len(target):,}")
    for rows in pieces_of(source):
        target[rows] = source[rows]


# A name starts with "agent." or "link.", for what its rows stand for. Stored runs rely on the names,
# so they are spelled out, and never made from the names of fields.
LiveState = dict[str, np.ndarray | Gathered]
State = dict[str, Any]  # as saved: a LazyArray each, or plain arrays if an older format may need migrating


class Stateful:
    def state(self) -> LiveState:
        """The live arrays, not copies. Asking for them is cheap, and changes nothing."""
        return {}

    def restore(self, saved: State) -> None:
        """Go on from a checkpoint. What an older format lacks keeps its starting value."""
        for name, values in self.state().items():
            if name in saved:
                copy_rows(saved[name], values)


def numbered(states: Iterable[State]) -> State:
    """Those of each quantity, as one. From the second on, names end in the quantity's number."""
    return {name + _suffix(k): values for k, state in enumerate(states) for name, values in state.items()}


def part_for(quantity: int, saved: State) -> State:
    """What `numbered` made of one quantity's state, under the names that it had."""
    suffix = _suffix(quantity)
    return {name.removesuffix(suffix): values for name, values in saved.items() if name.endswith(suffix)}


def planes(name: str, arrays: Iterable[np.ndarray | Gathered]) -> LiveState:
    return numbered({name: each} for each in arrays)


def _suffix(quantity: int) -> str:
    return f"#{quantity + 1}" if quantity else ""


class ByQuantity(Stateful):
    """Like parts, one for each quantity."""

    def __init__(self, parts: Sequence[Stateful]) -> None:
        self._parts = parts

    def state(self) -> LiveState:
        return numbered(part.state() for part in self._parts)

    def restore(self, saved: State) -> None:
        for quantity, part in enumerate(self._parts):
            part.restore(part_for(quantity, saved))


def outlines_of(state: State) -> dict[str, Outline]:
    return {name: Outline(values.shape, values.dtype) for name, values in state.items()}
