"""How many links within and between the true classes are up, of all that there have ever been.

Links are counted by their ends.
"""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.core.wire.layout import BY_MEAN, UP
from colme_dist.method.agents import Agents
from colme_dist.method.links import Links
from colme_dist.method.messages import EMPTY
from colme_dist.scenario.method import FOLDS
from colme_dist.state import LiveState, Stateful

# A tick's sums. First cuts follow, by fold.
TRUE_ENDS, WRONG_ENDS, TRUE_UP, WRONG_UP, ENDS_MADE, ALONE, WRONGLY_ACCUSED, FIRST_CUTS = range(8)
LINK_SUMS = FIRST_CUTS + len(FOLDS)
TRUE_LINK, WRONG_LINK, NO_LINK = range(3)  # a kind added to TRUE_ENDS or TRUE_UP gives its place in the sums


class Ledger(NamedTuple):
    kind: Codes  # per link
    up: Flags
    ever_cut: Flags
    retired: Indices  # per agent and kind: links whose slots have changed hands since
    counts: Floats  # the first four sums


class LinkScorer(Stateful):
    def __init__(self, agents: Agents, quantity: int, healthy: Flags) -> None:
        """Of the first cuts, it counts those that this quantity made."""
        self._agents, self._quantity, links = agents, quantity, len(agents.peers)
        self._healthy = healthy
        up, ever_cut = np.zeros((2, links), np.bool_)
        retired = np.zeros((agents.count, 2), np.uint32)
        self.ledger = Ledger(np.zeros(links, np.uint8), up, ever_cut, retired, np.zeros(ENDS_MADE))

    def recount(self, labels: np.ndarray) -> None:
        """Count the links afresh, by the classes that the whole fleet's agents have now."""
        agents, ledger, verdict = self._agents, self.ledger, self._agents.links.verdict
        self._labels = labels = labels.astype(np.min_scalar_type(labels.max()))
        ledger.kind[:] = labels[agents.ids][agents.links.owner] != labels[agents.peers]
        ledger.kind[verdict >= EMPTY], ledger.up[:] = NO_LINK, verdict == UP
        for kind in (TRUE_LINK, WRONG_LINK):
            ends = ledger.kind == kind
            ledger.counts[TRUE_ENDS + kind] = np.count_nonzero(ends) + ledger.retired[:, kind].sum()
            ledger.counts[TRUE_UP + kind] = np.count_nonzero(ends & ledger.up)

    def score(self, replaced: Indices, flipped: Indices, labels: np.ndarray | None, sums: Floats) -> None:
        """`labels` is given at a tick at which agents have changed class."""
        agents, ledger = self._agents, self.ledger
        if len(replaced):
            _count_replaced(replaced, agents.ids, agents.peers, self._labels, agents.links, ledger, sums)
        if len(flipped) and agents.method.robust:
            first = flipped[~ledger.ever_cut[flipped] & (ledger.kind[flipped] == TRUE_LINK)]
            accused = (agents.suspicion[:, first] > 1).any(axis=0) & self._healthy[agents.links.owner[first]]
            sums[WRONGLY_ACCUSED] = np.count_nonzero(accused)
        if len(flipped):
            _count_flips(
                flipped, agents.links.verdict, agents.judge.ruling.cause, self._quantity, ledger, sums
            )
        if labels is not None:
            self.recount(labels)
        sums[:ENDS_MADE] = ledger.counts
        sums[ALONE] = agents.count - np.count_nonzero(agents.links.up_count)

    def state(self) -> LiveState:
        return {"link.ever_cut": self.ledger.ever_cut, "agent.retired_links": self.ledger.retired}


def finish_link_scores(sums: Floats, has_classes: bool) -> dict[str, Floats]:
    """Scores by tick. What cannot be known is NaN."""
    known = 1.0 if has_classes else np.nan
    with np.errstate(invalid="ignore"):
        return {
            "wrong_links": known * sums[:, WRONG_UP] / sums[:, WRONG_ENDS],
            "lost_links": known * (sums[:, TRUE_ENDS] - sums[:, TRUE_UP]) / sums[:, TRUE_ENDS],
            "links": (sums[:, TRUE_UP] + sums[:, WRONG_UP]) // 2,
            **{f"cut_{fold}": sums[:, FIRST_CUTS + index] / 2 for index, fold in enumerate(FOLDS)},
            "links_made": sums[:, ENDS_MADE] / 2,
            "agents_alone": sums[:, ALONE],
            "honest_links_cut": sums[:, WRONGLY_ACCUSED],
        }


@kernel
def _count_replaced(
    replaced: Indices,
    ids: Indices,
    peers: Indices,
    labels: np.ndarray,
    links: Links,
    ledger: Ledger,
    sums: Floats,
) -> None:
    for link in replaced:
        a, old = links.owner[link], ledger.kind[link]
        if old != NO_LINK:
            ledger.retired[a, old] += 1
            ledger.counts[TRUE_UP + old] -= ledger.up[link]
        made = peers[link] != ids[a]
        kind = NO_LINK if not made else TRUE_LINK if labels[ids[a]] == labels[peers[link]] else WRONG_LINK
        ledger.kind[link], ledger.up[link], ledger.ever_cut[link] = kind, made, False
        if made:
            ledger.counts[TRUE_ENDS + kind] += 1
            ledger.counts[TRUE_UP + kind] += 1
            sums[ENDS_MADE] += 1


@kernel
def _count_flips(
    flipped: Indices, verdict: Codes, cause: Codes, quantity: int, ledger: Ledger, sums: Floats
) -> None:
    for link in flipped:
        if ledger.up[link] == (verdict[link] == UP):  # a liar has taken it back
            continue
        ledger.up[link] = verdict[link] == UP
        ledger.counts[TRUE_UP + ledger.kind[link]] += 1 if ledger.up[link] else -1
        if not ledger.ever_cut[link]:
            ledger.ever_cut[link] = True
            sums[FIRST_CUTS + verdict[link] - BY_MEAN] += cause[link] == quantity
