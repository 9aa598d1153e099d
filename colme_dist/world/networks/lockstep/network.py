"""The perfect network, in which every agent sends at every tick, and every message arrives at the next."""

from collections.abc import Iterator

import numpy as np

from colme_dist.arrays import Flags
from colme_dist.core.wire.layout import NOTHING
from colme_dist.method.agents import Agents
from colme_dist.method.algorithms.b_colme import BColme
from colme_dist.method.interfaces import Pooling
from colme_dist.method.judging import Case, Judge
from colme_dist.method.messages import NO_ENVELOPES, Inbox
from colme_dist.scenario.network import Network as Settings
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import LiveState
from colme_dist.world.networks.interface import Block, Network, Reception, Territory
from colme_dist.world.networks.lockstep.tables import LockstepBColme
from colme_dist.world.networks.lockstep.twins import TwinJudge, twins_of
from colme_dist.world.networks.routes import agent_routes, spare_rows
from colme_dist.world.networks.traffic import new_traffic, tally_sent, traffic_state


class LockstepNetwork(Network):
    """Nothing is copied per link: the inbox points at the rows that the senders wrote."""

    def __init__(self, scenario: Scenario, realization: int, territory: Territory) -> None:
        self._routes, self._source = agent_routes(territory)
        self._verdict = np.full(len(self._source), NOTHING, np.uint8)
        self._method = scenario.method
        self.neighbours = list(self._routes)
        self.spare_rows = spare_rows(self._routes)
        self.traffic = new_traffic(len(territory.ids))

    @staticmethod
    def bytes_per_link(settings: Settings, summary: int, payload: int, echo: int) -> int:
        return echo + 9  # at most: B-colME keeps the echoes of two ticks

    def pooling(self, usual: Pooling) -> Pooling:
        return LockstepBColme(self._method, usual.row) if isinstance(usual, BColme) else usual

    def judge(self, case: Case, polls: bool) -> Judge:
        if polls:  # each end judges a link only when it asks
            return super().judge(case, polls)
        return TwinJudge(case, twins_of(self._source, len(case.links.up_count)))

    def attach(self, agents: Agents, online: Flags) -> None:
        self._agents, self._were_up = agents, agents.links.up_count.copy()

    def deliver(self, tick: int) -> Inbox:
        agents = self._agents
        self._were_up[:] = agents.links.up_count
        return Inbox(
            self._verdict, self._source, agents.summaries, self._source, agents.payloads, NO_ENVELOPES
        )

    def send(self, tick: int) -> None:
        agents, links = self._agents, self._agents.links
        self._verdict[:] = links.verdict  # both ends have judged the same numbers
        addressed, whole = links.open_count, links.open_count if agents.polls else links.up_count
        if self._method.early and not agents.polls:  # version 0.1 did not count these
            addressed = np.maximum(addressed, self._were_up)  # a device tells of a cut, as it cannot be sure
        tally_sent(self.traffic, addressed, whole, agents.publisher.sizes(tick))

    def outgoing(self, tick: int, other: int) -> Iterator[Block]:
        for number, table in enumerate((self._agents.summaries, self._agents.payloads)):
            yield from self._routes[other].outgoing(number, table)

    def incoming(self, tick: int, other: int) -> Reception:
        for number, table in enumerate((self._agents.summaries, self._agents.payloads)):
            yield from self._routes[other].incoming(number, table)

    def state(self) -> LiveState:
        return {"link.held_verdict": self._verdict, **traffic_state(self.traffic)}
