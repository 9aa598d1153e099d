"""The default method beside the paper's: speed of learning, safety, true links and standard errors.

python -m benchmarks.method [--only TABLE]... [--realizations 10] [--seed 0]
"""

import argparse
from collections.abc import Iterable
from typing import Any, get_args

import polars as pl

import colme_dist
from benchmarks.tables import Rows, print_chosen
from colme_dist.output.findings import Findings
from colme_dist.scenario.fleet import Distribution
from colme_dist.scenario.load import PRESETS, load_scenario

Keys = dict[str, Any]

PAPER = {"rule": "intervals"}
DEFAULT = {"rule": "calibrated", "weighted": True, "shrink": True}
ALGORITHMS = ("b-colme", "c-colme")
PAPERS_FLEETS = ("two-class", "two-fold", "three-fold", "four-class")
CONTINUA = {f"continuum ±{spread}": {"sd": 2, "spread": spread} for spread in (0.05, 1, 5)}
ONE_CLASS = {
    **{name: {"distribution": name} for name in get_args(Distribution)},
    "student-t, df 3": {"distribution": "student-t", "df": 3},
    "lognormal, shape 1": {"distribution": "lognormal", "shape": 1},
    "bernoulli, p 0.02": {"distribution": "bernoulli", "p": 0.02},
    "poisson, rate 0.1": {"distribution": "poisson", "rate": 0.1},
    "rounded to 1 sd": {"mean": 0.3, "resolution": 1},
    "rounded to 4 sd": {"mean": 0.3, "resolution": 4},
    "AR(1), 0.5": {"autocorrelation": 0.5},
    "AR(1), 0.9": {"autocorrelation": 0.9},
}
HARD: dict[str, Keys] = {
    "no weights": {"method.weighted": False},
    "12 agents": {"fleet.agents": 12},
    "a ring of degree 4": {"graph.kind": "ring", "graph.degree": 4},
    "AR(1), 0.9": {"fleet.classes.1.autocorrelation": 0.9, "fleet.classes.2.autocorrelation": 0.9},
    "3% stuck from tick 300": {"faults.faulty": 0.03, "faults.faulty_from": 300},
    "means 5,000 sd apart": {"fleet.classes.2.mean": 10_000},
}


def preset(name: str, method: Keys) -> Keys:
    """A preset with its own folds and reconnection, and these keys."""
    keys = load_scenario(name).model_dump(mode="json", exclude_unset=True)
    return keys | {"method": keys["method"] | method}


def one_class(of: Keys, method: Keys, agents: int = 400) -> Keys:
    return {"fleet": {"agents": agents, "classes": [of]}, "method": method}


def run(scenario: Keys, options: argparse.Namespace) -> Findings:
    repeats = {"seed": options.seed, "realizations": options.realizations}
    return Findings(colme_dist.run(scenario | repeats, engine="inline"))


def coverage(found: Findings) -> float:
    """How often the 95% interval holds the truth."""
    miss = (pl.col("estimate") - pl.col("true_mean")).abs()
    return float(found.result.agents.select((miss <= 1.96 * pl.col("standard_error")).mean()).item())


def scores(found: Findings) -> list[str]:
    tick, final = found.twenty_fold_tick or "never", found.means["mse"][-1]
    return [str(tick), f"{found.worst_over_local:.3f}", f"{final:.2e}", f"{coverage(found):.1%}"]


def paired(paper: list[str], default: list[str]) -> list[str]:
    return [f"{theirs} → {ours}" for theirs, ours in zip(paper, default, strict=True)]


def fleets(names: Iterable[str], options: argparse.Namespace) -> Rows:
    yield ["Fleet", "Algorithm", "20× tick", "Worst MSE over local", "Final MSE", "95% interval holds"]
    for name in names:
        for algorithm in ALGORITHMS:
            methods = (method | {"algorithm": algorithm} for method in (PAPER, DEFAULT))
            both = (preset(name, m) if name in PRESETS else one_class(CONTINUA[name], m) for m in methods)
            yield [name, algorithm, *paired(*(scores(run(each, options)) for each in both))]


def presets(options: argparse.Namespace) -> Rows:
    return fleets(PAPERS_FLEETS, options)


def continua(options: argparse.Namespace) -> Rows:
    return fleets(CONTINUA, options)


def hard(options: argparse.Namespace) -> Rows:
    yield ["two-class, with", "Algorithm", "20× tick", "Worst", "Final MSE", "95% interval holds"]
    for name, overrides in HARD.items():
        for algorithm in ALGORITHMS:
            scenario = load_scenario(preset("two-class", DEFAULT | {"algorithm": algorithm}), overrides)
            yield [name, algorithm, *scores(run(scenario.model_dump(exclude_unset=True), options))]


def links(options: argparse.Namespace) -> Rows:
    yield ["One class", "Links ever cut"]
    for name, of in ONE_CLASS.items():
        # Links are judged alike at any depth.
        both = (run(one_class(of, method | {"depth": 1}, 200), options) for method in (PAPER, DEFAULT))
        yield [name, *paired(*([f"{found.score('lost_links'):.2%}"] for found in both))]


if __name__ == "__main__":
    print("A cell with an arrow has the paper's method, and then the default.")
    print_chosen(__doc__, [presets, continua, hard, links], realizations=10)
