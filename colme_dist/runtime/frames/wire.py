"""Frames: the msgpack that shards send each other. See docs/wire-format.md.

Each network in `world/networks/` numbers its own tables, and lays out their rows.
"""

from typing import NamedTuple

import msgpack
import numpy as np

from colme_dist.arrays import Floats
from colme_dist.errors import ColmeError
from colme_dist.world.networks.interface import LARGEST_BLOCK

VERSION = 2
LARGEST_FRAME = LARGEST_BLOCK + 64
_EMPTY_BIN, _BIN_32 = b"\xc4\x00", b"\xc6"


class FrameError(ColmeError):
    """A frame was refused."""


class Header(NamedTuple):
    realization: int
    tick: int  # at which its messages were sent
    sender: int  # a shard
    table: int  # which of the exchanged tables the rows belong to
    first_row: int  # among the rows that the sender has for this receiver


class Frame(NamedTuple):
    """Some rows of a table. Encoded, it is its opening and then its body."""

    header: Header
    rows: Floats  # contiguous

    @property
    def opening(self) -> bytes:
        # msgpack would copy the rows twice, so it packs an empty bin, which is then given their length.
        fields = bytes(msgpack.packb([VERSION, *self.header, b""])).removesuffix(_EMPTY_BIN)
        return fields + _BIN_32 + self.rows.nbytes.to_bytes(4, "big")

    @property
    def body(self) -> memoryview:
        """The rows' own memory."""
        return self.rows.reshape(-1).view(np.uint8).data

    def encode(self) -> bytes:
        return self.opening + self.body


def check_size(size: int) -> None:
    if size > LARGEST_FRAME:
        raise FrameError(f"A frame of {size:,} bytes is oversized: the limit is {LARGEST_FRAME:,}.")


def decode(frame: bytes) -> tuple[Header, Floats]:
    """The header, and the rows' numbers end to end."""
    check_size(len(frame))
    try:
        fields = msgpack.unpackb(frame, max_array_len=16, max_map_len=0)
    except (ValueError, msgpack.UnpackException) as error:
        raise FrameError(f"A frame is truncated or is not msgpack: {error}.") from None
    match fields:
        case [int(version), *_] if version != VERSION:
            raise FrameError(
                f"A frame has version {version}, and this shard reads {VERSION}. "
                "Install the same colme-dist on every node."
            )
        case [int(), int(realization), int(tick), int(sender), int(table), int(first_row), bytes(body)]:
            if len(body) % 8 == 0:
                return Header(realization, tick, sender, table, first_row), np.frombuffer(body, "<f8")
    raise FrameError("A frame does not have the fields of the wire format.")
