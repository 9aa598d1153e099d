"""The loop that judges links by a rule."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.abreast import abreast
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.scratch import scratch
from colme_dist.core.arithmetic import either
from colme_dist.core.blindness import sight
from colme_dist.core.verdicts import by_gap, settled, shared_gap
from colme_dist.core.wire.layout import BY_MEAN, MOST_QUANTITIES, NOTHING, UP
from colme_dist.method.interfaces import Rule
from colme_dist.method.links import LOOK_AHEAD, Folds, Gap, Links, Recall, Weigh, folds_of
from colme_dist.method.messages import Inbox
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState, Stateful, planes

_BATCH = LOOK_AHEAD  # so many links are judged at once


class Ruling(NamedTuple):
    """What judging needs and finds, besides the verdicts."""

    strictness: float
    weighted: bool
    reconnect: bool
    surveys: bool
    suspicion: Floats
    weights: Floats  # by quantity and link
    memory: Floats  # likewise, for a rule that recalls
    cause: Codes  # per link: the quantity that had the largest gap when its verdict changed


class Case(NamedTuple):
    """What a judge is made from."""

    rule: Rule
    method: Method
    links: Links
    weights: Floats  # by quantity and link
    surveys: bool  # whether summaries end in one
    suspicion: Floats  # by quantity and link, under the defence


class Judge(Stateful):
    """Judges every open link by a rule's functions. Each quantity is a further fold."""

    def __init__(self, case: Case) -> None:
        rule, method, links, weights, surveys, suspicion = case
        self._links, self._rule, (quantities, count) = links, rule, weights.shape
        self._kernel = _judge(
            rule.gap, rule.weigh, rule.recall, folds_of(method), rule.compared, quantities > 1, method.robust
        )
        memory = np.zeros((quantities if rule.recall else 0, count))
        settings = rule.strictness(quantities), method.weighted, method.reconnect
        self.ruling = Ruling(*settings, surveys, suspicion, weights, memory, np.zeros(count, np.uint8))

    def __call__(self, own: Floats, inbox: Inbox) -> int:
        """Returns how many links flipped."""
        flips = self._judge_open(own, inbox)
        if flips and not self.ruling.reconnect:
            _close_flipped(self._links, flips)
        return flips

    def forget(self, links: Indices) -> None:
        """These slots have changed hands."""
        self.ruling.memory[:, links] = 0.0

    def state(self) -> LiveState:
        return planes("link.memory", self.ruling.memory)

    def _judge_open(self, own: Floats, inbox: Inbox) -> int:
        links = self._links
        return self._judge(own, inbox, links.open, int(links.open_start[-1]))

    def _judge(self, own: Floats, inbox: Inbox, judged: Indices, count: int) -> int:
        own, inbox = self._rule.to_compare(own, inbox, self._links, judged[:count])
        return self._kernel(self._links, own, inbox, judged, count, self.ruling)


@cache
def _judge(
    gap: Gap, weigh: Weigh, recall: Recall | None, folds: Folds, size: int, several: bool, robust: bool
) -> Callable[..., int]:
    remembers, recalled = recall is not None, recall or _recall_nothing
    room = _BATCH * (MOST_QUANTITIES if several else 1)

    # As constants those settings cost nothing, and one loop over all links has no branch to mispredict.
    @kernel
    def judge(links: Links, own: Floats, inbox: Inbox, judged: Indices, count: int, ruling: Ruling) -> int:
        flips, quantities = 0, len(own) if several else 1
        largest, verdicts, causes = scratch(_BATCH), scratch(_BATCH), scratch(_BATCH)
        gaps, weights = scratch(room), scratch(room)
        for first in range(0, count, _BATCH):
            batch = judged[first:]
            for k in range(quantities):
                ours = abreast(own[k], links.owner, batch, _BATCH, size)
                theirs = abreast(inbox.summaries[k], inbox.summary_row, batch, _BATCH, size)
                for i in range(_BATCH):  # in vector lanes, and on into the padding
                    g, fold = gap(folds, ours[i], theirs[i])
                    if robust and ruling.suspicion[k, batch[i]] > 1:
                        g, fold = np.inf, BY_MEAN
                    gaps[k * _BATCH + i], leads = g, (k == 0) | (g > largest[i])
                    largest[i], verdicts[i] = either(leads, g, largest[i]), either(leads, fold, verdicts[i])
                    causes[i] = either(leads, k, causes[i])
            for i in range(_BATCH if several else 0):
                largest[i] *= ruling.strictness
            for k in range(quantities):
                if several:
                    ours = abreast(own[k], links.owner, batch, _BATCH, size)
                    theirs = abreast(inbox.summaries[k], inbox.summary_row, batch, _BATCH, size)
                if ruling.weighted:
                    for i in range(_BATCH):
                        g = shared_gap(gaps[k * _BATCH + i], largest[i])
                        weights[k * _BATCH + i] = weigh(g, ours[i], theirs[i])

            for i in range(np.uintp(min(_BATCH, count - first))):
                link = batch[i]
                heard, before, seen = inbox.verdict[link], links.verdict[link], 1.0
                if several and ruling.surveys:
                    seen = sight(own[:, links.owner[link]], inbox.summaries[:, inbox.summary_row[link]])
                for k in range(quantities):
                    coming = inbox.summaries[k, inbox.summary_row[batch[i + np.uintp(LOOK_AHEAD)]]]
                    prefetch(coming, 0)
                    prefetch(coming, size - 1)
                    weight = either(ruling.weighted, weights[k * _BATCH + i], 1.0)
                    verdict, weight = by_gap(largest[i], int(verdicts[i]), weight)
                    verdict, weight = settled(verdict, weight, before, heard, ruling.reconnect)
                    if remembers and heard != NOTHING:
                        one, other = own[k, links.owner[link]], inbox.summaries[k, inbox.summary_row[link]]
                        memory, most = recalled(ruling.memory[k, link], verdict != UP, one, other)
                        ruling.memory[k, link], weight = memory, min(weight, most)
                    ruling.weights[k, link] = weight * seen
                if verdict != before:
                    flips, ruling.cause[link] = change(links, link, verdict, flips), causes[i]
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
