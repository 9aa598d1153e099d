"""From what a device knows to what it says: the choice to speak, the rounding, and the bytes."""

from ..arithmetic import Any
from ..schedule import first_news, is_due, surplus
from ..tables import remember_given
from ..wire.codec import CUT, LINKED, SILENT, Codec
from ..wire.layout import BY_MEAN, UP, Message, table_for
from .agent import Agent
from .link import Link
from .memory import Memory, copy_into


class Publisher(Memory):
    owed: int  # whether it has a new neighbour since it last spoke
    pause: int  # the ticks since then,
    longer_pause: int  # and since the time before
    blanks = (("owed", 1), ("pause", 0), ("longer_pause", 0))

    def __init__(self, agents: list, names: list, settings: dict, schedule: Any, codec: Codec) -> None:
        super().__init__()
        self._agents, self._settings, self._schedule, self._codec = agents, settings, schedule, codec
        self._directory = codec.directory(names) if settings["broadcast"] and names else None

    def publish(self, tick: int) -> list:
        agents, thrifty = self._agents, self._settings["thrifty"]
        self.pause, self.longer_pause = self.pause + 1, self.longer_pause + 1
        for agent in () if thrifty else agents:
            copy_into(agent.said, agent.summary)
        if not self._schedule.sends_at(tick) or (thrifty and not self._has_news(tick)):
            return []
        self.owed, self.pause, self.longer_pause = 0, 0, self.pause
        for agent in agents if thrifty else ():
            self._remember(agent)
        entries = [self._entry(link) for link in agents[0].links]
        if self._directory and max(entries) != SILENT:
            return [(None, self._broadcast(tick, entries))]
        return [self._message_for(tick, place) for place, entry in enumerate(entries) if entry != SILENT]

    def hear_of(self, tick: int) -> None:
        """A neighbour that is much younger may have missed all so far, so it is told at each doubling."""
        if self._settings["thrifty"] and self._schedule.silence(tick) < self.pause and tick < 2 * self.pause:
            self.owed = 1

    def _has_news(self, tick: int) -> bool:
        fewest = first_news(self._settings["early"], self._settings["warmup"])
        surpluses = sum([surplus(each.moments.count, each.said_readings, fewest) for each in self._agents])
        return bool(
            self.owed
            or is_due(surpluses, self.pause, self._schedule.silence(tick))
            or any([each.method.has_moved(each.summary, each.said, self.pause) for each in self._agents])
        )

    def _remember(self, agent: Agent) -> None:
        """What it says as it will be decoded, so that both ends of a link judge the same numbers."""
        agent.said_readings = agent.moments.count
        copy_into(agent.said, agent.summary)
        self._codec.round(agent.said, agent.origin, agent.level())
        for link in agent.links if self._directory else ():
            remember_given(
                agent.payload, link.echo(), link.weight, link.verdict == UP, link.latest, link.before
            )

    def _entry(self, link: Link) -> int:
        """An end that has cut a link for good says so for as long as the other seems not to know."""
        if link.verdict == UP:
            return LINKED
        return CUT if self._settings["reconnect"] or link.heard == UP else SILENT

    def _words(self, tick: int, verdict: int, payloads: list) -> tuple:
        """A message, with its origins and levels."""
        agents = self._agents
        message = Message(tick, verdict, [each.summary for each in agents], payloads)
        return message, [each.origin for each in agents], [each.level() for each in agents]

    def _message_for(self, tick: int, place: int) -> tuple:
        link = self._agents[0].links[place]
        tables = [
            table_for(each.payload, each.links[place].echo()) if link.verdict == UP else ()
            for each in self._agents
        ]
        return link.name, self._codec.encode(*self._words(tick, link.verdict, tables))

    def _broadcast(self, tick: int, entries: list) -> bytes:
        agents, is_up = self._agents, LINKED in entries
        payloads = [each.payload if is_up else () for each in agents]
        message, origins, levels = self._words(tick, UP if is_up else BY_MEAN, payloads)
        echoes = (
            [each.links[place].echo() for each in agents]
            for place, entry in enumerate(entries)
            if entry == LINKED
        )
        return self._codec.encode_broadcast(message, origins, levels, self._directory, entries, echoes)
