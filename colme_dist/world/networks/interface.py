"""What a shard needs of a network."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.method.agents import Agents
from colme_dist.method.messages import Inbox
from colme_dist.method.shortcuts import Shortcuts
from colme_dist.scenario.network import Network as Settings
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import Stateful
from colme_dist.world.graphs import Graph
from colme_dist.world.networks.traffic import Traffic

LARGEST_BLOCK = 2 * 2**20  # bytes


class Territory(NamedTuple):
    """The part of a fleet that one shard holds."""

    shard: int
    ids: Indices  # its agents, ascending
    graph: Graph  # their rows
    owner: np.ndarray  # the shard of every agent in the fleet


class Block(NamedTuple):
    """Some rows on their way from one shard to another."""

    table: int
    first_row: int
    rows: Floats  # contiguous
    may_be_short: bool = False  # whether the sender may fill only the first rows


# Yields each block that is to be filled, and is sent the number of rows that came.
Reception = Generator[Block, int, None]


class Network(Stateful, Shortcuts, ABC):
    """A tick is `deliver`, the agents' step, `send`, and then the exchange of blocks with other shards."""

    neighbours: list[int]  # the shards that it exchanges blocks with
    traffic: Traffic
    refused = 0  # messages with impossible numbers, since this was last set to 0

    @abstractmethod
    def __init__(self, scenario: Scenario, realization: int, territory: Territory) -> None: ...

    @staticmethod
    @abstractmethod
    def bytes_per_link(settings: Settings, summary: int, payload: int, echo: int) -> int:
        """About what it keeps for each end of a link, given the bytes of a message's parts."""

    @abstractmethod
    def attach(self, agents: Agents, online: Flags) -> None:
        """`online` says at each tick which agents are on the air."""

    @abstractmethod
    def deliver(self, tick: int) -> Inbox: ...

    @abstractmethod
    def send(self, tick: int) -> None: ...

    @abstractmethod
    def outgoing(self, tick: int, other: int) -> Iterator[Block]:
        """What was sent at this tick to the agents of another shard. Each block lasts until the next."""

    @abstractmethod
    def incoming(self, tick: int, other: int) -> Reception: ...


def rows_per_block(columns: int) -> int:
    return max(LARGEST_BLOCK // (8 * columns), 1)
