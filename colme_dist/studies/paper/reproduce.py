"""Running the paper's experiments, or those of the earlier papers."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from colme_dist.errors import InputError
from colme_dist.output.findings import Findings
from colme_dist.report.page import PAPER_FORMATS, Page, write_page
from colme_dist.report.plotting import styled
from colme_dist.runner import Request
from colme_dist.scenario.load import load_scenario
from colme_dist.studies.batch import Point
from colme_dist.studies.paper.experiments import EXPERIMENTS, REALIZATIONS
from colme_dist.studies.paper.peers import FIXED_KEYS, PeersOutcome, peers_worlds
from colme_dist.studies.paper.peers_page import peers_page
from colme_dist.studies.paper.side_by_side import paper_page
from colme_dist.studies.paper.tolerances import Outcome
from colme_dist.studies.study import Study
from colme_dist.world.world import World, make_world

_Outcome = TypeVar("_Outcome")

# What makes each experiment the one that it is.
_FIXED_KEYS = ("fleet.classes", "data", "live", "method.algorithm", "method.weighted")


def run_paper(overrides: Mapping[str, Any], folder: Path, request: Request) -> Outcome:
    """Run the experiments that `folder` lacks, and write its page."""
    _refuse_fixed_keys(overrides, _FIXED_KEYS)
    worlds = {
        name: make_world(load_scenario(each.preset, {"realizations": REALIZATIONS, **overrides, **each.keys}))
        for name, each in EXPERIMENTS.items()
    }
    with _completed("reproduce", worlds, folder, request) as (runs, failures):
        outcome = Outcome(
            {name: each.scenario for name, each in worlds.items()}, runs, failures, {**overrides}
        )
        _present(outcome, paper_page, folder, request)
    return outcome


def run_peers(overrides: Mapping[str, Any], folder: Path, request: Request) -> PeersOutcome:
    """The same for the earlier papers."""
    _refuse_fixed_keys(overrides, FIXED_KEYS)
    with _completed("reproduce --peers", peers_worlds(overrides), folder, request) as (runs, failures):
        _present(outcome := PeersOutcome(runs, failures, {**overrides}), peers_page, folder, request)
    return outcome


def _refuse_fixed_keys(overrides: Mapping[str, Any], fixed: tuple[str, ...]) -> None:
    for key in overrides:
        if any(f"{key}.".startswith(f"{each}.") or each.startswith(f"{key}.") for each in fixed):
            raise InputError(
                f"The paper's experiments set {key} themselves. Drop that --set, or use `colme sweep`."
            )


@contextmanager
def _completed(
    command: str, worlds: dict[str, World], folder: Path, request: Request
) -> Iterator[tuple[dict[str, Findings], dict[str, str]]]:
    """Those that are done, and the errors of the others."""
    points = [Point(name, world) for name, world in worlds.items()]
    with Study(command, folder, points, pl.DataFrame({"experiment": list(worlds)}), request).completed():
        yield (
            {point.name: Findings(point.result()) for point in points if point.status == "done"},
            {point.name: point.error for point in points if point.error},
        )


def _present(outcome: _Outcome, page: Callable[[_Outcome], Page], folder: Path, request: Request) -> None:
    if request.on_result:
        request.on_result(outcome)
    with styled():
        write_page(page(outcome), folder / "report.html", PAPER_FORMATS)
