"""From when each agent's estimate stays within `epsilon`, and from when it is right about all its links.

An agent's record is the last tick at which it was wrong, so memory does not grow with the run.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.state import LiveState, Stateful
from colme_dist.world.link_scores import NO_LINK, TRUE_LINK, Ledger
from colme_dist.world.motion import Truth

# A tick's sums for each class.
JUDGED, WRONG = range(2)
CONVERGENCE_SUMS = 2
_ABSENT, _RIGHT, _MISTAKEN = range(3)


class Standings(NamedTuple):
    """Whether links stand as they should: up within a class, and cut between classes."""

    owner: Indices
    of_link: Codes
    counts: np.ndarray  # per agent and standing


class Convergence(Stateful):
    def __init__(self, epsilon: float, truth: Truth, real: Flags, ledger: Ledger, owner: Indices) -> None:
        """A `real` device's estimates are not seen at every tick, so it is not judged."""
        self._epsilon, self._truth, self._real, self._ledger = epsilon, truth, real, ledger
        counts = np.zeros((len(real), 3), np.int32)
        counts[:, _ABSENT] = np.bincount(owner, minlength=len(real))
        self._standings = Standings(owner, np.full(len(owner), _ABSENT, np.uint8), counts)
        self._last_wrong, self._last_mistaken = np.zeros((2, len(real)), np.uint32)

    def review(self, links: Indices | None = None) -> None:
        """These links, or all, may have changed in the ledger."""
        every = len(self._standings.owner)
        _review(np.arange(every, dtype=np.uint32) if links is None else links, self._ledger, self._standings)

    def score(self, tick: int, estimate: Floats, class_sums: Floats) -> None:
        truth = self._truth
        _note_mistaken(tick, self._standings.counts, self._last_mistaken)
        _note_wrong(tick, self._epsilon, estimate, truth.means, self._last_wrong)
        _count_wrong(tick, self._last_wrong, truth.labels, truth.means, truth.healthy, self._real, class_sums)

    def columns(self, tick: int) -> dict[str, Floats]:
        """NaN for an agent that is still wrong at this tick."""
        lasts = [("converged_at", self._last_wrong), ("class_found_at", self._last_mistaken)]
        return {name: np.where((last < tick) & ~self._real, last + 1.0, np.nan) for name, last in lasts}

    def state(self) -> LiveState:
        return {"agent.last_wrong": self._last_wrong, "agent.last_mistaken": self._last_mistaken}


def wrong_shares(class_sums: Floats, classes: int) -> Floats:
    """By tick: the share of wrong estimates in the fleet, and then in each of so many classes."""
    sums = np.zeros((len(class_sums), 1 + classes, CONVERGENCE_SUMS))
    sums[:, 0], held = class_sums.sum(axis=1), class_sums[:, :classes]  # the last classes may have no agent
    sums[:, 1 : 1 + held.shape[1]] = held
    with np.errstate(invalid="ignore"):
        return sums[..., WRONG] / sums[..., JUDGED]


@kernel
def _review(links: Indices, ledger: Ledger, standings: Standings) -> None:
    for link in links:
        a, kind = standings.owner[link], ledger.kind[link]
        now = _ABSENT if kind == NO_LINK else _RIGHT if ledger.up[link] == (kind == TRUE_LINK) else _MISTAKEN
        standings.counts[a, standings.of_link[link]] -= 1
        standings.counts[a, now] += 1
        standings.of_link[link] = now


@kernel
def _note_mistaken(tick: int, counts: np.ndarray, last_mistaken: Indices) -> None:
    """An agent with no link, up or cut, has found nothing."""
    for a in range(len(last_mistaken)):
        if counts[a, _MISTAKEN] or not counts[a, _RIGHT]:
            last_mistaken[a] = tick


@kernel
def _note_wrong(tick: int, epsilon: float, estimate: Floats, means: Floats, last_wrong: Indices) -> None:
    """To have no estimate is to be wrong."""
    for a in range(len(last_wrong)):
        last_wrong[a] = last_wrong[a] if abs(estimate[a] - means[a]) <= epsilon else tick


@kernel
def _count_wrong(
    tick: int, last_wrong: Indices, labels: Indices, means: Floats, healthy: Flags, real: Flags, sums: Floats
) -> None:
    for a, label in enumerate(labels):
        if healthy[a] and not real[a] and not math.isnan(means[a]):
            sums[label, JUDGED] += 1
            sums[label, WRONG] += last_wrong[a] == tick
