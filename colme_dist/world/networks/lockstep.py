"""The perfect network, in which every agent sends at every tick, and every message arrives at the next."""

from collections.abc import Iterator

import numpy as np

from colme_dist.arrays import Flags, Indices
from colme_dist.method.agents import Agents
from colme_dist.method.messages import NO_ENVELOPES, NOTHING, Inbox
from colme_dist.scenario.network import Network as Settings
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import LiveState
from colme_dist.world.networks.interface import Block, Network, Reception, Territory
from colme_dist.world.networks.routes import agent_routes, spare_rows
from colme_dist.world.networks.traffic import new_traffic, tally_sent, traffic_state


class LockstepNetwork(Network):
    """Nothing is copied per link: the inbox points at the rows that the senders wrote."""

    def __init__(self, scenario: Scenario, realization: int, territory: Territory) -> None:
        self._routes, self._source = agent_routes(territory)
        self._verdict = np.full(len(self._source), NOTHING, np.uint8)
        self._twin = _twins(self._source, len(territory.ids))
        self.neighbours = list(self._routes)
        self.spare_rows = spare_rows(self._routes)
        self.traffic = new_traffic(len(territory.ids))

    @staticmethod
    def bytes_per_link(settings: Settings, summary: int, payload: int, echo: int) -> int:
        return echo + 9  # at most: B-colME keeps the echoes of two ticks

    def attach(self, agents: Agents, online: Flags) -> None:
        self._agents = agents

    def deliver(self, tick: int) -> Inbox:
        agents = self._agents
        return Inbox(
            self._verdict,
            self._source,
            agents.summaries,
            self._source,
            agents.payloads,
            NO_ENVELOPES,
            self._twin,
        )

    def send(self, tick: int) -> None:
        agents, links = self._agents, self._agents.links
        self._verdict[:] = links.verdict  # both ends have judged the same numbers
        whole = links.open_count if agents.pooling.polls else links.up_count
        tally_sent(self.traffic, links.open_count, whole, agents.sender.sizes(tick))

    def outgoing(self, tick: int, other: int) -> Iterator[Block]:
        for number, table in enumerate((self._agents.summaries, self._agents.payloads)):
            yield from self._routes[other].outgoing(number, table)

    def incoming(self, tick: int, other: int) -> Reception:
        for number, table in enumerate((self._agents.summaries, self._agents.payloads)):
            yield from self._routes[other].incoming(number, table)

    def state(self) -> LiveState:
        return {"link.held_verdict": self._verdict, **traffic_state(self.traffic)}


def _twins(peer_rows: Indices, agents: int) -> Indices:
    """Links are in the order of their owners and then of their peers. Their twins are the other way round."""
    twin, here = np.arange(len(peer_rows), dtype=np.uint32), np.flatnonzero(peer_rows < agents)
    twin[here[np.argsort(peer_rows[here], kind="stable")]] = here
    return twin
