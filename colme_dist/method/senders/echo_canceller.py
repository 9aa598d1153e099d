"""Taking an agent's own share off a broadcast B-colME payload, which is the same for all neighbours.

That share is the table that the agent gave the neighbour, times the link's weight, which both ends
work out from the same two summaries. It is exact but for rounding if no message was lost. Otherwise
the neighbour has used an older table, which late in a run differs by a few per cent.
"""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.method.interfaces import COUNT
from colme_dist.method.links import Links
from colme_dist.method.messages import SENT_AT, UP, Inbox
from colme_dist.method.senders.sender import SAME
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
    size = echoes.shape[1]
    columns = payloads.shape[1] - size
    for a in speakers:
        given.ticks[a, 0], given.ticks[a, 1] = tick, given.ticks[a, 0]
        for link in range(links.start[a], links.start[a + 1]):
            for cell in range(size):
                given.before[link, cell] = links.weight[link] * given.latest[link, cell]
                echo = echoes[link, cell - columns] if cell >= columns else 0.0
                given.latest[link, cell] = payloads[a, cell] - echo if links.verdict[link] == UP else 0.0


@kernel
def _cancel(tick: int, news: Codes, links: Links, inbox: Inbox, given: Given) -> None:
    size = given.latest.shape[1]
    columns = inbox.payloads.shape[1] - size
    for link in range(len(news)):
        if news[link] == SAME or inbox.verdict[link] != UP:
            continue
        # One of ours had reached the neighbour in time if it took as long as this message did.
        sent_at = np.int64(inbox.envelopes[link, SENT_AT])
        deadline, a = sent_at - (tick - sent_at), links.owner[link]
        if given.ticks[a, 1] > deadline:  # it used a table that we no longer have. To leave it in is safe
            continue
        in_time = given.ticks[a, 0] <= deadline
        table = inbox.payloads[inbox.payload_row[link], columns:]
        for cell in range(size):
            table[cell] -= (
                links.weight[link] * given.latest[link, cell] if in_time else given.before[link, cell]
            )
        for row in range(0, size, columns):
            if table[row + COUNT] <= 0:  # more was taken off than had been put in
                table[row : row + columns] = 0.0
