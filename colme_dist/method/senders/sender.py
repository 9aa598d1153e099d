"""What the agents and their network need of a sender."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.method.interfaces import Cadence
from colme_dist.method.messages import Inbox
from colme_dist.state import Stateful

if TYPE_CHECKING:
    from colme_dist.method.agents import Agents

SAME, CHANGED, FIRST = range(3)  # the news of a link's message. The first is one where none was held
NAMED_LINK = 4  # bytes in a broadcast, where links change hands: 29 bits of id, and 3 of verdict


class Sender(Stateful, ABC):
    """It can say what messages cost before it is attached to any agents."""

    cadence: Cadence
    removes_echoes = True  # whether a neighbour gets the payload with its own share already taken off

    def attach(self, agents: "Agents") -> None:
        self._agents = agents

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

    @abstractmethod
    def speak(self, tick: int, online: Flags) -> Flags:
        """Which agents send at this tick."""

    @abstractmethod
    def age_limit(self, tick: int) -> int:
        """How many ticks old a neighbour's message may be."""

    def round(self, links: Indices, bodies: Floats) -> None:
        """Turn the summaries and payloads that go over these links into what receivers will decode."""

    def hear(self, tick: int, inbox: Inbox, news: Codes) -> None:
        """Some links' messages have just arrived or expired."""

    def forget(self, links: Indices) -> None:
        """These slots have changed hands."""

    def to_judge_by(self) -> Floats | None:
        """The agents' own summaries to judge their links by. None if no verdict or weight can change."""
        return self._agents.summaries
