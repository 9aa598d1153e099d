"""What a broker can do for one real device: bring its readings, and carry its messages and estimates."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest
from queue import Empty, Full, Queue
from typing import Any

from colme_dist.devices.process import Readings
from colme_dist.errors import InputError
from colme_dist.live.broker.connection import Connection
from colme_dist.live.messages.demultiplexer import Demultiplexer, Dropped
from colme_dist.live.messages.drops import Cause, DropError
from colme_dist.live.messages.field_choice import CHOOSE_FIELD, is_generic
from colme_dist.live.messages.payloads import BARE
from colme_dist.live.messages.topics import escaped
from colme_dist.output.terminal import tell
from colme_dist.scenario.live import Live, is_device_id
from colme_dist.scenario.load import load_scenario
from colme_dist.wording import quoted

_INBOXES = "colme/devices/"
_MOST_WAITING = 1000  # datagrams, each way
_KEYS = (
    "broker",
    "estimates",
    "publish",
    "field",
    "unit",
    "missing",
    "username",
    "ca_file",
    "cert_file",
    "key_file",
    "strict_tls",
)


def broker_settings(overrides: dict[str, Any], ids: list[str]) -> Live:
    """From keys of [live], for a device and its neighbours."""
    if wrong := [key for key in overrides if key.split(".")[1] not in _KEYS]:
        raise InputError(f"A device has no use for {wrong[0]}. Of [live] it takes {', '.join(_KEYS[1:])}.")
    if unfit := [name for name in ids if not is_device_id(name)]:
        raise InputError(f"{quoted(unfit[0])} cannot stand in a topic. Choose another id.")
    live = load_scenario(None, overrides | {"live.topic": f"{_INBOXES}+"}).live
    assert live is not None
    return live.model_copy(update={"topic": _INBOXES + escaped(ids[0]), "id_field": ()})


class Mailbox:
    """A network for a `Station`. Each device listens on a topic of its own."""

    def __init__(self, live: Live, name: str) -> None:
        self._estimates = live.estimates.replace("+", escaped(name)) if live.publish else None
        self._incoming: Queue[bytes] = Queue(_MOST_WAITING)
        self._outgoing: deque[tuple[str, str | bytes]] = deque(maxlen=_MOST_WAITING)
        self.connection = Connection(live, self._arrived, tell)

    def send(self, names: list[str], data: bytes) -> None:
        for name in names:
            self._post(_INBOXES + escaped(name), data)

    def receive(self, seconds: float) -> bytes | None:
        with suppress(Empty):
            return self._incoming.get(timeout=max(seconds, 0))
        return None

    def publish_estimate(self, text: str) -> None:
        if self._estimates:
            self._post(self._estimates, text)

    def _post(self, topic: str, payload: str | bytes) -> None:
        if self.connection.up:  # else it would be old by the time that it could go
            self._outgoing.append((topic, payload))
            self.connection.publish(self._drained())

    def _drained(self) -> Iterator[tuple[str, str | bytes]]:
        while self._outgoing:
            yield self._outgoing.popleft()

    def _arrived(self, topic: str, payload: bytes, retained: bool) -> None:
        with suppress(Full):
            self._incoming.put_nowait(payload)


def subscription(live: Live, topic: str, readings: Readings) -> Connection:
    """To one sensor's topic. Its messages are read as those of a live run are."""
    if "+" in topic or "#" in topic or not is_device_id(topic.strip("/")):
        raise InputError(f"A device takes one sensor's topic, with no + or #, and not {quoted(topic)}.")
    if len(live.wanted) != readings.quantities:
        raise InputError("Name a field for each quantity, as in --set 'live.field=[temperature,humidity]'.")
    demultiplexer = Demultiplexer(live)

    def take(_: str, payload: bytes, retained: bool) -> None:
        try:
            # A retained reading would be counted twice.
            for reading in () if retained else _readings_in(payload, live, demultiplexer):
                readings.offer(reading)
        except DropError as error:
            readings.refuse(f"on {quoted(topic)}, {error}")

    return Connection(live.model_copy(update={"topic": topic}), take, tell)


def _readings_in(payload: bytes, live: Live, demultiplexer: Demultiplexer) -> Iterator[list[float | None]]:
    values: dict[str, list[float]] = {}
    for each in demultiplexer.split("sensor", demultiplexer.records(payload)):
        if isinstance(each, Dropped):
            raise each.error
        if each.device != each.sender:
            raise DropError(Cause.SEVERAL_FIELDS, f"it has several probes. {CHOOSE_FIELD}")
        # The field may be another next time.
        if not (live.field or each.field == BARE or is_generic(each.field.name)):
            raise DropError(Cause.OTHER_FIELD, f"it holds {quoted(each.field.path)}. {CHOOSE_FIELD}")
        demultiplexer.keep(each.sender, each.device, each.field, each.quantity)
        values[each.quantity] = each.values
    for row in zip_longest(*(values.get(each.name, ()) for each in live.wanted)):
        yield [None if x in each.missing else x for x, each in zip(row, live.wanted, strict=True)]
