"""What the agents and their network need of a publisher."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.core.schedule import Schedule
from colme_dist.core.wire.layout import Layout
from colme_dist.method.interfaces import Knowledge
from colme_dist.method.messages import Inbox
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import Stateful

SAME, CHANGED, FIRST = range(3)  # the news of a link's message. The first is one where none was held
NAMED_LINK = 4  # bytes in a broadcast, where links change hands: 29 bits of id, and 3 of verdict


class Bodies(NamedTuple):
    """What agents have to say of one quantity at a tick."""

    summaries: Floats
    payloads: Floats
    echoes: Floats  # per link


class Publisher(Stateful, ABC):
    """It can say what messages cost before it is attached to any agents."""

    removes_echoes = True  # whether a neighbour gets the payload with its own share already taken off
    lie: Callable[[int, int, Indices, Floats], None] | None = None  # the first step of `say`

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        self._method, self._layout = scenario.method, layout
        self.broadcasts = scenario.network.broadcast
        self.schedule: Schedule = scenario.network.schedule

    def attach(self, quantities: Sequence[Knowledge]) -> None:
        """These are what the agents know."""

    @abstractmethod
    def sizes(self, tick: int) -> tuple[int, int]:
        """The bytes of a message over a link that is up, and of one with no payload."""

    @abstractmethod
    def broadcast_sizes(
        self, tick: int, links: np.ndarray, addressed: np.ndarray, up: np.ndarray
    ) -> np.ndarray:
        """The bytes of a broadcast by agents with so many links, so many of them addressed, and up."""

    @abstractmethod
    def send_ticks(self, ticks: int) -> np.ndarray:
        """When an agent sends if it has a reading at every tick, and nothing else happens to it."""

    def speak(self, tick: int, online: Flags, bodies: list[Bodies]) -> Flags:
        """Which agents send at this tick."""
        return online & self.schedule.sends_at(tick)

    def say(self, tick: int, quantity: int, links: Indices, numbers: Floats) -> None:
        """Turn the summary and payload for each of these links into what its receiver will decode."""
        if self.lie:
            self.lie(tick, quantity, links, numbers)

    def hear(self, tick: int, inbox: Inbox, news: Codes) -> None:
        """Some links' messages have just arrived or expired."""

    def forget(self, links: Indices) -> None:
        """These slots have changed hands."""

    def to_judge_by(self, summaries: Floats) -> Floats | None:
        """The agents' own summaries to judge their links by. None if no verdict or weight can change."""
        return summaries
