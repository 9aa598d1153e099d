"""Faulty agents that lie. Inside they run the method as any other does, and only their words are changed."""

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.agents import Agents
from colme_dist.method.links import reopen
from colme_dist.method.messages import EMPTY, Inbox
from colme_dist.scenario.scenario import Scenario
from colme_dist.world import lies
from colme_dist.world.draws import stream
from colme_dist.world.population import Population

_STEERING = 0.3  # liars for each member of a class, from which they gain most by being trusted


class Liars:
    def __init__(
        self,
        scenario: Scenario,
        realization: int,
        population: Population,
        agents: Agents,
        inbox: Inbox,
    ) -> None:
        self._faults, self._agents, self._inbox = scenario.faults, agents, inbox
        self._keys = [stream(scenario.seed, realization, "lie", k) for k in range(len(agents.quantities))]
        self._faulty, labels = population.faulty, population.labels  # of the whole fleet
        self._steered = self._faulty.sum() >= _STEERING * np.bincount(labels)[labels]
        self._lying = self._faulty[agents.ids][agents.links.owner]  # by link
        self._flatter = self._faults.lie in ("crude", "subtle") and not scenario.network.broadcast
        agents.publisher.lie = self._lie

    def hold_on(self, tick: int, flipped: Indices) -> Indices:
        """A liar cuts no link that its neighbour still wants. Return all links that may have flipped."""
        links = self._agents.links
        if tick < self._faults.faulty_from or self._faults.lie == "shift":
            return flipped
        is_cut = (links.verdict != UP) & (links.verdict < EMPTY)
        if len(kept := np.flatnonzero(self._lying & is_cut & (self._inbox.verdict == UP))):
            links.verdict[kept] = UP
            reopen(links, self._agents.method.reconnect)
        return np.r_[flipped, kept].astype(np.uint32)

    def believed(self) -> Indices:
        """A liar's id for each link over which an honest agent takes its tables."""
        peers, is_used = self._agents.peers, (self._agents.links.verdict == UP) & (self._inbox.verdict == UP)
        return peers[is_used & ~self._lying & self._faulty[peers]]

    def _lie(self, tick: int, quantity: int, links: Indices, numbers: Floats) -> None:
        rows = np.flatnonzero(self._lying[links])
        if tick < self._faults.faulty_from or not len(rows):
            return
        agents, links, said = self._agents, links[rows], numbers[rows]
        known, owners, size = (
            agents.quantities[quantity],
            agents.links.owner[links],
            agents.layout.summary_size,
        )
        receivers = agents.peers[links]
        if self._flatter:  # with the receiver's own last words
            inbox = self._inbox.of(quantity)
            held, whole = inbox.verdict[links] != NOTHING, inbox.verdict[links] == UP
            said[held, :size] = inbox.summaries[inbox.summary_row[links[held]]]
            said[whole, size:] = inbox.payloads[inbox.payload_row[links[whole]]]
        kinds = known.pooling.row
        words = lies.Words(
            said[:, :size], said[:, size:].reshape(len(rows), known.pooling.rows, len(kinds)), kinds
        )
        with np.errstate(all="ignore"):
            sd = np.nan_to_num(np.sqrt(known.moments.scatter[owners] / (known.moments.count[owners] - 1)))
            match self._faults.lie:
                case "garbage":
                    everyone = agents.ids[owners] if agents.publisher.broadcasts else receivers
                    lies.garbage(self._keys[quantity], tick, agents.ids[owners], everyone, size, said)
                case "shift":
                    lies.shift(words, self._faults.offset)
                case "crude":
                    lies.crude(words, sd[:, None])
                case "subtle":
                    readings = np.maximum(known.moments.count[owners, None], 1)
                    lies.subtle(
                        words, sd[:, None], readings, bool(known.prior), self._steered[receivers, None]
                    )
        numbers[rows] = said
