"""From what a device knows to what it says: the choice to speak, the rounding, and the bytes."""

from ..arithmetic import Any
from ..schedule import first_news, is_due
from ..tables import echo_of, remember_given
from ..wire.codec import CUT, LINKED, SILENT, Codec
from ..wire.layout import BY_MEAN, UP, Message, table_for
from .agent import Agent
from .link import Link
from .memory import Memory, copy_into


class Publisher(Memory):
    owed: int  # whether it has a new neighbour since it last spoke
    pause: int  # the ticks since then,
    longer_pause: int  # and since the time before
    readings: float  # that it had then
    blanks = (("owed", 1), ("pause", 0), ("longer_pause", 0), ("readings", 0.0))

    def __init__(self, agent: Agent, names: list, settings: dict, schedule: Any, codec: Codec) -> None:
        super().__init__()
        self._agent, self._settings, self._schedule, self._codec = agent, settings, schedule, codec
        self._directory = codec.directory(names) if settings["broadcast"] and names else None

    def publish(self, tick: int) -> list:
        agent, thrifty = self._agent, self._settings["thrifty"]
        self.pause, self.longer_pause = self.pause + 1, self.longer_pause + 1
        if not thrifty:
            copy_into(agent.said, agent.summary)
        if not self._schedule.sends_at(tick) or (thrifty and not self._has_news(tick)):
            return []
        self.owed, self.pause, self.longer_pause, self.readings = 0, 0, self.pause, agent.moments.count
        if thrifty:
            self._remember()
        # An end that has cut a link for good says so for as long as the other seems not to know.
        told = [link for link in agent.links if link.is_open(self._settings["reconnect"]) or link.heard == UP]
        if self._directory and told:
            return [(None, self._broadcast(tick, told))]
        return [(link.name, self._message_for(tick, link)) for link in told]

    def hear_of(self, tick: int) -> None:
        """A neighbour that is much younger may have missed all so far, so it is told at each doubling."""
        if self._settings["thrifty"] and self._schedule.silence(tick) < self.pause and tick < 2 * self.pause:
            self.owed = 1

    def _has_news(self, tick: int) -> bool:
        agent, fewest = self._agent, first_news(self._settings["early"], self._settings["warmup"])
        return bool(
            self.owed
            or is_due(agent.moments.count, self.readings, fewest, self.pause, self._schedule.silence(tick))
            or agent.method.has_moved(agent.summary, agent.said, self.pause)
        )

    def _remember(self) -> None:
        """What it says as it will be decoded, so that both ends of a link judge the same numbers."""
        agent = self._agent
        copy_into(agent.said, agent.summary)
        self._codec.round(agent.said, agent.origin, agent.level())
        for link in agent.links if self._directory else ():
            remember_given(
                agent.payload, self._echo(link), link.weight, link.verdict == UP, link.latest, link.before
            )

    def _echo(self, link: Link) -> list:
        return echo_of(link.pooled_weight(), link.table, self._agent.layout.columns)

    def _message_for(self, tick: int, link: Link) -> bytes:
        agent = self._agent
        table = table_for(agent.payload, self._echo(link)) if link.verdict == UP else ()
        return self._codec.encode(
            Message(tick, link.verdict, agent.summary, table), agent.origin, agent.level()
        )

    def _broadcast(self, tick: int, told: list) -> bytes:
        agent = self._agent
        entries = [LINKED if link.verdict == UP else CUT if link in told else SILENT for link in agent.links]
        verdict, payload = (UP, agent.payload) if LINKED in entries else (BY_MEAN, ())
        echoes = (self._echo(link) for link in told if link.verdict == UP)
        message = Message(tick, verdict, agent.summary, payload)
        return self._codec.encode_broadcast(
            message, agent.origin, agent.level(), self._directory, entries, echoes
        )
