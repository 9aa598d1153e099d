"""The log of what real devices said to a run. See docs/real.md#the-log."""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import msgpack

from colme_dist.devices.translation import Letter
from colme_dist.errors import InputError
from colme_dist.storage import replacing, writing

LOG = "real-messages.log"
_MARK, _FORMAT = b"colme-dist real messages: format ", 1
_HEAD, _CHECK = struct.Struct("<II"), struct.Struct("<I")  # a record's length and CRC; and the CRC of those


class LetterLog:
    """It keeps no letters in memory. A last record that was cut short does not count."""

    def __init__(self, path: Path, fleet: str) -> None:
        """`fleet` is a digest of all that gives the letters their meaning."""
        self.path, self.ticks = path, 0
        try:
            with path.open("rb") as file:
                self._check_head(file, fleet)
                self._start = self._end = file.tell()
                for _, first, last in _records(file):
                    if first != self.ticks + 1:
                        raise ValueError(f"it lacks tick {self.ticks + 1:,}")
                    self.ticks, self._end = last, file.tell()
        except InputError:
            raise
        except (OSError, ValueError, TypeError) as error:
            raise self._damaged(error) from None
        self._cursor = 1, self._start  # a tick and where it is, so that reading on needs no search

    @classmethod
    def create(cls, path: Path, fleet: str) -> "LetterLog":
        with replacing(path) as file:
            file.write(_MARK + b"%d\n" % _FORMAT + _framed(fleet))
        return cls(path, fleet)

    def append(self, last: int, letters: list[Letter]) -> None:
        """They came before the next tick, and nothing more came up to the `last`."""
        with writing(self.path), self.path.open("r+b") as file:
            file.truncate(file.seek(self._end))
            file.write(_framed([letters, self.ticks + 1, last]))  # so that no record ends in zeros
            self.ticks, self._end = last, file.tell()

    def sync(self) -> None:
        with writing(self.path), self.path.open("r+b") as file:
            os.fsync(file.fileno())

    def read(self, first: int, last: int) -> dict[int, list[Letter]]:
        """By tick."""
        found = {}
        try:
            with self.path.open("rb") as file:
                file.seek(self._cursor[1] if self._cursor[0] <= first else self._start)
                for letters, tick, until in _records(file):
                    if tick > last:
                        break
                    if tick >= first and letters:
                        found[tick] = letters
                    self._cursor = until + 1, file.tell()
        except (OSError, ValueError) as error:
            raise self._damaged(error) from None
        return found

    def _check_head(self, file: BinaryIO, fleet: str) -> None:
        if not (line := file.readline(100)).startswith(_MARK):
            raise InputError(f"{self.path} is no log of real devices. Name the {LOG} of a run's folder.")
        if line != _MARK + b"%d\n" % _FORMAT:
            raise InputError(f"{self.path} has a format other than {_FORMAT}. Upgrade colme-dist.")
        if (found := next(_records(file), None)) is None:
            raise ValueError("it is cut off")
        if found != fleet:
            raise InputError(
                f"The devices in {self.path} had other neighbours or another method. "
                "Keep the seed, the fleet's size, [graph], [method] and real.agents as they were."
            )

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"Cannot read {self.path}: {getattr(error, 'strerror', error)}. Restore it.")


def _framed(record: Any) -> bytes:
    body = msgpack.packb(record)
    head = _HEAD.pack(len(body), zlib.crc32(body))
    return bytes(head + _CHECK.pack(zlib.crc32(head)) + body)


def _records(file: BinaryIO) -> Iterator[Any]:
    while (
        len(head := file.read(_HEAD.size)) + len(check := file.read(_CHECK.size)) == _HEAD.size + _CHECK.size
    ):
        length, crc = _HEAD.unpack(head)
        is_sound = check == _CHECK.pack(zlib.crc32(head))
        if is_sound and len(body := file.read(length)) < length:
            return
        if is_sound and zlib.crc32(body) == crc:
            yield msgpack.unpackb(body)
        elif not (body if is_sound else check).endswith(bytes(4)) or any(map(any, file)):
            raise ValueError("it is damaged")
        else:  # a power cut can leave zeros in place of the last writes
            return
