"""How well the agents are doing, judged against a truth that they cannot see.

A shard adds up raw sums each tick; `finish_scores` turns the sums of all shards into scores.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.method.agents import Agents
from colme_dist.state import LiveState, Stateful
from colme_dist.world.convergence import CONVERGENCE_SUMS, Convergence
from colme_dist.world.holdout import HOLDOUT_SUMS, add_later_errors, add_next_errors, finish_holdout
from colme_dist.world.link_scores import LINK_SUMS, LinkScorer, finish_link_scores
from colme_dist.world.motion import Truth
from colme_dist.world.oracle import (
    DEVIATION,
    MEMBERS,
    MOVE,
    OFFSET,
    OFFSET_SQUARED,
    ORACLE_SUMS,
    READINGS,
    SHARDS,
)
from colme_dist.world.population import Population

# A tick's sums. Those of the links come first, and those on unseen readings last.
SCORED, ERROR, LOCAL_ERROR, REFUSED, UNSEEN = range(LINK_SUMS, LINK_SUMS + 5)
SUMS = UNSEEN + HOLDOUT_SUMS
CLASS_SUMS = ORACLE_SUMS + CONVERGENCE_SUMS


class Targets(NamedTuple):
    """The arrays of a `Truth`, for a kernel."""

    labels: Indices
    means: Floats
    class_means: Floats
    healthy: Flags


class Answers(NamedTuple):
    estimate: Floats
    alone: Floats
    # What each agent gives the oracle: a number of readings, and their mean.
    readings: Floats
    mean: Floats


class Scorer(Stateful):
    def __init__(self, truth: Truth, agents: Agents, population: Population, epsilon: float | None) -> None:
        quantity, later = population.quantity, population.later
        self._truth, self._known = truth, agents.quantities[quantity]
        self._links = LinkScorer(agents, quantity, truth.healthy)
        self._targets = Targets(truth.labels, truth.means, truth.class_means, truth.healthy)
        self._later = later and later.of(agents.ids)
        self._convergence = None
        if epsilon is not None:
            real = population.real[agents.ids]
            self._convergence = Convergence(epsilon, truth, real, self._links.ledger, agents.links.owner)

    def begin(self, tick: int) -> None:
        """Take the agents as they stand after this tick."""
        self._truth.catch_up(tick)
        self._links.recount(self._truth.fleet_labels())
        if self._convergence:
            self._convergence.review()

    def score_forecasts(self, readings: Floats, sums: Floats) -> None:
        """Before the agents see these readings."""
        if self._later:
            estimate, alone = self._known.estimator.estimate, self._known.alone()
            add_next_errors(readings, self._truth.healthy, estimate, alone, sums[UNSEEN:])

    def score(
        self,
        tick: int,
        readings: Floats,
        replaced: Indices,
        flipped: Indices,
        sums: Floats,
        class_sums: Floats,
    ) -> None:
        truth, known = self._truth, self._known
        self._links.score(replaced, flipped, truth.fleet_labels() if truth.relabelled else None, sums)
        estimate, alone = known.estimator.estimate, known.alone()
        count, mean = known.moments.count, known.moments.mean
        if truth.moves:
            count, mean = np.isfinite(readings).astype(float), readings
            class_sums[:, MOVE], class_sums[:, SHARDS] = truth.class_moves, 1
        _add_errors(self._targets, Answers(estimate, alone, count, mean), sums, class_sums)
        if self._later:
            add_later_errors(self._later, tick, truth.healthy, estimate, alone, sums[UNSEEN:])
        if self._convergence:
            for links in [None] if truth.relabelled else [replaced, flipped]:
                self._convergence.review(links)
            self._convergence.score(tick, estimate, class_sums[:, ORACLE_SUMS:])

    def columns(self, tick: int) -> dict[str, np.ndarray]:
        """Of agents.csv: what no agent can say of itself."""
        times = self._convergence.columns(tick) if self._convergence else {}
        return {"class": self._truth.labels, "true_mean": self._truth.means, **times}

    def state(self) -> LiveState:
        return self._links.state() | (self._convergence.state() if self._convergence else {})


def finish_scores(sums: Floats, oracle_errors: Floats, has_classes: bool) -> dict[str, Floats]:
    """Scores by tick. What cannot be known is NaN."""
    with np.errstate(invalid="ignore"):
        return {
            "mse": sums[:, ERROR] / sums[:, SCORED],
            "mse_local": sums[:, LOCAL_ERROR] / sums[:, SCORED],
            "mse_oracle": (1.0 if has_classes else np.nan) * oracle_errors / sums[:, SCORED],
            "messages_refused": sums[:, REFUSED],
            **finish_link_scores(sums, has_classes),
            **finish_holdout(sums[:, UNSEEN:]),
        }


@kernel
def _add_errors(targets: Targets, answers: Answers, sums: Floats, class_sums: Floats) -> None:
    scored = error = local_error = 0.0
    for a, label in enumerate(targets.labels):
        truth = targets.means[a]
        miss = answers.alone[a] - truth
        if math.isnan(miss) or not targets.healthy[a]:
            continue
        scored += 1
        error += (answers.estimate[a] - truth) ** 2
        local_error += miss**2
        offset, of_class = truth - targets.class_means[label], class_sums[label]
        of_class[MEMBERS] += 1
        of_class[OFFSET] += offset
        of_class[OFFSET_SQUARED] += offset**2
        count = answers.readings[a]
        if count > 0:
            of_class[READINGS] += count
            of_class[DEVIATION] += count * (answers.mean[a] - truth + offset)
    sums[SCORED], sums[ERROR], sums[LOCAL_ERROR] = scored, error, local_error
