"""The way to bring a link rule of your own."""

import math
from abc import ABC, abstractmethod
from typing import Final

from colme_dist.algorithm import Agent
from colme_dist.arrays import Floats


class Rule(ABC):
    """How the two ends of a link decide whether they are alike. The scenario's algorithm still pools.

    Keep all that changes in `Agent.memory`: one instance serves many agents, and is not checkpointed.
    """

    CUT: Final = -math.inf  # in place of a weight

    message_size: int = 1
    memory_size: int = 0
    compiled: bool = False  # whether Numba compiles both methods, with the attributes of `self` as constants

    @abstractmethod
    def summarize(self, agent: Agent) -> None:
        """Fill in `agent.message` with what the agent tells of its readings."""

    @abstractmethod
    def weigh(self, ours: Floats, theirs: Floats) -> float:
        """The weight of the link between two such messages, from 0 to 1, or `self.CUT`. NaN counts as 0."""
