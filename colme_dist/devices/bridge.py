"""A run's one socket, on which all its agents talk to real devices. A thread keeps it, so no tick waits."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Self

from colme_dist.devices.portable.seal import FAULTS, OBSERVER, REPLAYED, UNPROVEN, UNVERIFIED, Seal
from colme_dist.devices.portable.udp import Udp
from colme_dist.devices.roster import Roster
from colme_dist.devices.translation import REFUSALS, Letter, Translator, Unusable

_POLL_SECONDS = 0.005
_TELLING = (None, UNPROVEN, REPLAYED, UNVERIFIED)  # what several agents make of one datagram, best first


class Bridge:
    def __init__(self, roster: Roster, listen: str, key: bytes, tick_seconds: float) -> None:
        self._udp, self._translator = Udp(listen, roster.addresses), Translator(roster)
        self._tick_seconds = tick_seconds
        peers = defaultdict(list, {OBSERVER: list(roster.addresses)})
        for device, neighbours in roster.neighbours.items():
            for name in set(neighbours) - roster.addresses.keys():
                peers[name].append(device)
        self._seals = {name: Seal(name, each, key, self._udp.send) for name, each in peers.items()}
        self._by_hint = defaultdict(list)
        for name, seal in self._seals.items():
            for hint in seal.hints:
                self._by_hint[bytes([hint])].append(name)
        self.received, self.dropped = 0, Counter(dict.fromkeys((*FAULTS, *REFUSALS), 0))
        # Each has only the newest of a link, so that nothing piles up.
        self._incoming: dict[tuple[str, str], bytes] = {}
        self._outgoing: dict[tuple[str, str], bytes] = {}
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, name="bridge", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(1)
        self._udp.close()

    def take(self) -> list[Letter]:
        with self._lock:
            letters, self._incoming = self._incoming, {}
        return [(*ends, body) for ends, body in letters.items()]

    def post(self, letters: Iterable[Letter]) -> None:
        bodies = {(sender, receiver): body for sender, receiver, body in letters}
        with self._lock:
            self._outgoing |= bodies

    def _serve(self) -> None:
        next_tick = 0.0
        while not self._closing.is_set():
            if time.monotonic() > next_tick:
                next_tick = time.monotonic() + self._tick_seconds
                for seal in self._seals.values():
                    seal.tick()
            with self._lock:
                letters, self._outgoing = self._outgoing, {}
            for (sender, receiver), body in letters.items():
                self._seals[sender].send(receiver, body)
            if (data := self._udp.receive(_POLL_SECONDS)) is not None:
                self._hear(data)

    def _hear(self, data: bytes) -> None:
        """A broadcast is for several of our agents."""
        faults = [UNVERIFIED]
        for receiver in self._by_hint.get(data[:1], ()):
            fault, sender, body = self._seals[receiver].open(data)
            faults.append(fault)
            if body:
                self._keep((sender, receiver, body))
        if fault := min(faults, key=_TELLING.index):
            self.dropped[fault] += 1

    def _keep(self, letter: Letter) -> None:
        """It is decoded only to keep bad ones out of the log. A run, like its replay, reads them there."""
        try:
            if self._translator.read(letter) is not None:
                with self._lock:
                    self._incoming[letter[:2]] = letter[2]
                self.received += 1
        except Unusable as refusal:
            self.dropped[refusal.args[0]] += 1
