"""The thrifty publisher: compact messages, and only when an agent has news. `core/schedule.py` says when."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.core.schedule import ThriftySchedule, first_news, is_due, surplus
from colme_dist.core.wire import compact
from colme_dist.core.wire.layout import Layout
from colme_dist.method.interfaces import Knowledge
from colme_dist.method.messages import EMPTY, Inbox
from colme_dist.method.publishing.echo_canceller import EchoCanceller
from colme_dist.method.publishing.publisher import FIRST, NAMED_LINK, Bodies, Publisher
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import ByQuantity, LiveState, planes


class Last(NamedTuple):
    """What each agent said last."""

    tick: Indices  # 0 before it first speaks
    readings: Floats  # by quantity and agent
    summary: Floats  # likewise, as its neighbours decoded it
    owed: Flags  # whether it has a new neighbour since


class Thrifty(Publisher):
    schedule: ThriftySchedule

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        super().__init__(scenario, layout)
        network, method = scenario.network, scenario.method
        self.schedule = ThriftySchedule(*network.timing, method.track)
        self._fewest, self._kinds = first_news(method.early, method.warmup), np.array(layout.kinds)
        self._sizes = compact.size_of(layout, True), compact.size_of(layout, False)
        # An echo for each neighbour would not fit a broadcast, so each takes off its own.
        self.removes_echoes = not network.broadcast

    def attach(self, quantities: Sequence[Knowledge]) -> None:
        self._links, self._quantities = quantities[0].links, quantities
        count, layout = len(self._links.up_count), self._layout
        said = np.full((len(quantities), count, layout.summary_size), np.nan)
        self._last = Last(
            np.zeros(count, np.uint32), np.zeros(said.shape[:2]), said, np.ones(count, np.bool_)
        )
        self._speaking = np.zeros(count, np.bool_)
        echo_size = 0 if self.removes_echoes else layout.echo_size
        self._cancellers = [EchoCanceller(each.links, echo_size) for each in quantities]
        self._unjudged = True

    def sizes(self, tick: int) -> tuple[int, int]:
        return self._sizes

    def broadcast_sizes(
        self, tick: int, links: np.ndarray, addressed: np.ndarray, up: np.ndarray
    ) -> np.ndarray:
        directory = NAMED_LINK * addressed if self._method.rewire else compact.directory_size(links)
        return np.where(up > 0, *self._sizes) + directory

    def send_ticks(self, ticks: int) -> np.ndarray:
        sent, schedule = [1], self.schedule
        for tick in range(1 + schedule.interval, ticks + 1, schedule.interval):
            answers = len(sent) == 1 and tick > schedule.slowest  # its neighbours' first messages
            if answers or is_due(
                surplus(tick, sent[-1], self._fewest), tick - sent[-1], schedule.silence(tick)
            ):
                sent.append(tick)
        return np.array(sent)

    def speak(self, tick: int, online: Flags, bodies: list[Bodies]) -> Flags:
        speaking, last, moved = self._speaking, self._last, np.zeros_like(online)
        speaking[:] = super().speak(tick, online, bodies)
        for k, each in enumerate(self._quantities):
            moved |= each.estimator.has_moved(last.summary[k], bodies[k].summaries, tick - last.tick)
        readings = np.array([each.moments.count for each in self._quantities])
        if _choose(
            tick,
            self._fewest,
            self.schedule.silence(tick),
            readings,
            moved,
            last,
            speaking,
            np.empty(len(online)),
        ):
            speakers, self._unjudged = np.flatnonzero(speaking).astype(np.uint32), True
            for k, (summaries, payloads, echoes) in enumerate(bodies):
                said = summaries[speakers]
                self._round(k, speakers, said)
                last.summary[k, speakers] = said
                self._cancellers[k].sent(tick, speakers, payloads, echoes)
        return speaking

    def say(self, tick: int, quantity: int, links: Indices, numbers: Floats) -> None:
        super().say(tick, quantity, links, numbers)
        self._round(quantity, self._links.owner[links], numbers)

    def hear(self, tick: int, inbox: Inbox, news: Codes) -> None:
        self._owe(np.flatnonzero(news == FIRST))
        for k, canceller in enumerate(self._cancellers):
            canceller.heard(tick, news, inbox.of(k))
        self._unjudged = True

    def forget(self, links: Indices) -> None:
        self._owe(links)
        self._unjudged = True
        for canceller in self._cancellers:
            canceller.forget(links)

    def to_judge_by(self, summaries: Floats) -> Floats | None:
        """What was sent, so that both ends of a link judge the same numbers."""
        # Suspicion grows at every tick, and liars undo their own verdicts.
        unjudged, self._unjudged = self._unjudged or self._method.robust or bool(self.lie), False
        return self._last.summary if unjudged else None

    def state(self) -> LiveState:
        return {
            "agent.said_at": self._last.tick,
            **planes("agent.said_readings", self._last.readings),
            **planes("agent.said_summary", self._last.summary),
            "agent.owes_message": self._last.owed,
            **ByQuantity(self._cancellers).state(),
        }

    def _round(self, quantity: int, senders: Indices, rows: Floats) -> None:
        of = self._quantities[quantity]
        _round_rows(self._kinds, of.estimator.alone(of.moments), of.estimator.estimate, senders, rows)

    def _owe(self, new: np.ndarray) -> None:
        """A message to the neighbours at the other ends of these links."""
        links = self._links
        self._last.owed[links.owner[new[links.verdict[new] < EMPTY]]] = True


@kernel
def _round_rows(kinds: np.ndarray, alone: Floats, pooled: Floats, senders: Indices, rows: Floats) -> None:
    """Around each sender's own level, or failing that its pool's."""
    for i, a in enumerate(senders):
        level = alone[a] if math.isfinite(alone[a]) else pooled[a] if math.isfinite(pooled[a]) else 0.0
        compact.round_off(kinds, rows[i], compact.reference_for(level))


@kernel
def _choose(
    tick: int,
    fewest: int,
    silence: int,
    readings: Floats,
    moved: Flags,
    last: Last,
    speaking: Flags,
    surpluses: Floats,
) -> int:
    """Silence those that could speak but have no news, and return how many are left."""
    count, surpluses[:] = 0, 0.0
    for k in range(len(readings)):  # loops apart, for vector lanes
        for a in range(len(speaking)):
            surpluses[a] += surplus(readings[k, a], last.readings[k, a], fewest)
    for a in range(len(speaking)):
        speaking[a] &= last.owed[a] | moved[a] | is_due(surpluses[a], tick - last.tick[a], silence)
    for a in range(len(speaking)):
        if speaking[a]:
            last.tick[a], last.owed[a], count = tick, False, count + 1
            for k in range(len(readings)):
                last.readings[k, a] = readings[k, a]
    return count
