"""A group of agents going through one tick: judge, read, estimate, send."""

from collections.abc import Sequence

import numpy as np

from colme_dist.arrays import Floats, Indices, aligned_planes
from colme_dist.method import catalog
from colme_dist.method.interfaces import Tick
from colme_dist.method.judging import Case
from colme_dist.method.links import new_links, reopen
from colme_dist.method.messages import Inbox
from colme_dist.method.publishing.publisher import Bodies
from colme_dist.method.quantity import Quantity
from colme_dist.method.shortcuts import Shortcuts
from colme_dist.scenario.custom import Custom
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import ByQuantity, LiveState, State, Stateful, copy_rows, planes


class Agents(Stateful):
    """They know their own readings and their inbox, and nothing else.

    `summaries` and `payloads` have a plane for each quantity. That starts with a row for each agent: what it
    has to say after the last tick.
    """

    def __init__(
        self,
        scenario: Scenario,
        custom: Custom,
        ids: Indices,
        start: Indices,
        peers: Indices,
        shortcuts: Shortcuts,
        key: int = 0,
        quantities: int = 1,
    ) -> None:
        self.method = method = scenario.method.for_each_of(quantities)
        self.ids, self.count = ids, len(ids)
        self.peers = peers.copy() if method.rewire else peers  # the agent at the other end of each link
        self.weights = np.ones((quantities, len(peers)))
        self.links = new_links(start, self.weights[0])
        self.layout = layout = catalog.layout_of(method, custom, quantities)
        self.publisher = catalog.choose_publisher(scenario, custom, quantities)
        self.quantities = []
        self.suspicion = np.zeros((quantities, len(peers) * method.robust))
        for weight, suspicion in zip(self.weights, self.suspicion, strict=True):
            links = self.links._replace(weight=weight)
            pooling = shortcuts.pooling(catalog.choose_pooling(method, custom, key))
            pooling.attach(links, ids)
            pooling.suspicion = suspicion
            rule, cadence = catalog.new_rule(method, custom, ids, key), self.publisher.schedule.cadence
            self.quantities.append(Quantity(method, custom, cadence, links, rule, pooling))
        self.rule, self.polls = self.quantities[0].rule, pooling.polls
        self.publisher.attach(self.quantities)
        self._priors = [each.prior for each in self.quantities if each.prior]
        self.judge = shortcuts.judge(
            Case(self.rule, method, self.links, self.weights, bool(self._priors), self.suspicion), self.polls
        )
        self._parts: list[Stateful] = [ByQuantity(self.quantities), self.judge, self.publisher]

        # Two of each, as neighbours still read the last tick's rows while this tick's are written.
        shape = quantities, self.count + shortcuts.spare_rows
        self.summaries, self._next_summaries = (aligned_planes(*shape, layout.summary_size) for _ in range(2))
        self.payloads, self._next_payloads = (aligned_planes(*shape, layout.payload_size) for _ in range(2))

    def step(self, number: int, readings: Sequence[Floats], inbox: Inbox) -> Indices:
        """Run one tick, with each quantity's readings. Return the links that went down or came back."""
        said, ours = self.publisher.to_judge_by(self.summaries), slice(self.count)
        flipped = self.links.flipped[: 0 if said is None else self.judge(said, inbox)]
        if len(flipped) and not self.method.reconnect:
            self._sift(flipped)

        ticks = []
        for k, each in enumerate(self.quantities):
            summaries = self.summaries[k], self._next_summaries[k, ours]
            ticks.append(
                Tick(number, readings[k], each.moments, each.links, inbox.of(k), *summaries, said is not None)
            )
            each.read(ticks[k])
        for k, each in enumerate(self.quantities):  # only now, as colME moves on to its next link
            each.pool(ticks[k], self.payloads[k, ours], self._next_payloads[k, ours])

        self.summaries, self._next_summaries = self._next_summaries, self.summaries
        self.payloads, self._next_payloads = self._next_payloads, self.payloads
        return flipped

    def bodies(self) -> list[Bodies]:
        return [
            Bodies(self.summaries[k], self.payloads[k], each.pooling.echoes)
            for k, each in enumerate(self.quantities)
        ]

    def relink(self, changed: Indices) -> None:
        """These slots have changed hands."""
        reopen(self.links, self.method.reconnect)
        self.judge.forget(changed)
        for each in self.quantities:
            each.pooling.forget(changed)
        self.publisher.forget(changed)
        if self.method.rewire:
            self._sift(changed)

    def state(self) -> LiveState:
        return self._own_state() | {name: each for part in self._parts for name, each in part.state().items()}

    def restore(self, saved: State) -> None:
        for name, values in self._own_state().items():
            copy_rows(saved[name], values)
        reopen(self.links, self.method.reconnect)
        for part in self._parts:
            part.restore(saved)

    def _sift(self, links: Indices) -> None:
        for prior in self._priors:
            prior.sift(links)

    def _own_state(self) -> LiveState:
        return {
            **planes("agent.summary", self.summaries[:, : self.count]),
            **planes("agent.payload", self.payloads[:, : self.count]),
            "link.verdict": self.links.verdict,
        }
