"""Buffers between the MQTT client and its socket.

paho makes three system calls to read a message, and one to send it. After each, its thread may wait 5 ms for
the interpreter if another is busy, and the broker drops what a slow subscriber leaves unread.
"""

import io
import ssl
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client

_READ_BYTES, _WRITE_BYTES = 256 * 1024, 32 * 1024


class BufferedSocket:
    """A socket that does not block: plain, with TLS or with WebSockets. Nothing leaves it before `flush`."""

    def __init__(self, socket: Any) -> None:
        self._socket, self._incoming, self.unsent = socket, io.BytesIO(), bytearray()

    def recv(self, size: int) -> bytes:
        if data := self._incoming.read(size):
            return data
        self._incoming = io.BytesIO(self._socket.recv(_READ_BYTES))
        return self._incoming.read(size)

    def send(self, data: bytes) -> int:
        self.unsent += data
        return len(data)

    def flush(self) -> None:
        """Send as much as the socket takes now."""
        with suppress(BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            while self.unsent and (sent := self._socket.send(self.unsent[:_WRITE_BYTES])):
                del self.unsent[:sent]

    def close(self) -> None:
        with suppress(OSError):
            self.flush()
        self._socket.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)


class BufferedClient(Client):
    """paho has no public way to wrap its socket. Should it rename this method, only speed is lost."""

    buffered: BufferedSocket | None = None

    def _create_socket(self) -> Any:
        self.buffered = BufferedSocket(super()._create_socket())
        return self.buffered

    def flush(self) -> None:
        if self.buffered:
            self.buffered.flush()

    @property
    def congested(self) -> bool:
        return self.want_write() or bool(self.buffered and self.buffered.unsent)
