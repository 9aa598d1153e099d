"""The compact message, which thrifty agents send.

A number keeps the top 24 bits of its double: the whole range, and about four digits. So that no
digit is spent on where zero is, a level is sent as its distance from a reference, which goes nearly in full.
"""

import struct

from ..arithmetic import Any, Row, bits_of, float_of
from .codec import CUT, LINKED, SILENT, STAMP_BITS, Codec, ForeignError
from .directory import MOST_NAMES, Directory, look_up
from .layout import BY_KURTOSIS, BY_MEAN, EXACT, UP, VERSION, Message, shift

_HEAD, _HEAD_SIZE = "<BHq", 11  # the version and verdict, the tick, and the reference with the stamp
_BROADCAST, _STAMPS = 8, 1 << STAMP_BITS
_DROPPED_BITS = 40
_ENTRY_BITS = 2


def size_of(kinds: list) -> int:
    """Of a message with these numbers. Only the emulator has EXACT ones."""
    return _HEAD_SIZE + sum([8 if kind == EXACT else 3 for kind in kinds])


def directory_size(links: Any) -> Any:
    return (3 * links + 7) // 8


def reference_for(level: float) -> float:
    return float_of(bits_of(level) >> STAMP_BITS << STAMP_BITS)


def _top_bits(number: float) -> int:
    return bits_of(number) + (1 << _DROPPED_BITS - 1) >> _DROPPED_BITS


def round_off(kinds: Row, numbers: Row, reference: float) -> None:
    """Make them what a receiver will decode."""
    shift(kinds, numbers, -reference)
    for cell in range(len(numbers)):
        if kinds[cell] != EXACT:
            numbers[cell] = float_of(_top_bits(numbers[cell]) << _DROPPED_BITS)
    shift(kinds, numbers, reference)


class Compact(Codec):
    top_tick = 1 << 16

    def encode(self, message: Message, origin: float, level: float) -> bytes:
        return self._encode(message, origin, level, b"")

    def decode(self, data: bytes, origin: float) -> Message:
        return self._decode(data, origin, 0)[0]

    def round(self, summary: Row, origin: float, level: float) -> None:
        round_off(self.layout.kinds, summary, reference_for(origin + level) - origin)

    def directory(self, names: list) -> Directory:
        return Directory(names, directory_size(len(names)), _ENTRY_BITS)

    def encode_broadcast(
        self, message: Message, origin: float, level: float, directory: Any, entries: list, echoes: Any
    ) -> bytes:
        return self._encode(message, origin, level, directory.encode(entries))

    def decode_broadcast(self, data: bytes, origin: float, name: object) -> Message | None:
        message, directory = self._decode(data, origin, _BROADCAST)
        entry = look_up(name, directory, _ENTRY_BITS)
        if entry == LINKED and message.verdict == UP:
            return message
        if entry == CUT:
            return Message(message.tick, BY_MEAN, message.summary, [])
        if entry != SILENT:
            raise ValueError("no such entry")
        return None

    def _encode(self, message: Message, origin: float, level: float, directory: bytes) -> bytes:
        """The directory's size is added to the stamp, or one that was cut off would give wrong entries."""
        reference, numbers = reference_for(origin + level), list(message.summary) + list(message.payload)
        shift(self.layout.kinds, numbers, origin - reference)
        first = VERSION << 4 | (_BROADCAST if directory else 0) | message.verdict
        last = bits_of(reference) | (self._stamp + len(directory)) % _STAMPS
        body = b"".join([(_top_bits(each) & 0xFFFFFF).to_bytes(3, "little") for each in numbers])
        return struct.pack(_HEAD, first, self.wrapped(message.tick), last) + body + directory

    def _decode(self, data: bytes, origin: float, broadcast: int) -> tuple[Message, bytes]:
        if len(data) < _HEAD_SIZE:
            raise ValueError("cut off")
        first, tick, last = struct.unpack(_HEAD, data[:_HEAD_SIZE])
        layout, verdict, behind = self.layout, first % _BROADCAST, (last - self._stamp) % _STAMPS
        most_behind = directory_size(MOST_NAMES) if broadcast else 0
        if first - verdict != VERSION << 4 | broadcast or behind > most_behind:
            raise ForeignError
        size = layout.summary_size
        end = _HEAD_SIZE + 3 * (len(layout.kinds) if verdict == UP else size)
        if len(data) != end + behind or verdict > BY_KURTOSIS:
            raise ValueError("cut off, or too long")
        numbers = [struct.unpack("<d", bytes(5) + data[at : at + 3])[0] for at in range(_HEAD_SIZE, end, 3)]
        shift(layout.kinds, numbers, float_of(last - last % _STAMPS) - origin)
        return Message(tick, verdict, numbers[:size], numbers[size:]), data[end:]
