"""How each receiver of a broadcast finds its own entry, though it knows nothing of the other receivers.

A *directory* is a salt and some cells. A hash of the salt and a name picks cells, and their exclusive or is
that name's entry. The sender solves for the cells, as in a Bloomier filter. That takes hardly more bits than
the entries themselves, where a list of names would not fit a radio frame.
"""

import hashlib

_SALT_BITS = 4
MOST_NAMES = 100  # a hash has a bit for each cell, and there are half as many again


def _cells_in(size: int, width: int) -> int:
    return (8 * size - _SALT_BITS) // width


def _picks(name: object, salt: int, cells: int) -> int:
    """A bit for each cell, and at least one of them set."""
    digest = hashlib.sha256(f"{salt}:{name}".encode()).digest()
    return int.from_bytes(digest, "little") % ((1 << cells) - 1) + 1


def _entry(cells: int, picks: int, width: int) -> int:
    entry = 0
    while picks:
        entry ^= cells if picks & 1 else 0
        cells, picks = cells >> width, picks >> 1
    return entry & ((1 << width) - 1)


def _solved(picks: list, entries: list, width: int) -> int | None:
    """The cells end to end, by Gaussian elimination. None if one name's picks add up from others'."""
    rows: list = []
    for row, entry in zip(picks, entries):
        for other, its_entry, pivot in rows:
            if row >> pivot & 1:
                row, entry = row ^ other, entry ^ its_entry
        if not row:
            return None
        pivot = 0
        while not row >> pivot & 1:
            pivot += 1
        rows.append((row, entry, pivot))
    cells = 0
    for row, entry, pivot in reversed(rows):
        cells |= (entry ^ _entry(cells, row, width)) << width * pivot
    return cells


class Directory:
    """One of `size` bytes, with an entry of `width` bits for each name."""

    def __init__(self, names: list, size: int, width: int) -> None:
        self._size, self._width = size, width
        for salt in range(1 << _SALT_BITS):
            self._salt, self._picks = salt, [_picks(name, salt, _cells_in(size, width)) for name in names]
            if _solved(self._picks, [0] * len(names), width) is not None:
                return
        raise ValueError("By a rare chance, a broadcast cannot tell these neighbours apart. Rename one.")

    def encode(self, entries: list) -> bytes:
        cells = _solved(self._picks, entries, self._width) or 0
        return (cells << _SALT_BITS | self._salt).to_bytes(self._size, "little")


def look_up(name: object, data: bytes, width: int) -> int:
    if not 0 < len(data) <= MOST_NAMES:
        raise ValueError("no directory")
    bits = int.from_bytes(data, "little")
    salt = bits & ((1 << _SALT_BITS) - 1)
    return _entry(bits >> _SALT_BITS, _picks(name, salt, _cells_in(len(data), width)), width)
