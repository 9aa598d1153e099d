"""The thrifty sender: compact messages, and only when the agent has news, as in Trickle (RFC 6206).

A running mean changes by one part in n with each reading, so nearly every message would repeat the
last. An agent speaks when its count has grown by a sixteenth, when its level has moved, or when it has
a neighbour that it has not yet spoken to. Failing all that it still speaks now and then, so that a
long silence means that it is dead.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.method.interfaces import Cadence, Estimator, Pooling
from colme_dist.method.messages import EMPTY, Inbox
from colme_dist.method.senders import compact
from colme_dist.method.senders.echo_canceller import EchoCanceller
from colme_dist.method.senders.sender import FIRST, NAMED_LINK, Sender
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import LiveState

if TYPE_CHECKING:
    from colme_dist.method.agents import Agents

_GROWTH = 16  # one part in so many, of the count or of the time
_SHORTEST_SILENCE, _LONGEST_SILENCE = 10, 500  # ticks that an agent with no news lets pass, early and late
_LEAST_PAUSE = 3  # ticks, for a tracker whose level has not jumped
_MISSED_SENDS = 6  # a message outlives this many that should have replaced it


class Last(NamedTuple):
    """What each agent said last."""

    tick: Indices  # 0 before it first speaks
    readings: Floats
    summary: Floats  # as its neighbours decoded it
    owed: Flags  # whether it has a new neighbour since


class Thrifty(Sender):
    def __init__(
        self, scenario: Scenario, summary: list[int], estimator: type[Estimator], pooling: Pooling
    ) -> None:
        self._network, self._method = scenario.network, scenario.method
        network, method = scenario.network, scenario.method
        self._first_news = 2 if method.early else method.warmup  # the fewest readings that are of use
        interval = network.send_interval
        shortest, longest = (-(-ticks // interval) * interval for ticks in (_LEAST_PAUSE, self._silence(1)))
        self.cadence = Cadence(shortest, longest, network.mean_delay)
        payload = [kind + len(summary) if kind >= 0 else kind for kind in pooling.kinds(estimator.sums)]
        self.kinds, self._summary_kinds = np.array(summary + payload), np.array(summary)
        self._sizes = tuple(
            compact.HEADER + compact.size_of(each) for each in (self.kinds, self._summary_kinds)
        )
        # An echo for each neighbour would not fit a broadcast, so each takes off its own.
        self.removes_echoes = not scenario.network.broadcast

    def attach(self, agents: "Agents") -> None:
        super().attach(agents)
        count, echo_size = agents.count, 0 if self.removes_echoes else agents.pooling.echo_size
        self._last = Last(
            np.zeros(count, np.uint32),
            np.zeros(count),
            np.zeros((count, len(self._summary_kinds))),
            np.ones(count, np.bool_),
        )
        self._last.summary[:] = np.nan
        self._speaking = np.zeros(count, np.bool_)
        self._canceller = EchoCanceller(agents.links, echo_size)
        self._unjudged = True

    def sizes(self, tick: int) -> tuple[int, int]:
        return self._sizes[0], self._sizes[1]

    def broadcast_sizes(
        self, tick: int, links: np.ndarray, addressed: np.ndarray, up: np.ndarray
    ) -> np.ndarray:
        verdicts = NAMED_LINK * addressed if self._method.rewire else (compact.VERDICT_BITS * links + 7) // 8
        return np.where(up > 0, self._sizes[0], self._sizes[1]) + verdicts

    def send_ticks(self, ticks: int) -> np.ndarray:
        sent, interval = [1], self._network.send_interval
        for tick in range(1 + interval, ticks + 1, interval):
            answers = len(sent) == 1 and tick > self._network.slowest  # its neighbours' first messages
            if answers or _is_due(tick, tick, sent[-1], sent[-1], self._first_news, self._silence(tick)):
                sent.append(tick)
        return np.array(sent)

    def speak(self, tick: int, online: Flags) -> Flags:
        agents, speaking, last = self._agents, self._speaking, self._last
        speaking[:] = online & self._network.sends_at(tick)
        moved = agents.estimator.has_moved(last.summary, agents.summaries, tick - last.tick)
        if _choose(tick, self._first_news, self._silence(tick), agents.moments.count, moved, last, speaking):
            speakers = np.flatnonzero(speaking).astype(np.uint32)
            said = agents.summaries[speakers]
            compact.round_rows(self._summary_kinds, self._references(), speakers, said)
            last.summary[speakers], self._unjudged = said, True
            self._canceller.sent(tick, speakers, agents.payloads, agents.pooling.echoes)
        return speaking

    def age_limit(self, tick: int) -> int:
        network = self._network
        return network.max_age or network.slowest + _MISSED_SENDS * (
            self._silence(tick) + network.send_interval - 1
        )

    def round(self, links: Indices, bodies: Floats) -> None:
        compact.round_rows(self.kinds, self._references(), self._agents.links.owner[links], bodies)

    def hear(self, tick: int, inbox: Inbox, news: Codes) -> None:
        self._owe(np.flatnonzero(news == FIRST))
        self._canceller.heard(tick, news, inbox)
        self._unjudged = True

    def forget(self, links: Indices) -> None:
        self._owe(links)
        self._unjudged = True
        self._canceller.forget(links)

    def to_judge_by(self) -> Floats | None:
        """What was sent, so that both ends of a link judge the same numbers."""
        unjudged, self._unjudged = self._unjudged, False
        return self._last.summary if unjudged else None

    def state(self) -> LiveState:
        return {
            "agent.said_at": self._last.tick,
            "agent.said_readings": self._last.readings,
            "agent.said_summary": self._last.summary,
            "agent.owes_message": self._last.owed,
            **self._canceller.state(),
        }

    def _owe(self, new: np.ndarray) -> None:
        """A message to the neighbours at the other ends of these links."""
        links = self._agents.links
        self._last.owed[links.owner[new[links.verdict[new] < EMPTY]]] = True

    def _silence(self, tick: int) -> int:
        """The most ticks from one of an agent's messages to the next. A tracker's news stays frequent."""
        network, most = self._network, _SHORTEST_SILENCE if self._method.track else _LONGEST_SILENCE
        if network.max_age:  # the user's limit on age must not take thrift for loss
            most = min(most, max((network.max_age - network.slowest) // _MISSED_SENDS, 1))
        return min(max(tick // _GROWTH, _SHORTEST_SILENCE), most)

    def _references(self) -> Floats:
        """Each agent's own level, or failing that its pool's."""
        estimator = self._agents.estimator
        alone = estimator.alone(self._agents.moments)
        return np.nan_to_num(np.where(np.isnan(alone), estimator.estimate, alone))


@inlined
def _is_due(
    tick: int, readings: float, last_tick: int, last_readings: float, warmup: int, silence: int
) -> bool:
    grown = readings >= warmup and _GROWTH * (readings - last_readings) >= last_readings
    return grown or tick - last_tick >= silence


@kernel
def _choose(
    tick: int, warmup: int, silence: int, readings: Floats, moved: Flags, last: Last, speaking: Flags
) -> int:
    """Silence those that could speak but have no news, and return how many are left."""
    count = 0
    for a, n in enumerate(readings):
        speaking[a] &= (
            last.owed[a] or moved[a] or _is_due(tick, n, last.tick[a], last.readings[a], warmup, silence)
        )
        if speaking[a]:
            last.tick[a], last.readings[a], last.owed[a] = tick, n, False
            count += 1
    return count
