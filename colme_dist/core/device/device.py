"""One agent with no input or output of its own: readings and bytes go in, and bytes come out."""

import math

from ..arithmetic import LARGEST, NAN, Any
from ..schedule import Schedule, ThriftySchedule
from ..tables import cancel_echo
from ..wire.codec import ForeignError
from ..wire.layout import NOTHING, UP, Message
from .agent import Agent
from .link import Link
from .memory import copy_into
from .publisher import Publisher
from .saved import Saver, count_in, who_saved

_REASONS = ("stranger", "malformed", "other_settings", "impossible", "stale")
_BYTES = (bytes, bytearray, memoryview)


def _answer(numbers: Any) -> Any:
    known = [each if math.isfinite(each) else None for each in numbers]
    return known if len(known) > 1 else known[0]


def _number(reading: Any) -> float:
    try:
        return float(reading) if reading is not None and abs(float(reading)) <= LARGEST else NAN
    except OverflowError:
        return NAN


def _usable(reading: Any, count: int) -> list:
    try:
        readings = [reading] if isinstance(reading, (str, bytes, dict, set)) else list(reading)
    except TypeError:
        readings = [reading] * (count if reading is None else 1)
    if len(readings) != count:
        raise ValueError(f"The setting 'quantities' is {count}, so a step takes that many readings.")
    return list(map(_number, readings))


def codec_for(settings: dict) -> type:
    if settings["thrifty"]:
        from ..wire.compact import Compact

        return Compact
    from ..wire.plain import Plain

    return Plain


def _sight_for(settings: dict) -> Any:
    if settings["quantities"] == 1 or not settings["early"]:
        return None
    from ..blindness import sight

    return sight


def _settings_for(name: Any, neighbours: Any, given: dict) -> dict:
    from .settings import checked

    return checked(name, neighbours, given)


class Device:
    """One real agent, with its id, those of its neighbours, and keys of `[method]`. See docs/devices.md.

    `estimate`, `standard_error`, `low` and `high` are None while they cannot be known.
    With several `quantities` each is a list, and so is a reading.
    `dropped` counts the messages that it could not use, by reason.
    """

    def __init__(self, id: str | int, neighbours: list, settings: dict | None = None) -> None:
        given = settings or {}
        self.settings = settings = _settings_for(id, neighbours, given)
        self.id, self.dropped, self._tick = id, dict.fromkeys(_REASONS, 0), 0

        codec = codec_for(settings)  # before the state takes the room that compiling it needs
        self._sight = _sight_for(settings)
        timing = settings["send_interval"], settings["delay"], settings["jitter"], settings["max_age"]
        self._schedule = (
            ThriftySchedule(*timing, settings["track"]) if settings["thrifty"] else Schedule(*timing)
        )
        self._agents = agents = [
            Agent(settings, self._schedule.cadence) for _ in range(settings["quantities"])
        ]
        self._codec = codec(agents[0].layout, settings["stamp"])
        self._publisher = Publisher(agents, neighbours, settings, self._schedule, self._codec)
        count = count_in(self._parts()) + len(agents) * len(neighbours) * count_in([agents[0].new_link(id)])
        self._saver, self.neighbours = Saver([id, list(neighbours), given], count), list(neighbours)
        for agent in agents:
            agent.links = [agent.new_link(name) for name in neighbours]

    def receive(self, sender: str | int, data: bytes) -> None:
        """Take a neighbour's message, at any time. What is of no use is counted and dropped."""
        try:
            if isinstance(sender, (str, int)) and sender in self.neighbours:
                fault = self._hear(self._ends(self.neighbours.index(sender)), self._decoded(data))
            else:
                fault = "stranger"
        except ForeignError:
            fault = "other_settings"
        except ValueError:
            fault = "malformed"
        if fault:
            self.dropped[fault] += 1

    def step(self, reading: Any = None) -> list:
        """One tick of its own clock. Returns pairs of a neighbour, or None for all, and the bytes to send."""
        readings = _usable(reading, len(self._agents))
        self._tick += 1
        for place in range(len(self.neighbours)):
            self._judge(self._ends(place))
        for agent, each in zip(self._agents, readings):
            agent.step(self._tick, each)
        return self._publisher.publish(self._tick)

    @property
    def estimate(self) -> Any:
        return _answer([each.origin + each.estimate for each in self._agents])

    @property
    def standard_error(self) -> Any:
        """It holds on average over a fleet."""
        return self._uncertainty(0)

    @property
    def low(self) -> Any:
        """With `high`, a 95% interval that holds for each device."""
        return self._uncertainty(1)

    @property
    def high(self) -> Any:
        return self._uncertainty(2)

    def status(self) -> dict:
        """Where it stands, under the names of agents.csv."""
        agents = self._agents
        readings = [int(each.moments.count) for each in agents]
        error, low, high = map(_answer, zip(*[each.uncertainty() for each in agents]))
        return {
            "tick": self._tick,
            "readings": readings if agents[1:] else readings[0],
            "local_mean": _answer([each.origin + each.moments.mean for each in agents]),
            "estimate": self.estimate,
            "standard_error": error,
            "low": low,
            "high": high,
            "links": sum([link.verdict == link.heard == UP for link in agents[0].links]),
        }

    def save(self) -> bytes:
        """All that it knows, for `load`."""
        return self._saver.save([self._tick] + [self.dropped[reason] for reason in _REASONS], self._parts())

    @classmethod
    def load(cls, data: bytes) -> "Device":
        """Go on from `save`. A `ValueError` says why if the bytes are not those."""
        data = bytes(data) if isinstance(data, _BYTES) else b""
        who = who_saved(data)
        try:
            device = cls(*who)
            counters = device._saver.restore(data, device._parts())
        except (TypeError, OverflowError):
            raise ValueError("These bytes were not written by save(). Start a new device.") from None
        device._tick, device.dropped = counters[0], dict(zip(_REASONS, counters[1:]))
        return device

    def _parts(self) -> list:
        return [self._publisher] + [part for each in self._agents for part in each.parts + each.links]

    def _ends(self, place: int) -> list:
        """One link, as each quantity has it."""
        return [each.links[place] for each in self._agents]

    def _uncertainty(self, which: int) -> Any:
        return _answer([each.uncertainty()[which] for each in self._agents])

    def _judge(self, ends: list) -> None:
        for link in ends:
            if link.heard != NOTHING:
                link.age += 1
                link.heard = NOTHING if link.age > self._age_limit(link) else link.heard
        if ends[0].is_open(self.settings["reconnect"]):
            gaps = list(map(Agent.gap, self._agents, ends))
            for agent, link, own in zip(self._agents, ends, gaps):
                agent.judge(link, own[0], *max(gaps))
            if self._sight:
                sight = self._sight([each.said for each in self._agents], [each.summary for each in ends])
                for link in ends:
                    link.weight *= sight

    def _age_limit(self, link: Link) -> int:
        return self._schedule.age_limit(link.tick + link.age)

    def _decoded(self, data: Any) -> Message | None:
        if not isinstance(data, _BYTES) or not len(data):
            raise ValueError("no bytes")
        origins = [each.origin for each in self._agents]
        if self.settings["broadcast"]:
            return self._codec.decode_broadcast(bytes(data), origins, self.id)
        return self._codec.decode(bytes(data), origins)

    def _hear(self, ends: list, message: Message | None) -> str | None:
        """Hold it in place of the link's last, or say why not."""
        if message is None:
            return None
        if not all(map(Agent.is_honest, self._agents, message.summaries, message.payloads)):
            return "impossible"
        link = ends[0]
        is_first, behind = link.heard == NOTHING, self._codec.ticks_behind(message.tick, link.tick)
        self._publisher.hear_of(message.tick)
        # One that is further behind than any could be late is from a neighbour that has started again.
        if not is_first and 0 <= behind <= self._age_limit(link):
            return "stale"
        if is_first or behind > 0:
            self._publisher.owed = 1
        given_at = -self._publisher.pause, -self._publisher.longer_pause  # in ticks from now
        for link, summary, payload in zip(ends, message.summaries, message.payloads):
            link.heard, link.tick, link.age = message.verdict, message.tick, self.settings["delay"]
            copy_into(link.summary, summary)
            copy_into(link.table, payload)
            if message.verdict == UP and len(link.latest):
                # Its table had one of ours if that took as long as it did itself.
                cancel_echo(link.table, link.weight, link.latest, link.before, given_at, -1 - 2 * link.age)
        return None
