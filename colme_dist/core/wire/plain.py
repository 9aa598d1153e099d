"""The plain message: msgpack, with whole doubles.

[tick, verdict, summary, payload], or in a broadcast [tick, directory, summary, payload, echoes]
"""

import struct

from ..arithmetic import Any, Row
from .codec import CUT, LINKED, SILENT, STAMP_BITS, Codec, ForeignError
from .directory import Directory, look_up
from .layout import BY_KURTOSIS, BY_MEAN, UP, VERSION, Layout, Message, table_for

_ARRAY = 0x90  # plus its length
_FIRST_TAGGED, _UINT, _BIN = 0x80, 0xCC, 0xC4  # the least number with a tag, and the tags for one byte
_WIDTHS = (1, 2, 4)  # bytes, for such a tag and for the next two


def _bin_size(length: Any) -> Any:
    """For a number, or for an array of them."""
    return length + 2 + (length >= 1 << 8) + 2 * (length >= 1 << 16)


def size_of(layout: Layout, tick: int, is_up: bool) -> int:
    return (
        2 + len(_uint(tick)) + _bin_size(8 * layout.summary_size) + _bin_size(8 * layout.payload_size * is_up)
    )


def broadcast_size(layout: Layout, tick: int, directory: Any, up: Any) -> Any:
    """With a directory of so many bytes, and so many links that are up."""
    bins = directory, 8 * layout.summary_size, 8 * layout.payload_size * (up > 0), 8 * layout.echo_size * up
    return 1 + len(_uint(tick)) + sum([_bin_size(each) for each in bins])


def _tagged(tag: int, number: int) -> bytes:
    more = (number >= 1 << 8) + (number >= 1 << 16)
    return bytes([tag + more]) + number.to_bytes(_WIDTHS[more], "big")


def _uint(number: int) -> bytes:
    return bytes([number]) if number < _FIRST_TAGGED else _tagged(_UINT, number)


def _packed(fields: list) -> bytes:
    """A bin is a list of pieces, so that a long message is put together just once."""
    pieces = [bytes([_ARRAY + len(fields)])]
    for each in fields:
        pieces += [_uint(each)] if isinstance(each, int) else [_tagged(_BIN, sum(map(len, each)))] + each
    return b"".join(pieces)


def _unpacked(data: bytes) -> list:
    """An array of unsigned numbers and bins."""
    if data[0] >> 4 == VERSION:  # a compact message
        raise ForeignError
    fields: list = []
    at = 1
    while at < len(data) and len(fields) < 5:
        tag, at = data[at], at + 1
        if tag < _FIRST_TAGGED:
            fields.append(tag)
            continue
        more = tag - (_UINT if tag >= _UINT else _BIN)
        if not 0 <= more < len(_WIDTHS):
            raise ValueError("no such field")
        number, at = int.from_bytes(data[at : at + _WIDTHS[more]], "big"), at + _WIDTHS[more]
        fields.append(number if tag >= _UINT else memoryview(data)[at : at + number])
        at += 0 if tag >= _UINT else number
    if at != len(data) or data[0] != _ARRAY + len(fields):
        raise ValueError("cut off, or too long")
    return fields


def _doubles(numbers: Row) -> bytes:
    return struct.pack(f"<{len(numbers)}d", *numbers)


def _numbers(data: bytes, count: int) -> list:
    if len(data) != 8 * count:
        raise ValueError("too few numbers, or too many")
    return list(struct.unpack(f"<{count}d", data))


def _entry_bits(links: int) -> int:
    """From LINKED on, an entry also counts the echoes before the receiver's."""
    return len(bin(LINKED + links - 1)) - 2


class Plain(Codec):
    top_tick = 1 << 30

    def encode(self, message: Message, origin: float, level: float) -> bytes:
        return _packed([self.wrapped(message.tick), message.verdict] + self._body(message, origin))

    def decode(self, data: bytes, origin: float) -> Message:
        fields = _unpacked(data)
        summary = self._summary(fields, [int, int, memoryview, memoryview])
        tick, verdict, _, payload = fields
        if verdict > BY_KURTOSIS:
            raise ValueError("no verdict")
        return self._message(
            tick, verdict, summary, _numbers(payload, self.layout.payload_size * (verdict == UP)), origin
        )

    def directory(self, names: list) -> Directory:
        return Directory(names, len(names), _entry_bits(len(names)))

    def encode_broadcast(
        self, message: Message, origin: float, level: float, directory: Any, entries: list, echoes: Any
    ) -> bytes:
        places = [
            each + entries[:k].count(LINKED) if each == LINKED else each for k, each in enumerate(entries)
        ]
        behind = [_doubles(self.layout.shifted(message.summary, each, origin)[1]) for each in echoes]
        head = [self.wrapped(message.tick), [directory.encode(places)]]
        return _packed(head + self._body(message, origin) + [behind])

    def decode_broadcast(self, data: bytes, origin: float, name: object) -> Message | None:
        fields, layout = _unpacked(data), self.layout
        summary = self._summary(fields, [int] + [memoryview] * 4)
        tick, directory, _, payload, echoes = fields
        entry, size = look_up(name, bytes(directory), _entry_bits(len(directory))), 8 * layout.echo_size
        if entry < LINKED:
            return None if entry == SILENT else self._message(tick, BY_MEAN, summary, [], origin)
        echo = _numbers(echoes[size * (entry - LINKED) : size * (entry - CUT)], layout.echo_size)
        return self._message(
            tick, UP, summary, table_for(_numbers(payload, layout.payload_size), echo), origin
        )

    def _body(self, message: Message, origin: float) -> list:
        summary, payload = self.layout.shifted(message.summary, message.payload, origin)
        raw, mark = _doubles(summary), struct.pack("<H", VERSION << STAMP_BITS | self._stamp)
        return [[raw[:-8], mark, raw[-6:]], [_doubles(payload)]]

    def _summary(self, fields: list, types: list) -> list:
        if [type(each) for each in fields] != types:
            raise ForeignError if len(fields) + len(types) == 9 else ValueError("other fields")
        raw = bytes(fields[2])
        if int.from_bytes(raw[-8:-6], "little") != VERSION << STAMP_BITS | self._stamp:
            raise ForeignError
        return _numbers(raw[:-8] + bytes(2) + raw[-6:], self.layout.summary_size)

    def _message(self, tick: int, verdict: int, summary: list, payload: list, origin: float) -> Message:
        if tick >= self.top_tick:
            raise ValueError("no such tick")
        return Message(tick, verdict, *self.layout.shifted(summary, payload, -origin))
