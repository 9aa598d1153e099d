"""The loop that judges links by a rule."""

from collections.abc import Callable
from functools import cache

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.either import either
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.scratch import scratch
from colme_dist.method.interfaces import Rule
from colme_dist.method.links import LOOK_AHEAD, Folds, Gap, Links, Recall, Weigh, folds_of
from colme_dist.method.messages import NOTHING, UP, Inbox
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState, Stateful

_BATCH = LOOK_AHEAD  # so many links are judged at once


class Judge(Stateful):
    """Judges every open link by a rule's functions.

    If `ends_agree`, both would work out the same numbers, so one does it for its twin too.
    """

    def __init__(self, rule: Rule, method: Method, links: Links, ends_agree: bool) -> None:
        self._links, self._ends_agree = links, ends_agree
        settings = folds_of(method), method.weighted, method.reconnect, ends_agree
        self._judge = _judge(rule.gap, rule.weigh, rule.recall, *settings)
        self._memory = np.zeros(len(links.verdict) if rule.recall else 0)
        self._judged = np.zeros_like(links.open) if ends_agree else links.open
        self._count: int | None = None  # until the open links are listed

    def __call__(self, own: Floats, inbox: Inbox) -> int:
        """Returns how many links flipped."""
        if not self._ends_agree:
            self._count = int(self._links.open_start[-1])
        elif self._count is None:
            self._count = _list_first_ends(self._links, inbox.twin, self._judged)
        if flips := self._judge(self._links, own, inbox, self._judged, self._count, self._memory):
            self._count = None
        return flips

    def forget(self, links: Indices) -> None:
        """These slots have changed hands."""
        self._count = None
        if len(self._memory):
            self._memory[links] = 0.0

    def state(self) -> LiveState:
        return {"link.memory": self._memory} if len(self._memory) else {}


@cache
def _judge(
    gap: Gap,
    weigh: Weigh,
    recall: Recall | None,
    folds: Folds,
    weighted: bool,
    reconnect: bool,
    ends_agree: bool,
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
                verdicts[i] = either(g > 1, fold, UP)
                weights[i] = either(g > 1, 0.0, weigh(min(g, 1.0), ours, theirs) if weighted else 1.0)

            for i in range(min(_BATCH, count - first)):
                prefetch(inbox.summaries, inbox.summary_row[batch[i + LOOK_AHEAD]])
                link, verdict, weight = batch[i], np.uint8(verdicts[i]), weights[i]
                heard, before = inbox.verdict[link], links.verdict[link]
                if heard == NOTHING:  # silence is no evidence
                    verdict, weight = before, 0.0
                elif heard != UP and not reconnect:  # the other end's cut is final
                    verdict, weight = heard, 0.0
                twin = inbox.twin[link] if ends_agree else link
                if remembers and heard != NOTHING:
                    ours, theirs = own[links.owner[link]], inbox.summaries[inbox.summary_row[link]]
                    memory[link], most = recalled(memory[link], verdict != UP, ours, theirs)
                    memory[twin], weight = memory[link], min(weight, most)
                links.weight[link] = links.weight[twin] = weight
                if verdict != before:
                    flips = _change(links, twin, verdict, _change(links, link, verdict, flips))
        if flips and not reconnect:
            _close_flipped(links, flips)
        return flips

    return judge


@inlined
def _recall_nothing(memory: float, is_cut: bool, ours: Floats, theirs: Floats) -> tuple[float, float]:
    return memory, 1.0


@kernel
def _list_first_ends(links: Links, twin: Indices, listed: Indices) -> int:
    count = np.uintp(0)
    for link in links.open[: links.open_start[-1]]:
        listed[count] = link
        count += np.uintp(twin[link] >= link)
    return count  # type: ignore[return-value]


@inlined
def _change(links: Links, link: int, verdict: np.uint8, flips: int) -> int:
    was_up, links.verdict[link] = links.verdict[link] == UP, verdict
    if was_up == (verdict == UP):
        return flips
    links.up_count[links.owner[link]] += -1 if was_up else 1
    links.flipped[flips] = link
    return flips + 1


@inlined
def _close_flipped(links: Links, flips: int) -> None:
    for link in links.flipped[:flips]:
        links.open_count[links.owner[link]] -= 1
    kept = np.uintp(0)
    for link in links.open[: links.open_start[-1]]:
        links.open[kept] = link
        kept += np.uintp(links.verdict[link] == UP)
    for a in range(len(links.open_count)):
        links.open_start[a + 1] = links.open_start[a] + links.open_count[a]
