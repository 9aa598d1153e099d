"""A device's saved state: a head, who it is in JSON, counters, doubles, and a checksum."""

import hashlib
import json
import struct

from ..arithmetic import Any

FORMAT = 1
_MARK, _HEAD, _HEAD_SIZE, _CHECKSUM_SIZE = b"colme", "<5sBI", 10, 8  # the last field is the JSON's length
_COUNTERS, _COUNTERS_SIZE = "<6q", 48


def _checksum(data: Any) -> bytes:
    return hashlib.sha256(memoryview(data)[:-_CHECKSUM_SIZE]).digest()[:_CHECKSUM_SIZE]


def count_in(parts: list) -> int:
    return sum(1 for part in parts for _ in part.numbers())


class Saver:
    """It takes its room at the start, as a small heap soon has no gap that large."""

    def __init__(self, who: list, count: int) -> None:
        text = json.dumps(who).encode()
        self._first = _HEAD_SIZE + len(text)
        self._data = bytearray(self._first + _COUNTERS_SIZE + 8 * count + _CHECKSUM_SIZE)
        self._data[: self._first] = struct.pack(_HEAD, _MARK, FORMAT, len(text)) + text

    def save(self, counters: list, parts: list) -> Any:
        data, at = self._data, self._first + _COUNTERS_SIZE
        struct.pack_into(_COUNTERS, data, self._first, *counters)
        for part in parts:
            for number in part.numbers():
                struct.pack_into("<d", data, at, float(number))
                at += 8
        data[at:] = _checksum(data)
        try:
            return bytes(data)
        except MemoryError:  # the next save will write over this one
            return data

    def restore(self, data: bytes, parts: list) -> tuple:
        """Return the counters. A `TypeError` says that the data are of another size than these parts."""
        first = _HEAD_SIZE + struct.unpack_from(_HEAD, data)[2]
        if len(data) - first != len(self._data) - self._first:
            raise TypeError
        numbers = (
            struct.unpack_from("<d", data, at)[0] for at in range(first + _COUNTERS_SIZE, len(data), 8)
        )
        for part in parts:
            part.restore(numbers)
        return struct.unpack_from(_COUNTERS, data, first)


def who_saved(data: bytes) -> list:
    if len(data) < _HEAD_SIZE + _CHECKSUM_SIZE or data[: len(_MARK)] != _MARK:
        raise ValueError("This is no saved device. Give load() the bytes of save().")
    _, version, length = struct.unpack_from(_HEAD, data)
    if _checksum(data) != data[-_CHECKSUM_SIZE:]:
        raise ValueError("The saved device is damaged. Use an older copy, or start a new device.")
    if version != FORMAT:
        raise ValueError(f"The saved device has format {version}, which this code lacks. Upgrade it.")
    return json.loads(data[_HEAD_SIZE : _HEAD_SIZE + length].decode())
