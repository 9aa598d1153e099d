"""Taking each agent's own share off the thrifty broadcasts that it hears. See `core/tables.py`."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.core.tables import cancel_echo, remember_given
from colme_dist.core.wire.layout import UP
from colme_dist.method.links import Links
from colme_dist.method.messages import SENT_AT, Inbox
from colme_dist.method.publishing.publisher import SAME
from colme_dist.state import LiveState, Stateful


class Given(NamedTuple):
    """For each link, all rows but the last of a table that went over it."""

    latest: Floats
    before: Floats  # weighted, as the neighbour has been using it
    ticks: Indices  # per agent: when it sent the two


class EchoCanceller(Stateful):
    def __init__(self, links: Links, echo_size: int) -> None:
        self._links, self._active = links, echo_size > 0
        latest, before = np.zeros((2, len(links.verdict), echo_size))
        self._given = Given(latest, before, np.zeros((len(links.up_count), 2), np.uint32))

    def sent(self, tick: int, speakers: Indices, payloads: Floats, echoes: Floats) -> None:
        if self._active:
            _remember(tick, speakers, self._links, payloads, echoes, self._given)

    def heard(self, tick: int, news: Codes, inbox: Inbox) -> None:
        if self._active:
            _cancel(tick, news, self._links, inbox, self._given)

    def forget(self, links: Indices) -> None:
        self._given.latest[links] = self._given.before[links] = 0.0

    def state(self) -> LiveState:
        given = {"link.given_latest": self._given.latest, "link.given_before": self._given.before}
        return (
            {**given, "agent.given_at": self._given.ticks, "link.weight": self._links.weight}
            if self._active
            else {}
        )


@kernel
def _remember(
    tick: int, speakers: Indices, links: Links, payloads: Floats, echoes: Floats, given: Given
) -> None:
    for a in speakers:
        given.ticks[a, 0], given.ticks[a, 1] = tick, given.ticks[a, 0]
        for link in range(links.start[a], links.start[a + 1]):
            weight, is_up = links.weight[link], links.verdict[link] == UP
            remember_given(payloads[a], echoes[link], weight, is_up, given.latest[link], given.before[link])


@kernel
def _cancel(tick: int, news: Codes, links: Links, inbox: Inbox, given: Given) -> None:
    for link in range(len(news)):
        if news[link] != SAME and inbox.verdict[link] == UP:
            # One of ours had reached the neighbour in time if it took as long as this message did.
            deadline = 2 * inbox.envelopes[link, SENT_AT] - tick
            payload, ticks = inbox.payloads[inbox.payload_row[link]], given.ticks[links.owner[link]]
            cancel_echo(payload, links.weight[link], given.latest[link], given.before[link], ticks, deadline)
