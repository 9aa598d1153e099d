"""What rewiring gains, and whether it is safe.

    python -m benchmarks.rewiring [FOLDER] [--only classes|continua|recorded]... [--realizations 10]

FOLDER holds gamma_all_channels.csv.gz, which docs/rewiring.md names. Without it that row is left out.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import colme_dist
from benchmarks.tables import seeded_parser

TARGETS = {(4, 6): 70, (4, 10): 150, (20, 10): 30}  # by classes and degree


def run(classes: int, degree: int, spread: float = 0, rewire: bool = True, **keys: Any) -> colme_dist.Result:
    scenario = {
        "ticks": 2000,
        "fleet": {"classes": [{"mean": mean, "sd": 2, "spread": spread} for mean in range(classes)]},
        "graph": {"degree": degree},
        "method": {"rewire": rewire},
    }
    return colme_dist.run(scenario, overrides=keys, engine="inline")


def described(result: colme_dist.Result) -> str:
    ticks = result.ticks.group_by("tick").mean().sort("tick")
    ratio, alone = ticks["mse"] / ticks["mse_local"], ticks["agents_alone"][-1]
    found = f"gain {1 / ratio[-1]:6.1f}, worst MSE over local {ratio.max():.3f}, {alone:.1f} alone"
    if not ticks["links_made"].sum():
        return found
    # What is sent beyond one message for each end of a link that is up.
    extra = (ticks["messages"] - 2 * ticks["links"]).clip(0) / result.info["agents"]
    return f"{found}, extra messages an agent and tick {extra.max():.2f} falling to {extra[-100:].mean():.4f}"


def classes(given: argparse.Namespace) -> Iterator[str]:
    same = {"realizations": given.realizations, "seed": given.seed}
    for (count, degree), target in TARGETS.items():
        yield f"{count} classes at degree {degree} (a gain of at least {target}, and half of it with loss)"
        yield f"  fixed links: {described(run(count, degree, rewire=False, **same))}"
        yield f"  rewiring:    {described(run(count, degree, **same))}"
        yield f"  20% loss:    {described(run(count, degree, network={'loss': 0.2}, **same))}"


def continua(given: argparse.Namespace) -> Iterator[str]:
    for spread in (0.05, 0.3, 1, 5):
        result = run(1, 10, spread, realizations=given.realizations, seed=given.seed)
        yield f"means uniform over ±{spread}: {described(result)}"


def recorded(given: argparse.Namespace) -> Iterator[str]:
    """Estimates at ticks within the first half of the record, against the means of the second half."""
    if given.folder is None:
        return
    readings = pl.read_csv(given.folder / "gamma_all_channels.csv.gz").drop("tick").to_numpy().astype(float)
    later = readings[len(readings) // 2 :].mean(axis=0)
    for ticks in (50, 150):
        for rewire in (False, True):
            scenario = {"ticks": ticks, "seed": given.seed, "method": {"rewire": rewire}}
            agents = colme_dist.run(scenario, data=readings, engine="inline").agents
            alone, together = (
                np.mean((agents[name].to_numpy() - later) ** 2) for name in ("local_mean", "estimate")
            )
            links = "rewiring" if rewire else "fixed links"
            yield f"gamma_all_channels at tick {ticks}, {links}: gain {alone / together:.2f}"


def main() -> None:
    parts = {"classes": classes, "continua": continua, "recorded": recorded}
    parser = seeded_parser(__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--realizations", type=int, default=10)
    given = parser.parse_args()
    for name in given.only or parts:
        for line in parts[name](given):
            print(line, flush=True)


if __name__ == "__main__":
    main()
