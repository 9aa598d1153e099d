"""One UDP socket, and the addresses of those that it talks to."""

import socket
import sys

from . import clock

_LARGEST = 4096 if sys.implementation.name == "micropython" else 65_536  # bytes, set aside for each datagram
_BUFFER = 2**21  # bytes, or as many as the system allows
_KEPT, _RETRY = 60, 2  # seconds until a host is looked up again: after it was found, and after it was not


def split(address: str) -> tuple[str, int]:
    """The host and the port. A port alone is on this machine."""
    host, _, port = str(address).rpartition(":")
    is_ipv6 = host.startswith("[") and host.endswith("]")
    host = host[1:-1] if is_ipv6 else host or "127.0.0.1"
    is_host = all(each.isalpha() or each in "0123456789.-_" + ":%" * is_ipv6 for each in host)
    if not (is_host and 0 < len(port) < 6 and all(each in "0123456789" for each in port)):
        raise ValueError(f"{address!r} is no address. Write HOST:PORT, as in 192.168.1.7:17001.")
    if not 0 < int(port) < 65_536:
        raise ValueError(f"The port of {address!r} must be from 1 to 65535.")
    return host, int(port)


def is_loopback(host: str) -> bool:
    return host in ("localhost", "::1") or (host.startswith("127.") and host.replace(".", "").isdigit())


class Udp:
    def __init__(self, listen: str, addresses: dict) -> None:
        host, port = split(listen)
        self._family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._addresses = {name: split(address) for name, address in addresses.items()}
        for other, _ in self._addresses.values():
            if is_loopback(host) and not is_loopback(other):
                raise ValueError(f"From {listen}, {other} cannot be reached. Listen on 0.0.0.0:{port}.")
        self._found: dict = {}
        self.failure = ""  # of the last datagram that could not go
        self._socket = socket.socket(self._family, socket.SOCK_DGRAM)
        try:
            if hasattr(socket, "SO_RCVBUF"):  # a run hears from many devices at once
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
            self._socket.bind(socket.getaddrinfo(host, port, self._family, socket.SOCK_DGRAM)[0][-1])
        except (OSError, ValueError) as error:
            self.close()
            raise ValueError(
                f"Cannot listen on {listen}: {error}. Choose a free port, on an address of this machine."
            ) from None

    def send(self, names: list, data: bytes) -> None:
        """Once to each address. It is lost if it cannot go now."""
        for address in {self._addresses[name] for name in names}:
            try:
                self._socket.sendto(data, self._look_up(address))
            except OSError as error:
                self.failure = f"{address[0]}:{address[1]}: {error}"

    def receive(self, seconds: float) -> bytes | None:
        self._socket.settimeout(seconds if seconds >= 0.001 else 0)
        try:
            return self._socket.recv(_LARGEST)
        except OSError:
            return None

    def close(self) -> None:
        self._socket.close()

    def _look_up(self, address: tuple) -> tuple:
        began = clock.now()
        found, at, lasts = self._found.get(address, (None, began, 0))
        if not 0 <= clock.seconds(at, began) < lasts:
            try:
                found = socket.getaddrinfo(address[0], address[1], self._family, socket.SOCK_DGRAM)[0][-1]
                lasts = _KEPT
            except (OSError, ValueError, IndexError):  # a slow failure must not take all our time
                lasts = _RETRY + 20 * clock.seconds(began, clock.now())
            self._found[address] = found, began, lasts
        if found is None:
            raise OSError("no such host")
        return found
