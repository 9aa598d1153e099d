"""colME: every agent asks all the others in turn, one a tick, and stores what they answer.

Its links are those of the complete graph. The queue a + 1, a + 2, … is a cursor that goes round
them, past those that are cut for good, and only the link under the cursor is open.
"""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.core.wire.layout import UP
from colme_dist.method.interfaces import Pooling, Pools, Tick
from colme_dist.method.links import Links, open_only
from colme_dist.method.messages import Inbox
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState, State


class Queues(NamedTuple):
    cursor: Indices  # per agent: the position, among its links, of the peer it has asked
    asking: Flags
    stored: Floats  # per link: the peer's last answer, weighted
    total: Floats  # per agent: the sum of what it has stored


class Colme(Pooling):
    polls = True

    def __init__(self, method: Method, kinds: list[int]) -> None:
        self._reconnect = method.reconnect
        self.row, self.link_floats = kinds, len(kinds)

    def attach(self, links: Links, ids: Indices) -> None:
        super().attach(links, ids)
        self._links = links
        peers = np.maximum(np.diff(links.start), 1)
        self._queues = Queues(
            cursor=(ids + peers - 1) % peers,  # just before a + 1
            asking=np.zeros(len(ids), np.bool_),
            stored=np.zeros((len(links.weight), len(self.row))),
            total=np.zeros((len(ids), len(self.row))),
        )
        self._open_asked()

    def pool(self, tick: Tick, pools: Pools) -> None:
        _store_and_ask(self._queues, self._reconnect, pools, tick.links, tick.inbox)
        self._open_asked()

    def state(self) -> LiveState:
        cursor, asking, stored, total = self._queues
        return {"agent.cursor": cursor, "agent.asking": asking, "link.stored": stored, "agent.total": total}

    def restore(self, saved: State) -> None:
        super().restore(saved)
        self._open_asked()

    def _open_asked(self) -> None:
        links = self._links
        open_only(links, (links.start[:-1] + self._queues.cursor)[self._queues.asking])


@kernel
def _store_and_ask(queues: Queues, reconnect: bool, pools: Pools, links: Links, inbox: Inbox) -> None:
    for a in range(len(pools.own)):
        first, peers = links.start[a], links.start[a + 1] - links.start[a]
        link = first + queues.cursor[a]
        for column in range(pools.own.shape[1]):
            if queues.asking[a]:
                answer = links.weight[link] * inbox.payloads[inbox.payload_row[link], column]
                queues.total[a, column] += answer - queues.stored[link, column]
                queues.stored[link, column] = answer
            if links.up_count[a] == 0:
                queues.total[a, column] = 0.0  # rather than what rounding has left
            pools.sending[a, column] = pools.own[a, column]
            pools.pooled[a, column] = pools.own[a, column] + queues.total[a, column]

        queues.asking[a] = peers > 0 and (reconnect or links.up_count[a] > 0)
        while queues.asking[a]:
            queues.cursor[a] = (queues.cursor[a] + 1) % peers
            if reconnect or links.verdict[first + queues.cursor[a]] == UP:
                break
