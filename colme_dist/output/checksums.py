"""A checksum for a Parquet file, which has none. It is kept in the file's own metadata."""

import mmap
import zlib
from pathlib import Path
from typing import BinaryIO

_MARK, _BLANK = b"crc32 of all other bytes: ", b"00000000"
METADATA = {"colme-dist checksum": (_MARK + _BLANK).decode()}


def fill_in(file: BinaryIO) -> None:
    """For one that has just been written with METADATA."""
    file.flush()
    place, checksum, _ = _checksums(Path(file.name))
    file.seek(place)
    file.write(checksum)


def is_damaged(path: Path) -> bool:
    """Those of earlier releases have no checksum, and pass."""
    if not path.stat().st_size:
        return True
    _, checksum, stated = _checksums(path)
    return checksum != stated


def _checksums(path: Path) -> tuple[int, bytes, bytes]:
    """Where it is or -1, what it should be, and what it is."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if (start := data.rfind(_MARK)) < 0:
            return -1, b"", b""
        start, end = start + len(_MARK), start + len(_MARK + _BLANK)
        with memoryview(data) as view:
            return start, b"%08x" % zlib.crc32(view[end:], zlib.crc32(view[:start])), data[start:end]
