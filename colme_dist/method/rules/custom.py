"""A user's `Rule`, in place of a built-in one.

Its links are weighed ahead, in a loop of their own. So the loops that judge are compiled once for all users'
rules, and a user's code sees only messages that were sent.
"""

import numpy as np

from colme_dist import rule
from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined
from colme_dist.compiled.splitmix import Key
from colme_dist.core.wire.honesty import are_in_range
from colme_dist.core.wire.layout import BY_MEAN, EXACT, LEVEL, SURVEY
from colme_dist.method.custom.loops import steps_of, weighing_of
from colme_dist.method.custom.mistakes import Call
from colme_dist.method.custom.python_steps import Members
from colme_dist.method.custom.weighing import Pairs, read_only
from colme_dist.method.interfaces import Rule, Tick
from colme_dist.method.links import Folds, Links
from colme_dist.method.messages import Inbox
from colme_dist.state import LiveState


@inlined
def _gap(folds: Folds, ours: Floats, theirs: Floats) -> tuple[float, int]:
    return 2.0 * (theirs[0] < 0), BY_MEAN


@inlined
def _weigh(gap: float, ours: Floats, theirs: Floats) -> float:
    return theirs[0]


@inlined
def _is_honest(kinds: np.ndarray, summary: Floats, size: int, early: bool) -> bool:
    """The user's own numbers may be anything."""
    return kinds[size - 1] == EXACT or are_in_range(kinds, summary, size - 1, size)


class CustomRule(Rule):
    gap, weigh = staticmethod(_gap), staticmethod(_weigh)
    is_honest, compared = staticmethod(_is_honest), 1

    def __init__(self, own: rule.Rule, ids: Indices, key: int, surveys: bool) -> None:
        """A survey needs the mean, which then follows the user's numbers."""
        self._own, self._surveys = own, surveys
        self.kinds = [EXACT] * own.message_size + [LEVEL] * surveys
        # Its draws are not those of a user's algorithm.
        self._members = Members(ids, ~Key(key), memory=np.zeros((len(ids), own.memory_size)))
        if len(ids):
            self._steps, self._weighing = steps_of(Call(own, "summarize")), weighing_of(Call(own, "weigh"))
        self._rows = np.zeros(0, np.uint32)

    def summarize(self, tick: Tick) -> None:
        summaries = tick.summaries
        summaries[:] = tick.last_summaries[: len(summaries)]
        self._steps(self._members, tick, summaries, np.zeros(0))
        if self._surveys:
            summaries[:, len(self.kinds) - 1] = tick.moments.mean

    def to_compare(self, own: Floats, inbox: Inbox, links: Links, chosen: Indices) -> tuple[Floats, Inbox]:
        """A row for each link, that starts with its weight, and rows of our own that start with 1."""
        tail = len(SURVEY) * (self._surveys and len(own) > 1)  # which `sight` reads
        if len(self._rows) != len(links.verdict) or not len(self._rows):
            self._rows = np.arange(len(links.verdict), dtype=np.uint32)
            self._ours = np.ones((*own.shape[:2], 1 + tail))
            self._theirs = np.zeros((len(own), len(self._rows), 1 + tail))
        rows = inbox.verdict, links.owner, inbox.summary_row
        for ours, theirs, weights in zip(
            read_only(own), read_only(inbox.summaries), self._theirs, strict=True
        ):
            self._weighing(Pairs(chosen, *rows, ours, theirs), weights)
        if tail:
            self._ours[..., 1:] = own[..., -tail:]
            self._theirs[:, chosen, 1:] = inbox.summaries[:, inbox.summary_row[chosen], -tail:]
        return self._ours, inbox._replace(summary_row=self._rows, summaries=self._theirs)

    def state(self) -> LiveState:
        return {"agent.rule_memory": self._members.memory}
