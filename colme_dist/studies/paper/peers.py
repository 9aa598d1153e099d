"""The experiments of the two earlier papers, and their figures. None of these figures is ours.

Asadi's come from an independent program that equals their public code on a small fleet, in 10 runs.
Galante's were read from a plot in their repository.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from colme_dist.output.convergence import Times, judged_agents, ticks_under
from colme_dist.output.findings import Findings
from colme_dist.rule import Rule
from colme_dist.scenario.custom import Custom, load_custom
from colme_dist.scenario.load import load_scenario
from colme_dist.studies.paper.overlap import Aggressive, Soft
from colme_dist.studies.paper.tolerances import Check
from colme_dist.world.world import World, make_world

ASADI = (
    "Asadi, Bellet, Maillard and Tommasi (2022), “Collaborative Algorithms for Online Personalized Mean "
    "Estimation”, arXiv:2208.11530"
)
GALANTE = (
    "Galante, Neglia and Leonardi (2025), “Scalable Decentralized Algorithms for Online Personalized Mean "
    "Estimation”, arXiv:2402.12812"
)
FIXED_KEYS = ("fleet.classes", "data", "live", "method", "epsilon")  # what makes each experiment what it is
EPSILONS = (0.1, 0.01)
MEASURES = {"wrong_estimates": "Wrong estimates", "wrong_links": "Wrong links"}


class Experiment(NamedTuple):
    method: dict[str, Any]
    theirs: tuple[int, ...] = ()
    tolerance: float | None = None  # of theirs, where the method is meant to be the same
    rule: Rule | None = None
    one_class: bool = False


_SD, _DELTA = 0.5, 1.25e-6
_ASADIS_FLEET = {
    "realizations": 10,
    "fleet": {"agents": 200, "classes": [{"mean": mean, "sd": _SD} for mean in (0.2, 0.4, 0.8)]},
}
_COLME = {"algorithm": "colme"}
_ROUND_ROBIN = _COLME | {"folds": ["mean"], "sigma": _SD, "delta": _DELTA}
_UNSHRUNK = _COLME | {"shrink": False}
# Theirs are mean convergence times, for each of EPSILONS.
ASADIS = {
    "Restricted round-robin": Experiment(_ROUND_ROBIN, (441, 913), 0.15),
    "Soft weights": Experiment(_UNSHRUNK, (80, 633), rule=Soft(_SD, _DELTA)),
    "Aggressive weights": Experiment(_UNSHRUNK, (51, 343), rule=Aggressive(_SD, _DELTA)),
    "Oracle": Experiment(_ROUND_ROBIN, (6, 97), one_class=True),
    "Calibrated": Experiment(_COLME),
    "Calibrated, their δ": Experiment(_COLME | {"delta": _DELTA}),
}

_GALANTES_FLEET = {
    "realizations": 3,
    "ticks": 2000,
    "epsilon": 0.1,
    "fleet": {"agents": 10_000, "classes": [{"mean": mean, "sd": 2} for mean in (0, 1)]},
    "graph": {"degree": 10},
}
_LAPLACE = {"folds": ["mean"], "sigma": 2, "delta": 5e-7}
# Theirs are the ticks from which each of MEASURES is under 10%, 1% and 0.1%.
GALANTES = {
    "B-colME": Experiment(_LAPLACE | {"depth": 5}, (924, 1054, 1173, 767, 949, 1090), 0.05),
    "C-colME": Experiment(_LAPLACE | {"algorithm": "c-colme"}, (850, 1086, 1236, 767, 943, 1088)),
}


def run_name(method: str, epsilon: float | None = None) -> str:
    return f"Galante: {method}" if epsilon is None else f"Asadi: {method}, epsilon {epsilon}"


def peers_worlds(overrides: Mapping[str, Any]) -> dict[str, World]:
    def world(fleet: dict[str, Any], experiment: Experiment) -> World:
        keys, changes = fleet | {"method": experiment.method}, dict(overrides)
        if experiment.one_class:  # an oracle asks only its classmates, so each class runs by itself
            whole = load_scenario(keys, overrides)
            assert whole.fleet is not None
            classes = keys["fleet"]["classes"]
            changes["fleet"] = {"agents": -(-whole.fleet.agents // len(classes)), "classes": classes[:1]}
            changes["realizations"] = whole.realizations * len(classes)
        scenario, custom = load_custom(keys, changes, Custom(rule=experiment.rule))
        return make_world(scenario, custom=custom)

    return {
        run_name(method, epsilon): world(_ASADIS_FLEET | {"epsilon": epsilon}, experiment)
        for method, experiment in ASADIS.items()
        for epsilon in EPSILONS
    } | {run_name(method): world(_GALANTES_FLEET, experiment) for method, experiment in GALANTES.items()}


class MeanTime(NamedTuple):
    times: Times
    standard_error: float | None  # of the mean, from the realizations


@dataclass(frozen=True)
class PeersOutcome:
    """The first two are by `run_name`."""

    runs: dict[str, Findings]
    failures: dict[str, str]
    overrides: dict[str, Any]

    @cached_property
    def mean_times(self) -> dict[str, list[MeanTime]]:
        """By Asadi's method, then by ε."""
        return {
            method: [_mean_time(self.runs.get(run_name(method, each))) for each in EPSILONS]
            for method in ASADIS
        }

    @cached_property
    def ours(self) -> dict[str, list[float | None]]:
        """By method, in the order of theirs. None is never, or a run that failed."""
        ours = {method: [each.times.mean for each in times] for method, times in self.mean_times.items()}
        for method, experiment in GALANTES.items():
            found = self.runs.get(run_name(method))
            ours[method] = [None] * len(experiment.theirs)
            if found:
                ours[method] = [tick for column in MEASURES for tick in ticks_under(found, column)]
        return ours

    @cached_property
    def checks(self) -> dict[str, list[Check]]:
        """By method, for those with a tolerance."""
        return {
            method: [
                Check(theirs, ours, each.tolerance * theirs)
                for theirs, ours in zip(each.theirs, self.ours[method], strict=True)
            ]
            for method, each in (ASADIS | GALANTES).items()
            if each.tolerance
        }

    @property
    def missed(self) -> int:
        return sum(not check.met for checks in self.checks.values() for check in checks)


def _mean_time(found: Findings | None) -> MeanTime:
    if found is None:
        return MeanTime(Times(None, None, None, None), None)
    agents = judged_agents(found)
    means = agents.group_by("realization").agg(pl.mean("converged_at"))["converged_at"].sort().to_numpy()
    error = float(means.std(ddof=1)) / len(means) ** 0.5 if len(means) > 1 else None
    return MeanTime(Times.of(agents["converged_at"]), error)
