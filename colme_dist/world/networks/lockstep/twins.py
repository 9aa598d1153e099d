"""Both ends of a link would judge the same numbers, so one does it for its *twin* too."""

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.method.judging import Case, Judge, Ruling, change
from colme_dist.method.links import Links
from colme_dist.method.messages import Inbox


def twins_of(peer_rows: Indices, agents: int) -> Indices:
    """Each link's other end, or itself if that is in another shard.

    Links are in the order of their owners and then of their peers. Their twins are the other way round.
    """
    twin, here = np.arange(len(peer_rows), dtype=np.uint32), np.flatnonzero(peer_rows < agents)
    twin[here[np.argsort(peer_rows[here], kind="stable")]] = here
    return twin


class TwinJudge(Judge):
    def __init__(self, case: Case, twin: Indices) -> None:
        super().__init__(case)
        self._twin, self._first_ends = twin, np.zeros_like(case.links.open)
        self._count: int | None = None  # until they are listed

    def forget(self, links: Indices) -> None:
        super().forget(links)
        self._count = None

    def _judge_open(self, own: Floats, inbox: Inbox) -> int:
        links, ends = self._links, self._first_ends
        if self._count is None:
            self._count = _list_first_ends(links, self._twin, ends)
        flips = self._judge(own, inbox, ends, self._count)
        flips = _mirror(links, self._twin, ends[: self._count], self.ruling, flips)
        if flips:
            self._count = None
        return flips


@kernel
def _list_first_ends(links: Links, twin: Indices, listed: Indices) -> int:
    count = np.uintp(0)
    for link in links.open[: links.open_start[-1]]:
        listed[count] = link
        count += np.uintp(twin[link] >= link)
    return count  # type: ignore[return-value]


@kernel
def _mirror(links: Links, twin: Indices, judged: Indices, ruling: Ruling, flips: int) -> int:
    for table in (ruling.weights, ruling.memory):
        for plane in table:
            for link in judged:
                plane[twin[link]] = plane[link]
    for link in judged if ruling.reconnect else links.flipped[:flips]:  # else only a cut changes a verdict
        if links.verdict[twin[link]] != links.verdict[link]:
            ruling.cause[twin[link]] = ruling.cause[link]
            flips = change(links, twin[link], links.verdict[link], flips)
    return flips
