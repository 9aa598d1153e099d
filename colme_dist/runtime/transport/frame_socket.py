"""One TCP connection between two shards, which moves their frames without ever blocking.

Rows go from the sender's tables to the socket, and from there into the receiver's, with no copy between.
"""

import selectors
import socket
import ssl
import struct
from collections.abc import Iterator
from contextlib import suppress

from colme_dist.runtime.frames import wire
from colme_dist.runtime.frames.exchange import Exchange

NUMBER = struct.Struct("<I")  # a frame's length, or a shard's number
# A flow yields after each frame, or with the event that it must wait for.
Flow = Iterator[int]
_MOVED, _DONE = -1, 0
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_JOINED_BYTES = 16_000  # of a body that are copied to go out with its opening: about one TLS record


class Connection:
    def __init__(self, other: int, sock: socket.socket) -> None:
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if sock.getsockname()[0] == sock.getpeername()[0]:
            with suppress(AttributeError, OSError):  # within one machine, BBR's pacing only costs time
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")
        self.other, self.socket = other, sock
        self._gathers = hasattr(sock, "sendmsg") and not isinstance(sock, ssl.SSLSocket)

    def begin(self, exchange: Exchange) -> None:
        """Get ready to swap one tick's frames."""
        self.frame_bytes = 0
        self._flows = (self._sending(exchange), self._receiving(exchange))

    def pump(self) -> int:
        """Move frames both ways in turn, and return the events to wait for: none once all are through."""
        while _MOVED in (states := [next(flow, _DONE) for flow in self._flows]):
            pass
        return states[0] | states[1]

    def _sending(self, exchange: Exchange) -> Flow:
        for frame in exchange.frames_for(self.other):
            opening, body = frame.opening, frame.body
            self.frame_bytes += (size := len(opening) + len(body))
            start = NUMBER.pack(size) + opening
            while start or body:
                try:
                    count = self._send(start, body)
                except _WOULD_BLOCK as error:
                    yield _awaited(error, selectors.EVENT_WRITE)
                else:
                    start, body = start[count:], body[max(count - len(start), 0) :]
            yield _MOVED

    def _send(self, start: bytes, body: memoryview) -> int:
        if self._gathers:
            return self.socket.sendmsg([start, body])
        return self.socket.send(start + body[:_JOINED_BYTES] if start else body)

    def _receiving(self, exchange: Exchange) -> Flow:
        while exchange.awaits(self.other):
            yield from self._fill(length := bytearray(NUMBER.size))
            (size,) = NUMBER.unpack(length)
            wire.check_size(size)
            due = exchange.due_from(self.other, size)
            yield from self._fill(start := bytearray(len(due.opening) if due else 0))
            if due and start == due.opening:
                yield from self._fill(due.body)
                exchange.filled(self.other, due)
            else:  # the exchange will say what is wrong with it
                yield from self._fill(rest := bytearray(size - len(start)))
                exchange.accept(self.other, bytes(start + rest))
            yield _MOVED

    def _fill(self, target: bytearray | memoryview) -> Flow:
        empty = memoryview(target)
        while empty:
            try:
                count = self.socket.recv_into(empty)
            except _WOULD_BLOCK as error:
                yield _awaited(error, selectors.EVENT_READ)
            else:
                if count == 0:
                    raise ConnectionResetError("it hung up")
                empty = empty[count:]


def _awaited(error: OSError, usual: int) -> int:
    """TLS may have to read in order to write, and the other way round."""
    events = {ssl.SSLWantReadError: selectors.EVENT_READ, ssl.SSLWantWriteError: selectors.EVENT_WRITE}
    return next((event for kind, event in events.items() if isinstance(error, kind)), usual)
