"""A device at work: on its own clock, with its seal, its network and its file."""

import json
import sys

from . import Device, clock
from .seal import FAULTS, OBSERVER, UNVERIFIED, Any, Seal
from .settings import check_guarded, completed
from .state import restored, write_state
from .udp import Udp, split

_LONGEST_WAIT = 0.2  # seconds, until it sees that it is to stop
_LATE_DATAGRAMS = 8  # for each neighbour, that it still takes once a tick is overdue


def udp_for(settings: dict, key: bytes) -> Udp:
    addresses = settings["neighbours"].copy()
    for name, address in addresses.items():
        if address is None:
            raise ValueError(f"The neighbour {name!r} has no address. Give it one.")
    if settings["listen"] is None:
        raise ValueError("The device has no address. Give it one to listen on.")
    if split(settings["listen"]) in [split(each) for each in addresses.values()]:
        raise ValueError(
            f"A neighbour has the device's own address, {settings['listen']}. Give each its own."
        )
    if settings["observer"] is not None:
        addresses[OBSERVER] = settings["observer"]
    check_guarded(settings["listen"], key, settings["keyless"])
    return Udp(settings["listen"], addresses)


class Station:
    """`state` is the name of its file. A `network` other than UDP needs `send` and `receive`, as in `Udp`.

    A `ValueError` says what is wrong with the arguments.
    """

    def __init__(self, settings: dict, key: bytes = b"", state: Any = None, network: Any = None) -> None:
        self._settings = settings = completed(settings)
        self._network, self._state = network or udp_for(settings, key), state
        name, neighbours, method = settings["id"], sorted(settings["neighbours"]), settings["method"]
        self.device = restored(state, name, neighbours, method) if state else Device(name, neighbours, method)
        self._reports = settings["observer"] is not None
        self._seal = Seal(name, neighbours + [OBSERVER] * self._reports, key, self._network.send)
        self.dropped, self.received = dict.fromkeys(FAULTS, 0), 0
        self._saved_at = clock.now()
        self._told: set = set()

    def run(self, read: Any, show: Any = print, stopped: Any = bool) -> None:
        """At each tick, take a reading from `read` and give the status to `show`.

        It ends when `stopped` says so, and saves its state. An exception may come in the middle of a tick,
        so it leaves the state that was saved last.
        """
        self._seal.tick()
        left, before = self._settings["tick_seconds"], clock.now()
        spare = _LATE_DATAGRAMS * (len(self.device.neighbours) + 1)
        late = 0
        while not stopped():
            if (data := self._network.receive(min(left, _LONGEST_WAIT))) is not None:
                self.hear(data)
            now = clock.now()
            left, before = left - clock.seconds(before, now), now
            late += left <= 0
            if late and (data is None or late > spare) and not stopped():
                show(self.step(read()))
                left, late = max(left + self._settings["tick_seconds"], 0), 0  # it makes up one tick at most
        self.save()

    def hear(self, data: bytes) -> None:
        fault, sender, body = self._seal.open(data)
        if fault:
            self.dropped[fault] += 1
        elif body:
            self.received += 1
            self.device.receive(sender, body)

    def step(self, reading: Any) -> dict:
        self._seal.tick()
        for to, body in self.device.step(reading):
            self._seal.send(to, body)
        status = self.device.status()
        if self._reports:
            self._seal.send(OBSERVER, json.dumps(status).encode())
        if clock.seconds(self._saved_at, clock.now()) >= self._settings["save_seconds"]:
            self.save()
        if failure := getattr(self._network, "failure", ""):
            self._tell_once("send", f"Cannot send to {failure}. It is tried again with each message.")
        if self.dropped[UNVERIFIED] > len(self.device.neighbours) and not self.received:
            self._tell_once(
                "key",
                "Datagrams come, and none can be verified. Check the key, and that each end lists the other.",
            )
        if self.device.dropped["other_settings"]:
            self._tell_once("settings", "A neighbour has sent messages of other settings. Give all the same.")
        status["id"], status["received"] = self.device.id, self.received
        status["dropped"] = self.dropped.copy()
        status["dropped"].update(self.device.dropped)
        return status

    def save(self) -> None:
        """A full disk does not stop it."""
        self._saved_at = clock.now()
        try:
            if self._state:
                write_state(self._state, self.device)
        except OSError as error:
            self._tell_once("save", f"Cannot write {self._state}: {error}. It is tried again and again.")

    def _tell_once(self, topic: str, text: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            print(text, file=sys.stderr)
