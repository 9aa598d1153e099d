"""The compact message, which thrifty agents send.

A number keeps the top 24 bits of its double: the whole range, and about four digits. So that no
digit is spent on where zero is, a level is sent as its distance from a reference, which goes nearly in full.
"""

import struct

from ..arithmetic import Any, Row, bits_of, float_of
from .codec import CUT, LINKED, SILENT, STAMP_BITS, Codec, ForeignError
from .directory import MOST_NAMES, Directory, look_up
from .layout import BY_KURTOSIS, BY_MEAN, EXACT, UP, VERSION, Layout, Message, shift

_HEAD, _HEAD_SIZE = "<BH", 3  # the version and verdict, and the tick
_BROADCAST, _STAMPS = 8, 1 << STAMP_BITS
_DROPPED_BITS = 40
_ENTRY_BITS = 2


def size_of(layout: Layout, is_up: bool) -> int:
    """Each quantity starts with its reference, which has the stamp. Only the emulator has EXACT numbers."""
    kinds = layout.kinds if is_up else layout.kinds[: layout.summary_size]
    return _HEAD_SIZE + layout.quantities * (8 + 3 * len(kinds) + 5 * kinds.count(EXACT))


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

    def encode(self, message: Message, origins: Row, levels: Row) -> bytes:
        return self._encode(message, origins, levels, b"")

    def decode(self, data: bytes, origins: Row) -> Message:
        return self._decode(data, origins, 0)[0]

    def round(self, summary: Row, origin: float, level: float) -> None:
        round_off(self.layout.kinds, summary, reference_for(origin + level) - origin)

    def directory(self, names: list) -> Directory:
        return Directory(names, directory_size(len(names)), _ENTRY_BITS)

    def encode_broadcast(
        self, message: Message, origins: Row, levels: Row, directory: Any, entries: list, echoes: Any
    ) -> bytes:
        return self._encode(message, origins, levels, directory.encode(entries))

    def decode_broadcast(self, data: bytes, origins: Row, name: object) -> Message | None:
        message, directory = self._decode(data, origins, _BROADCAST)
        entry = look_up(name, directory, _ENTRY_BITS)
        if entry == LINKED and message.verdict == UP:
            return message
        if entry == CUT:
            return Message(message.tick, BY_MEAN, message.summaries, [()] * len(origins))
        if entry != SILENT:
            raise ValueError("no such entry")
        return None

    def _encode(self, message: Message, origins: Row, levels: Row, directory: bytes) -> bytes:
        """The directory's size is added to the stamp, or one that was cut off would give wrong entries."""
        first = VERSION << 4 | (_BROADCAST if directory else 0) | message.verdict
        pieces = [struct.pack(_HEAD, first, self.wrapped(message.tick))]
        for origin, level, summary, payload in zip(origins, levels, message.summaries, message.payloads):
            reference, numbers = reference_for(origin + level), list(summary) + list(payload)
            shift(self.layout.kinds, numbers, origin - reference)
            pieces.append(struct.pack("<q", bits_of(reference) | (self._stamp + len(directory)) % _STAMPS))
            pieces += [(_top_bits(each) & 0xFFFFFF).to_bytes(3, "little") for each in numbers]
        return b"".join(pieces) + directory

    def _decode(self, data: bytes, origins: Row, broadcast: int) -> tuple[Message, bytes]:
        if len(data) < _HEAD_SIZE + 8:
            raise ValueError("cut off")
        first, tick, stamp = struct.unpack_from(_HEAD + "H", data)
        layout, verdict, behind = self.layout, first % _BROADCAST, (stamp - self._stamp) % _STAMPS
        most_behind = directory_size(MOST_NAMES) if broadcast else 0
        if first - verdict != VERSION << 4 | broadcast or behind > most_behind:
            raise ForeignError
        end, message = size_of(layout, verdict == UP), Message(tick, verdict, [], [])
        if len(data) != end + behind or verdict > BY_KURTOSIS:
            raise ValueError("cut off, or too long")
        step = (end - _HEAD_SIZE) // len(origins)
        for origin, start in zip(origins, range(_HEAD_SIZE, end, step)):
            bits, places = struct.unpack_from("<q", data, start)[0], range(start + 8, start + step, 3)
            numbers = [struct.unpack("<d", bytes(5) + data[at : at + 3])[0] for at in places]
            shift(layout.kinds, numbers, float_of(bits - bits % _STAMPS) - origin)
            message.summaries.append(numbers[: layout.summary_size])
            message.payloads.append(numbers[layout.summary_size :])
        return message, data[end:]
