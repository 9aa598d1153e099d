"""The loop that judges links by a rule."""

from collections.abc import Callable
from functools import cache

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.scratch import scratch
from colme_dist.core.verdicts import by_gap, settled
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.interfaces import Rule
from colme_dist.method.links import LOOK_AHEAD, Folds, Gap, Links, Recall, Weigh, folds_of
from colme_dist.method.messages import Inbox
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState, Stateful

_BATCH = LOOK_AHEAD  # so many links are judged at once


class Judge(Stateful):
    """Judges every open link by a rule's functions."""

    def __init__(self, rule: Rule, method: Method, links: Links) -> None:
        self._links, self._reconnect = links, method.reconnect
        self._judge = _judge(
            rule.gap, rule.weigh, rule.recall, folds_of(method), method.weighted, method.reconnect
        )
        self._memory = np.zeros(len(links.verdict) if rule.recall else 0)

    def __call__(self, own: Floats, inbox: Inbox) -> int:
        """Returns how many links flipped."""
        flips = self._judge_open(own, inbox)
        if flips and not self._reconnect:
            _close_flipped(self._links, flips)
        return flips

    def forget(self, links: Indices) -> None:
        """These slots have changed hands."""
        if len(self._memory):
            self._memory[links] = 0.0

    def state(self) -> LiveState:
        return {"link.memory": self._memory} if len(self._memory) else {}

    def _judge_open(self, own: Floats, inbox: Inbox) -> int:
        links = self._links
        return self._judge(links, own, inbox, links.open, int(links.open_start[-1]), self._memory)


@cache
def _judge(
    gap: Gap, weigh: Weigh, recall: Recall | None, folds: Folds, weighted: bool, reconnect: bool
) -> Callable[..., int]:
    remembers, recalled = recall is not None, recall or _recall_nothing

    # As constants the settings cost nothing, and one loop over all links has no branch to mispredict.
    @kernel
    def judge(links: Links, own: Floats, inbox: Inbox, judged: Indices, count: int, memory: Floats) -> int:
        flips = 0
        verdicts, weights = scratch(_BATCH), scratch(_BATCH)
        for first in range(0, count, _BATCH):
            batch = judged[first:]
            for i in range(_BATCH):  # in vector lanes, and on into the padding
                ours, theirs = own[links.owner[batch[i]]], inbox.summaries[inbox.summary_row[batch[i]]]
                g, fold = gap(folds, ours, theirs)
                weight = weigh(min(g, 1.0), ours, theirs) if weighted else 1.0
                verdicts[i], weights[i] = by_gap(g, fold, weight)

            for i in range(min(_BATCH, count - first)):
                prefetch(inbox.summaries, inbox.summary_row[batch[i + LOOK_AHEAD]])
                link = batch[i]
                heard, before = inbox.verdict[link], links.verdict[link]
                verdict, weight = settled(int(verdicts[i]), weights[i], before, heard, reconnect)
                if remembers and heard != NOTHING:
                    ours, theirs = own[links.owner[link]], inbox.summaries[inbox.summary_row[link]]
                    memory[link], most = recalled(memory[link], verdict != UP, ours, theirs)
                    weight = min(weight, most)
                links.weight[link] = weight
                if verdict != before:
                    flips = change(links, link, verdict, flips)
        return flips

    return judge


@inlined
def _recall_nothing(memory: float, is_cut: bool, ours: Floats, theirs: Floats) -> tuple[float, float]:
    return memory, 1.0


@inlined
def change(links: Links, link: int, verdict: int, flips: int) -> int:
    """Give a link this verdict, and return the new number of flips."""
    was_up, links.verdict[link] = links.verdict[link] == UP, verdict
    if was_up == (verdict == UP):
        return flips
    links.up_count[links.owner[link]] += -1 if was_up else 1
    links.flipped[flips] = link
    return flips + 1


@kernel
def _close_flipped(links: Links, flips: int) -> None:
    for link in links.flipped[:flips]:
        links.open_count[links.owner[link]] -= 1
    kept = np.uintp(0)
    for link in links.open[: links.open_start[-1]]:
        links.open[kept] = link
        kept += np.uintp(links.verdict[link] == UP)
    for a in range(len(links.open_count)):
        links.open_start[a + 1] = links.open_start[a] + links.open_count[a]
