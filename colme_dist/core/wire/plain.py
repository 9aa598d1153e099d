"""The plain message: msgpack, with whole doubles.

[tick, verdict, summaries, payloads], or in a broadcast [tick, directory, summaries, payloads, echoes]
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
    bins = layout.summary_size, layout.payload_size * is_up
    return 2 + len(_uint(tick)) + sum([_bin_size(8 * layout.quantities * each) for each in bins])


def broadcast_size(layout: Layout, tick: int, directory: Any, up: Any) -> Any:
    """With a directory of so many bytes, and so many links that are up."""
    bins = layout.summary_size, layout.payload_size * (up > 0), layout.echo_size * up
    head = 1 + len(_uint(tick)) + _bin_size(directory)
    return head + sum([_bin_size(8 * layout.quantities * each) for each in bins])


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


def _entry_bits(links: int) -> int:
    """From LINKED on, an entry also counts the echoes before the receiver's."""
    return len(bin(LINKED + links - 1)) - 2


class Plain(Codec):
    top_tick = 1 << 30

    def encode(self, message: Message, origins: Row, levels: Row) -> bytes:
        return _packed([self.wrapped(message.tick), message.verdict] + self._body(message, origins))

    def decode(self, data: bytes, origins: Row) -> Message:
        fields = _unpacked(data)
        summaries = self._summaries(fields, [int, int, memoryview, memoryview])
        tick, verdict, _, payloads = fields
        size = self.layout.payload_size * (verdict == UP)
        return self._message(tick, verdict, summaries, self._rows(payloads, size), origins)

    def directory(self, names: list) -> Directory:
        return Directory(names, len(names), _entry_bits(len(names)))

    def encode_broadcast(
        self, message: Message, origins: Row, levels: Row, directory: Any, entries: list, echoes: Any
    ) -> bytes:
        places = [
            each + entries[:k].count(LINKED) if each == LINKED else each for k, each in enumerate(entries)
        ]
        behind = [
            _doubles(self.layout.shifted(*each)[1])
            for its in echoes
            for each in zip(message.summaries, its, origins)
        ]
        head = [self.wrapped(message.tick), [directory.encode(places)]]
        return _packed(head + self._body(message, origins) + [behind])

    def decode_broadcast(self, data: bytes, origins: Row, name: object) -> Message | None:
        fields, layout = _unpacked(data), self.layout
        summaries = self._summaries(fields, [int] + [memoryview] * 4)
        tick, directory, _, payloads, echoes = fields
        entry = look_up(name, bytes(directory), _entry_bits(len(directory)))
        if entry == SILENT:
            return None
        if entry == CUT:
            return self._message(tick, BY_MEAN, summaries, [()] * len(origins), origins)
        size = 8 * layout.quantities * layout.echo_size
        ours = self._rows(echoes[size * (entry - LINKED) : size * (entry - CUT)], layout.echo_size)
        tables = list(map(table_for, self._rows(payloads, layout.payload_size), ours))
        return self._message(tick, UP, summaries, tables, origins)

    def _body(self, message: Message, origins: Row) -> list:
        parts = list(map(self.layout.shifted, message.summaries, message.payloads, origins))
        raw = b"".join([_doubles(each[0]) for each in parts])
        mark = struct.pack("<H", VERSION << STAMP_BITS | self._stamp)
        return [[raw[:-8], mark, raw[-6:]], [_doubles(each[1]) for each in parts]]

    def _rows(self, data: bytes, size: int) -> list:
        """One of so many numbers for each quantity."""
        if len(data) != 8 * size * self.layout.quantities:
            raise ValueError("too few numbers, or too many")
        return [
            struct.unpack(f"<{size}d", data[8 * size * k :][: 8 * size])
            for k in range(self.layout.quantities)
        ]

    def _summaries(self, fields: list, types: list) -> list:
        if [type(each) for each in fields] != types:
            is_other_form = {len(fields), len(types)} == {4, 5}  # a link's message, and a broadcast
            raise ForeignError if is_other_form else ValueError("other fields")
        raw = bytes(fields[2])
        if int.from_bytes(raw[-8:-6], "little") != VERSION << STAMP_BITS | self._stamp:
            raise ForeignError
        return self._rows(raw[:-8] + bytes(2) + raw[-6:], self.layout.summary_size)

    def _message(self, tick: int, verdict: int, summaries: list, payloads: list, origins: Row) -> Message:
        if tick >= self.top_tick or verdict > BY_KURTOSIS:
            raise ValueError("no such tick, or verdict")
        for k, origin in enumerate(origins):
            summaries[k], payloads[k] = self.layout.shifted(summaries[k], payloads[k], -origin)
        return Message(tick, verdict, summaries, payloads)
