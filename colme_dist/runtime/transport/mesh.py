"""TCP connections between neighbouring shards, which carry their frames.

A frame sent as a Ray call costs milliseconds, more than the arithmetic of a tick. A socket costs
microseconds. The port is open only while the shards connect, and only to those that know the run's secret.
"""

import hmac
import selectors
import socket
import time
from contextlib import suppress

from colme_dist.errors import ColmeError
from colme_dist.runtime.frames.exchange import Exchange
from colme_dist.runtime.transport import tls
from colme_dist.runtime.transport.frame_socket import NUMBER, Connection

Address = tuple[str, int]
_GREETING_SECONDS = 5.0
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)  # Windows has no poll


class PeerLost(ColmeError):
    """Another shard hung up, or has gone silent."""


class Mesh:
    def __init__(self, host: str) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._listener = socket.create_server((host, 0), family=family, backlog=1024)
        self.address: Address = self._listener.getsockname()[:2]
        self._connections: dict[int, Connection] = {}
        self._tls = tls.contexts()

    def connect(self, number: int, neighbours: dict[int, Address], secret: bytes, patience: float) -> None:
        """Call the neighbours with lower numbers, and wait for the others' calls."""
        deadline = time.monotonic() + patience
        with self._listener:
            for other, address in neighbours.items():
                if other < number:
                    try:
                        sock = socket.create_connection(address, timeout=patience)
                        if self._tls:
                            sock = self._tls.client.wrap_socket(sock, server_hostname=address[0])
                        sock.sendall(secret + NUMBER.pack(number))
                    except OSError as error:
                        raise PeerLost(
                            f"shard {number} cannot reach shard {other} at {address[0]}: {error}"
                        ) from None
                    self._connections[other] = Connection(other, sock)
            self._listener.settimeout(_GREETING_SECONDS)
            while missing := neighbours.keys() - self._connections.keys():
                if time.monotonic() > deadline:
                    raise PeerLost(f"shard {min(missing)} did not reach shard {number} at {self.address[0]}")
                with suppress(OSError):
                    self._admit(self._listener.accept()[0], secret)

    def exchange(self, frames: Exchange, patience: float) -> int:
        """Swap one tick's frames with all the shard's neighbours, and return the bytes sent."""
        busy = connections = [self._connections[other] for other in frames.neighbours]
        for connection in connections:
            connection.begin(frames)
        while busy:
            with _Selector() as selector:
                for connection in busy:
                    try:
                        events = connection.pump()
                    except OSError as error:
                        lost = f"shard {frames.shard} lost shard {connection.other}: {error}"
                        raise PeerLost(lost) from None
                    if events:
                        selector.register(connection.socket, events, connection)
                busy = [key.data for key in selector.get_map().values()]
                if busy and not selector.select(patience):
                    raise PeerLost(f"shard {frames.shard} waited {patience:.0f} s for shard {busy[0].other}")
        return sum(connection.frame_bytes for connection in connections)

    def close(self) -> None:
        self._listener.close()
        for connection in self._connections.values():
            connection.socket.close()

    def _admit(self, sock: socket.socket, secret: bytes) -> None:
        sock.settimeout(_GREETING_SECONDS)
        if self._tls:
            sock = self._tls.server.wrap_socket(sock, server_side=True)
        greeting, size = b"", len(secret) + NUMBER.size
        with suppress(OSError):
            while len(greeting) < size and (more := sock.recv(size - len(greeting))):
                greeting += more
        if len(greeting) == size and hmac.compare_digest(greeting[: len(secret)], secret):
            (other,) = NUMBER.unpack(greeting[len(secret) :])
            self._connections[other] = Connection(other, sock)
        else:
            sock.close()
