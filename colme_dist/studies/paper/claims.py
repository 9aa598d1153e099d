"""The paper's other statements, each with what we find. An experiment that failed gives no rows."""

import math
from collections.abc import Iterator
from statistics import NormalDist, fmean

import numpy as np
import polars as pl

from colme_dist.method.rules.bounds import half_width
from colme_dist.method.theory import pooling
from colme_dist.output.findings import Findings
from colme_dist.scenario.method import FOLDS
from colme_dist.scenario.scenario import Scenario
from colme_dist.studies.paper.tolerances import Outcome
from colme_dist.wording import number, percent

Row = tuple[str, str, str]  # what, the paper's value and ours

_NEAR_THEORY = 1.25


def statements(outcome: Outcome) -> Iterator[Row]:
    runs = outcome.runs
    for name, fold in [("two-fold, B", "sd"), ("two-fold, C", "sd"), ("three-fold, B", "kurtosis")]:
        if name in runs:
            cuts: dict[str, float] = {each: runs[name].cuts(each).sum() for each in FOLDS}
            share = cuts[fold] / total if (total := sum(cuts.values())) else None
            yield f"{name}: of the links cut, those that the {fold} cut first", "all", percent(share)

    first = {
        (a, b): min((check.ours or math.inf, fold) for fold, check in folds.items())
        for (name, a, b), folds in outcome.separations.items()
        if name == "four-class, B"
    }
    for label, printed in [(2, "373"), (3, "416"), (1, "741"), (4, "741")]:
        last = max(tick for pair, (tick, _) in first.items() if label in pair)
        yield (
            f"four-class: expected tick by which class {label} has parted from all others",
            printed,
            number(last),
        )
    for fold, printed in zip(FOLDS, ("280", "369", "741"), strict=True):
        ticks = [tick for tick, by in first.values() if by == fold]
        what = f"four-class: expected tick of a cut by the {fold}, on average"
        yield what, printed, number(fmean(ticks) if ticks else None)
        if found := runs.get("four-class, B"):
            counts = found.cuts(fold)
            mean = np.average(np.arange(1, found.ticks + 1), weights=counts) if counts.any() else None
            yield (
                f"four-class: recorded tick of a cut by the {fold}, on average",
                f"near {printed}",
                number(mean),
            )

    if found := runs.get("four-class, B"):
        wrong = float(found.means["wrong_links"][1999]) if found.ticks >= 2000 else None
        yield "four-class: wrong links still up at tick 2,000", "none", percent(wrong)
        for depth, printed in [(1, "about 1,000"), (4, "just under 2,000")]:
            what = (
                f"four-class, B: tick from which depth {depth} is on its theoretical line (ours: within 25%)"
            )
            yield what, printed, number(_on_theory_from(found, outcome.scenarios["four-class, B"], depth))

    for name, label, kind, printed in [
        ("two-fold, B", 1, "Gaussian readings", "3"),
        ("three-fold, B", 2, "a sum of four uniforms", "2.7"),
        ("four-class, B", 1, "a sum of two uniforms", "2.4"),
        ("three-fold, B", 1, "a fair coin", "1"),
    ]:
        if name in runs:
            own = runs[name].result.agents.filter(pl.col("class") == str(label))
            yield f"Estimated kurtosis of {kind}", printed, number(own.select(pl.mean("kurtosis")).item())
    for delta, printed in [(0.05, "1.96"), (0.025, "2.24"), (0.01, "2.58"), (0.001, "3.29")]:
        yield f"z of the Gaussian bound at δ = {delta}", printed, number(_constant("gaussian", delta))


def corrections(outcome: Outcome) -> Iterator[Row]:
    if found := outcome.runs.get("two-fold, B"):
        root = pl.col("readings").sqrt()
        sd, kurtosis = found.result.agents.select(
            ((pl.col("sd") / pl.mean("sd").over("class") - 1) * root).std(),
            ((pl.col("kurtosis") - pl.mean("kurtosis")) * root).var(),
        ).row(0)
        yield "Standard error of the sd estimate, for Gaussian readings", "0.71 σ/√t", f"{number(sd, 2)} σ/√t"
        yield "Variance of the kurtosis estimate, for Gaussian readings", "24/t", f"{number(kurtosis)}/t"
    z = outcome.scenarios["three-fold, B"].method.kurtosis_z
    yield f"δ of the kurtosis intervals, whose z is {z}", "0.001", f"{2 * NormalDist().cdf(-z):.2g}"
    constant = _constant("fourth-moment", 0.01) * (3 + 3) ** 0.25
    yield "Constant of the fourth-moment bound, for κ = 3 and δ = 0.01", "8.32", f"{constant:.2f}"
    n = np.array(1000.0)
    ratio = half_width("fourth-moment", 0.01, n) * (3 + 3) ** 0.25 / half_width("laplace", 0.01, n)
    yield "That bound over the Laplace bound, at tick 1,000", "under 1", number(float(ratio))


def _constant(bound: str, delta: float) -> float:
    return float(half_width(bound, delta, np.array(1.0)))


def _on_theory_from(found: Findings, scenario: Scenario, depth: int) -> int | None:
    """The first of the sampled ticks from which this depth's MSE stays near the theory's."""
    table = found.result.details.get("depths", pl.DataFrame())
    if table.is_empty():
        return None
    ticks, errors = table.filter(depth=depth).group_by("tick").agg(pl.mean("mse")).sort("tick")
    theory = pooling.depth_mse(scenario, ticks.to_numpy(), depth)  # NaN on a graph that has none
    since = int(np.flatnonzero(~(errors.to_numpy() <= _NEAR_THEORY * theory)).max(initial=-1)) + 1
    return ticks[since] if since < len(ticks) else None
