"""What liars do to the gain, with `--robust` and without.

    python -m benchmarks.liars [--only shares|combinations]... [--realizations 3] [--seed 0]

Classes have means 0, 1, … and sd 2, at degree 20. A gain is the honest agents', over the run's last fifth.
`shares`: 1,000 agents for 2,000 ticks. `combinations`: 300 agents for 500 ticks.
"""

import argparse
from typing import Any

import polars as pl

import colme_dist
from benchmarks.tables import Rows, print_chosen

Keys = dict[str, Any]

LIES = ("shift", "crude", "subtle", "garbage")
LOSSY = {"network.loss": 0.2, "network.delay": 2}
COMBINATIONS: dict[str, Keys] = {
    "The default": {},
    "The paper's rule": {"method.rule": "intervals"},
    "20% loss, 2 ticks of delay": LOSSY,
    "80% of readings missed": {"faults.missed": 0.8, "ticks": 1500},
    "Rewiring": {"method.rewire": True},
    "Thrift, by broadcast": {"method.thrifty": True, "network.broadcast": True},
    "Thrift, for 5,000 ticks": {"method.thrifty": True, "ticks": 5000, "fleet.agents": 100},
    "Two quantities": {"fleet.classes.2.mean": [1, 0]},
    "Tracking a walk": {"method.track": True, "fleet.classes.1.walk": 0.02, "fleet.classes.2.mean": 5},
    "Tracking, thrift and loss": {"method.track": True, "method.thrifty": True} | LOSSY,
}


def run(keys: Keys, classes: int = 2, agents: int = 300, ticks: int = 500) -> colme_dist.Result:
    fleet = {"agents": agents, "classes": [{"mean": mean, "sd": 2} for mean in range(classes)]}
    return colme_dist.run({"ticks": ticks, "fleet": fleet}, overrides=keys, engine="inline")


def gain(result: colme_dist.Result) -> float:
    late = result.ticks.filter(pl.col("tick") > 0.8 * result.info["ticks"])
    return late["mse_local"].sum() / late["mse"].sum()


def held(result: colme_dist.Result) -> float:
    """The share of honest agents for which `low` to `high` holds."""
    return (
        result.agents.filter(~pl.col("faulty"))
        .select(pl.col("true_mean").is_between("low", "high").mean())
        .item()
    )


def lying(lie: str, share: float, robust: bool = True) -> Keys:
    return {"faults.lie": lie, "faults.faulty": share, "method.robust": robust}


def common(options: argparse.Namespace) -> Keys:
    return {"realizations": options.realizations, "seed": options.seed}


def shares(options: argparse.Namespace) -> Rows:
    yield ["Classes", "Lie", "Liars", "Plain", "Robust", "Cut off", "Honest links cut", "Low to high holds"]
    for classes, lies, tried in [(2, LIES, (0.05, 0.2)), (4, ["subtle"], (0.05, 0.1))]:
        for lie, share in [("shift", 0), *((lie, share) for lie in lies for share in tried)]:
            plain, robust = (
                run(common(options) | lying(lie, share, each), classes, 1000, 2000) for each in (False, True)
            )
            cut_off = f"{(robust.agents['believed_by'] == 0).mean():.0%}" if share else ""
            cells = f"{gain(plain):.3g}", f"{gain(robust):.3g}", cut_off
            lost = f"{robust.ticks['honest_links_cut'].sum() / options.realizations:.1f}"
            yield [
                str(classes),
                lie if share else "none",
                f"{share:.0%}",
                *cells,
                lost,
                f"{min(held(plain), held(robust)):.0%}",
            ]


def combinations(options: argparse.Namespace) -> Rows:
    yield ["Settings", "Plain", "Robust", "5% crude: plain", "Robust", "5% subtle: plain", "Robust"]
    for name, keys in COMBINATIONS.items():
        cases = [
            lying(lie, share, each)
            for lie, share in [("shift", 0), ("crude", 0.05), ("subtle", 0.05)]
            for each in (False, True)
        ]
        yield [name, *(f"{gain(run(common(options) | each | keys)):.3g}" for each in cases)]


if __name__ == "__main__":
    print_chosen(__doc__, [shares, combinations], realizations=3)
