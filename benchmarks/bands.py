"""How often the band round an MSE holds its expectation: over the ticks called 95%, and at the worst one.

Each fleet is run for many realizations, whose mean is the expectation. Bands are made from draws of a few.
"""

import argparse

import numpy as np

import colme_dist
from benchmarks.tables import Rows, print_chosen
from colme_dist.output.findings import Findings
from colme_dist.report.bands import interval_of_mean, rough_until
from colme_dist.report.curves import drawn_ticks, scores_at

TICKS, DRAWS, COUNTS = 240, 2000, (3, 5, 10, 20)
TWO = {"fleet.agents": 8, "graph.degree": 5, "fleet.classes": [{"mean": 0}, {"mean": 1.5}]}
PAPERS = {"method": {"rule": "intervals", "folds": ["mean"]}}
FLEETS = {
    "4 agents of one class": {"fleet.agents": 4, "graph.degree": 3, "fleet.classes": [{"mean": 0}]},
    "8 agents of two classes": TWO,
    "The paper's rule": TWO | PAPERS,
    "Lognormal readings": TWO | {"fleet.classes": [{"distribution": "lognormal", "shape": 0.8}]},
    "Thrift, 30% loss": TWO | {"method.thrifty": True, "network.loss": 0.3},
    "Rewiring": TWO | {"method.rewire": True, "graph.degree": 2},
    "Tracking": TWO | {"method.track": True, "fleet.classes": [{"walk": 0.02}, {"mean": 3, "walk": 0.02}]},
}


def holding(found: Findings, count: int, seed: int) -> str:
    ticks = drawn_ticks(TICKS, 120)
    errors = scores_at(found, "mse", ticks)
    draws = np.random.default_rng(seed).integers(found.realizations, size=(DRAWS, count))
    low, high = interval_of_mean(errors[:, draws].reshape(-1, count)).reshape(2, len(ticks), DRAWS)
    expected = errors.mean(axis=1, keepdims=True)
    called = ticks[:, None] > rough_until(found)[draws].max(axis=1)
    held = (low <= expected) & (expected <= high) & called
    often = called.mean(axis=1) > 0.25  # enough draws for a share
    worst = (held[often].sum(axis=1) / called[often].sum(axis=1)).min()
    return f"{held.sum() / called.sum():.0%}, {worst:.0%}"


def bands(options: argparse.Namespace) -> Rows:
    yield ["Fleet", *(f"{count} realizations" for count in COUNTS)]
    for name, keys in FLEETS.items():
        size = {"ticks": TICKS, "realizations": options.realizations, "seed": options.seed}
        found = Findings(colme_dist.run({}, overrides=keys | size, engine="inline"))
        yield [name, *(holding(found, count, options.seed) for count in COUNTS)]


if __name__ == "__main__":
    print_chosen(__doc__, [bands], 400)
