"""Datagrams that only a holder of the fleet's key can make, and that are taken only once. It does no I/O.

A tag covers its sender's counter, and its *epoch*: a random number that it draws at each start. A receiver
learns that from a greeting which echoes its own. So no counter has to survive a power cut.
See docs/wire-format.md#the-seal.
"""

import hashlib
import os

try:
    from typing import Any
except ImportError:  # MicroPython, which reads no annotation
    Any = None  # type: ignore[assignment, misc]

OBSERVER = ""  # the name of a peer that takes a device's reports, and no broadcast
UNVERIFIED, REPLAYED, UNPROVEN = FAULTS = ("unverified", "replayed", "unproven")

_LABEL = b"colme seal 1"
_DIRECT, _BROADCAST, _GREETING = range(3)
_COUNTER, _TAG, _EPOCH = 3, 5, 8  # bytes
_HEAD, _MOMENT = 1 + _COUNTER, _EPOCH + _COUNTER
_LAST_COUNT, _SPARE = 256**_COUNTER - 1, 2**20  # no tick takes that many
_LONGEST_PAUSE = 32  # ticks between greetings
_MOST_GREETINGS = 4  # to one peer in a tick, however many are replayed to us


class Hmac:
    """HMAC-SHA256, of RFC 2104. MicroPython has none."""

    def __init__(self, key: bytes) -> None:
        key = hashlib.sha256(key).digest() if len(key) > 64 else key
        key += bytes(64 - len(key))
        self._inner, self._outer = bytes(x ^ 0x36 for x in key), bytes(x ^ 0x5C for x in key)

    def digest(self, *pieces: bytes) -> bytes:
        inner = hashlib.sha256(self._inner)
        for piece in pieces:
            inner.update(piece)
        return hashlib.sha256(self._outer + inner.digest()).digest()


def _are_equal(one: bytes, other: bytes) -> bool:
    """In a time that does not tell where they differ."""
    differences = 0
    for place in range(len(one)):
        differences |= one[place] ^ other[place]
    return not differences


def _ends(kind: int, sender: str, receiver: str) -> bytes:
    names = sender.encode(), b"" if kind == _BROADCAST else receiver.encode()
    return b"".join([bytes([len(name)]) + name for name in names])


def _hint(kind: int, ends: bytes) -> int:
    """The first byte, which spares a receiver from trying each neighbour's tag."""
    return kind << 6 | hashlib.sha256(ends).digest()[0] >> 2


class _Peer:
    def __init__(self, name: str) -> None:
        self.name = name
        self.epoch, self.count = b"", 0  # of the last datagram that was taken
        self.floor = 0  # our own counter when its epoch was last proven. Echoes up to there are old
        self.echo = bytes(_MOMENT)  # its epoch and counter, as its last greeting claimed them
        self.in_doubt, self.greet_at, self.pause, self.greetings = True, 0, 1, 0
        self.last_said = b""


class Seal:
    """One agent's end of its links. `send` is given the names of some peers, and a datagram for them."""

    def __init__(self, name: str, peers: list, key: bytes, send: Any) -> None:
        self._name, self._names, self._hmac, self._send = name, peers, Hmac(key), send
        self._tick = 0
        self.hints: dict = {}  # the peers whose datagrams can start with each byte
        for peer in peers:
            for kind in (_DIRECT, _GREETING) + (_BROADCAST,) * (name != OBSERVER):
                self.hints.setdefault(_hint(kind, _ends(kind, peer, name)), []).append(peer)
        self._begin()

    def tick(self) -> None:
        """Greet the peers whose epochs are in doubt, less often the longer that lasts."""
        self._tick += 1
        if self._count > _LAST_COUNT - _SPARE:
            self._begin()
        for peer in self._peers.values():
            peer.greetings = 0
            if peer.in_doubt and self._tick >= peer.greet_at:
                peer.greet_at, peer.pause = self._tick + peer.pause, min(2 * peer.pause, _LONGEST_PAUSE)
                self._greet(peer)

    def send(self, to: Any, body: bytes) -> None:
        """`to` is a peer, or None for all."""
        names = [name for name in self._names if name != OBSERVER] if to is None else [to]
        for name in names:
            self._peers[name].last_said = body
        self._post(_BROADCAST if to is None else _DIRECT, names, body)

    def open(self, data: bytes) -> tuple:
        """Why it is dropped or None, its sender, and its body. A greeting has none."""
        names = self.hints.get(data[0], ()) if len(data) > _HEAD + _TAG else ()
        for name in names:
            peer, kind, body = self._peers[name], data[0] >> 6, data[_HEAD:-_TAG]
            epoch = body[:_EPOCH] if kind == _GREETING else peer.epoch
            if epoch and _are_equal(data[-_TAG:], self._tag(name, self._name, epoch, data[:-_TAG])):
                count = int.from_bytes(data[1:_HEAD], "big")
                if epoch == peer.epoch and count <= peer.count:
                    return REPLAYED, name, None
                if kind == _GREETING:
                    return self._greeted(peer, epoch, count, body), name, None
                self._trust(peer, epoch, count)
                return None, name, body
        fault = UNVERIFIED
        for peer in [self._peers[name] for name in names]:
            peer.in_doubt = True  # it may have started again, and its greetings been lost
            fault = fault if peer.epoch or kind == _GREETING else UNPROVEN
        return fault, None, None

    def _begin(self) -> None:
        self._epoch, self._count = os.urandom(_EPOCH), 0
        self._peers = {name: _Peer(name) for name in self._names}

    def _trust(self, peer: _Peer, epoch: bytes, count: int) -> None:
        peer.epoch, peer.count = epoch, count
        peer.in_doubt, peer.greet_at, peer.pause = False, self._tick + _LONGEST_PAUSE, 1

    def _greeted(self, peer: _Peer, epoch: bytes, count: int, body: bytes) -> Any:
        echo, asks = body[_EPOCH:-1], body[-1]
        is_fresh = echo[:_EPOCH] == self._epoch and int.from_bytes(echo[_EPOCH:], "big") > peer.floor
        peer.echo = epoch + count.to_bytes(_COUNTER, "big")
        if is_fresh or epoch == peer.epoch:
            peer.floor = peer.floor if epoch == peer.epoch else self._count
            self._trust(peer, epoch, count)
        else:
            peer.in_doubt, peer.greet_at = True, self._tick + 1
        # A thrifty device would not repeat for long what this peer had no way to verify.
        if (asks or peer.in_doubt) and self._greet(peer) and peer.last_said:
            self._post(_DIRECT, [peer.name], peer.last_said)
        return UNPROVEN if peer.in_doubt else None

    def _greet(self, peer: _Peer) -> bool:
        peer.greetings += 1
        if peer.greetings <= _MOST_GREETINGS:
            self._post(_GREETING, [peer.name], self._epoch + peer.echo + bytes([peer.in_doubt]))
        return bool(peer.greetings <= _MOST_GREETINGS)

    def _post(self, kind: int, names: list, body: bytes) -> None:
        self._count += 1
        data = bytes([_hint(kind, _ends(kind, self._name, names[0]))]) + self._count.to_bytes(_COUNTER, "big")
        self._send(names, data + body + self._tag(self._name, names[0], self._epoch, data + body))

    def _tag(self, sender: str, receiver: str, epoch: bytes, data: bytes) -> bytes:
        return self._hmac.digest(_LABEL, _ends(data[0] >> 6, sender, receiver), epoch, data)[:_TAG]
