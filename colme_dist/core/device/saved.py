"""A device's saved state: a mark, the format, a JSON header, doubles, and a checksum. All is little-endian."""

import hashlib
import json
import struct

from ..arithmetic import Any

FORMAT = 1
_MARK, _HEAD, _HEAD_SIZE, _CHECKSUM_SIZE = b"colme", "<5sBI", 10, 8  # the last field is the header's length


def _checksum(data: Any) -> bytes:
    return hashlib.sha256(data).digest()[:_CHECKSUM_SIZE]


def packed(header: dict, parts: list) -> bytes:
    text = json.dumps(header).encode()
    data = bytearray(struct.pack(_HEAD, _MARK, FORMAT, len(text)) + text)
    for part in parts:
        for number in part.numbers():
            data.extend(struct.pack("<d", float(number)))
    data.extend(_checksum(data))
    return bytes(data)


def unpacked(data: bytes) -> tuple[dict, int, Any]:
    """The header, how many numbers there are, and an iterator of them."""
    if len(data) < _HEAD_SIZE + _CHECKSUM_SIZE or data[: len(_MARK)] != _MARK:
        raise ValueError("This is no saved device. Give load() the bytes that save() returned.")
    _, version, length = struct.unpack(_HEAD, data[:_HEAD_SIZE])
    if _checksum(memoryview(data)[:-_CHECKSUM_SIZE]) != data[-_CHECKSUM_SIZE:]:
        raise ValueError("The saved device is damaged or cut off. Use an older copy, or start a new device.")
    if version != FORMAT:
        raise ValueError(f"The saved device has format {version}, and this code reads {FORMAT}. Upgrade it.")
    places = range(_HEAD_SIZE + length, len(data) - _CHECKSUM_SIZE - 7, 8)
    header = json.loads(data[_HEAD_SIZE : _HEAD_SIZE + length].decode())
    return header, len(places), (struct.unpack_from("<d", data, at)[0] for at in places)
