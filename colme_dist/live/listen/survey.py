"""What a broker carries, heard without publishing anything."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from colme_dist.devices.numbers import as_number
from colme_dist.live.broker.connection import Connection
from colme_dist.live.messages.drops import DropError
from colme_dist.live.messages.field_choice import is_generic, is_metadata
from colme_dist.live.messages.payloads import LARGEST_PAYLOAD, Field, Lists, merged, records_in
from colme_dist.live.messages.topics import topic_regex
from colme_dist.output.terminal import columns
from colme_dist.readers.names import natural
from colme_dist.scenario.live import Live
from colme_dist.wording import counted, number, shortened

_MOST_BYTES = 50_000_000  # that are kept; listening ends there
_BYTES_EACH = 200  # besides a message's own
_MOST_ROWS, _MOST_FIELDS = 30, 10_000


class Message(NamedTuple):
    seconds: float  # since listening began
    topic: str
    payload: bytes
    retained: bool


@dataclass
class Values:
    """The last number that each topic had in one field."""

    by_topic: dict[str, float] = field(default_factory=dict)
    units: Counter[str] = field(default_factory=Counter)


@dataclass
class Survey:
    messages: list[Message]
    seconds: float

    def __post_init__(self) -> None:
        self.fields: dict[str, Values] = defaultdict(Values)  # by what `live.field` would be set to
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)  # of readings, by quantity and topic
        self.last: dict[str, bytes] = {}  # by topic
        for message in self.messages:
            self.last[message.topic] = message.payload
            with suppress(DropError):
                for each, values in merged(records_in(message.payload, Lists.BATCHES | Lists.PLACES)).items():
                    self._note(message.topic, each, as_number(values[-1]))
                    if not message.retained:
                        numbers = sum(as_number(value) is not None for value in values)
                        self.counts[quantity_of(_setting_for(each))][message.topic] += numbers

    def _note(self, topic: str, field: Field, value: float | None) -> None:
        name = _setting_for(field)
        if (
            value is None
            or is_metadata(field.name)
            or (name not in self.fields and len(self.fields) >= _MOST_FIELDS)
        ):
            return
        values = self.fields[name]
        values.by_topic[topic] = value
        if field.unit:
            values.units[field.unit] += 1

    def lines(self) -> Iterator[str]:
        fresh = Counter(message.topic for message in self.messages if not message.retained)
        retained = len(self.messages) - fresh.total()
        yield (
            f"Heard {counted(fresh.total(), 'message')}{f' and {retained:,} retained' * bool(retained)} "
            f"on {counted(len(self.last), 'topic')} in {number(self.seconds)} s."
        )
        topics = [
            [
                shortened(topic, 45),
                _shown(self.last[topic]),
                f"{fresh[topic]:,}",
                number(fresh[topic] / self.seconds, 2),
            ]
            for topic in sorted(self.last, key=natural)
        ]
        yield from _table(["Topic", "Last payload", "Messages", "A second"], topics)
        fields = []
        for name, values in sorted(self.fields.items(), key=lambda item: -len(item[1].by_topic)):
            last, units = list(values.by_topic.values()), shortened(", ".join(values.units), 25)
            spread = [number(statistic(last), 4) for statistic in (min, median, max)]
            fields.append([shortened(name, 45) or "(a bare number)", units, f"{len(last):,}", *spread])
        yield from _table(["Field", "Units", "Topics", "Lowest", "Median", "Highest"], fields)


def listen(live: Live, seconds: float, tell: Callable[[str], None]) -> Survey:
    """Listen for so long, or until Ctrl-C."""
    messages: list[Message] = []
    estimates, size = topic_regex(live.estimates.replace("+", "#")), 0

    def receive(topic: str, payload: bytes, retained: bool) -> None:
        nonlocal size
        if not estimates.fullmatch(topic) and size < _MOST_BYTES:
            payload = payload[: LARGEST_PAYLOAD + 1]  # enough to be found too large
            messages.append(Message(time.monotonic() - began, topic, payload, retained))
            size += len(topic) + len(payload) + _BYTES_EACH

    began = time.monotonic()
    with Connection(live, receive, tell), suppress(KeyboardInterrupt):
        tell(f"Listening to '{live.topic}' at {live.broker} for {seconds:g} s. Ctrl-C ends it early.")
        began = time.monotonic()
        while size < _MOST_BYTES and time.monotonic() < began + seconds:
            time.sleep(0.02)
    return Survey(messages, time.monotonic() - began)


def quantity_of(setting: str) -> str:
    """The last key that says what is measured, whichever list, probe or `value` the number is in."""
    keys = [key for key in setting.casefold().split(".") if not key.isdecimal()]
    return next((key for key in reversed(keys) if not is_generic(key)), keys[-1] if keys else "")


def _setting_for(field: Field) -> str:
    """The shortest `live.field` that says what is meant: a key, unless it is in a list or is like `value`."""
    keys = field.path.split(".")
    if any(map(str.isdecimal, keys)):
        return field.path
    return ".".join(keys[-2:]) if is_generic(keys[-1]) else field.name


def _shown(payload: bytes) -> str:
    return shortened(payload[:200].decode(errors="replace"), 40)


def _table(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    if rows:
        yield from ("", *columns([header, *rows[:_MOST_ROWS]], words=2))
    if len(rows) > _MOST_ROWS:
        yield f"  and {len(rows) - _MOST_ROWS:,} more"
