"""Is the default method ever worse than not collaborating? Hard fleets, and real readings.

    python -m benchmarks.harm [FILE]... [--only TABLE]... [--seed 0]

Each FILE is a CSV of real readings: a `tick` column and one for each agent, or `agent`, `tick` and a value.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import colme_dist
from benchmarks.tables import Rows, print_table

Keys = dict[str, Any]

ALGORITHMS = ("b-colme", "c-colme")


def fleet(agents: int, ticks: int, *classes: Keys, **tables: Keys) -> Keys:
    return {"ticks": ticks, "fleet": {"agents": agents, "classes": list(classes)}, **tables}


def few_high(distribution: str, high: float, low: float, spread: float, ticks: int = 150) -> Keys:
    """One agent in twenty has a higher mean, and so a higher variance."""
    raw = {"distribution": distribution, "raw": True}
    return fleet(1000, ticks, raw | {"mean": high, "share": 0.05}, raw | {"mean": low, "spread": spread})


TWO = ({"mean": 0.1, "sd": 2}, {"mean": 0.9, "sd": 2})
CLOSE = {"sd": 2, "spread": 0.3}
FEW_HIGH = {
    "low counts": few_high("poisson", 0.45, 0.085, 0.035),
    "0/1 readings": few_high("bernoulli", 0.45, 0.085, 0.035),
    "waiting times": few_high("exponential", 2, 1, 0.1),
}
HARD = FEW_HIGH | {
    "2 wild readings, 6 agents": fleet(6, 200, {}, faults={"faulty": 0.34, "faulty_from": 100, "wild": 80}),
    "wild readings in 3% of agents": fleet(
        300, 200, {}, faults={"faulty": 0.03, "faulty_from": 50, "wild": 3000}
    ),
    "two classes, a message every 10 ticks": fleet(200, 600, *TWO, network={"send_interval": 10}),
    "two classes, a message every 50 ticks": fleet(200, 1000, *TWO, network={"send_interval": 50}),
    "close means, a message every 50 ticks": fleet(200, 600, CLOSE, network={"send_interval": 50}),
    "two classes, 5 ticks of delay": fleet(200, 600, *TWO, network={"delay": 5}),
    "two classes, 30% join until tick 900": fleet(200, 1000, *TWO, faults={"late": 0.3, "late_until": 900}),
}


class Harm(NamedTuple):
    worst: float  # the MSE over that of the local means, at its worst tick
    tick: int
    gain: float  # at the last tick
    agents: pl.DataFrame


def harm_in(scenario: Keys, samples: int, seed: int = 0) -> Harm:
    """Over enough realizations for about so many agents in all."""
    realizations = max(2, samples // max(scenario["fleet"]["agents"], 40))
    result = colme_dist.run(scenario | {"seed": seed, "realizations": realizations}, engine="inline")
    means = result.ticks.group_by("tick").mean().sort("tick")
    ratios = (means["mse"] / means["mse_local"]).to_numpy()
    return Harm(np.nanmax(ratios), int(np.nanargmax(ratios)) + 1, 1 / ratios[-1], result.agents)


def high_coverage(agents: pl.DataFrame) -> float:
    """How often the 95% interval holds the truth, for the agents with the highest mean."""
    high = agents.filter(pl.col("true_mean") == pl.col("true_mean").max())
    return float(((high["estimate"] - high["true_mean"]).abs() <= 1.96 * high["standard_error"]).mean())


def hard(options: argparse.Namespace) -> Rows:
    yield ["Fleet", "Worst MSE over local, B-colME", "C-colME", "Final gain, B-colME", "C-colME"]
    for name, scenario in HARD.items():
        both = [
            harm_in(scenario | {"method": {"algorithm": each}}, 2000, options.seed) for each in ALGORITHMS
        ]
        yield [name, *(f"{each.worst:.2f}" for each in both), *(f"{each.gain:.1f}" for each in both)]


def intervals(options: argparse.Namespace) -> Rows:
    ticks = (20, 35, 50, 75, 150)
    yield ["The high agents' intervals hold", *(f"Tick {tick}" for tick in ticks)]
    for name, scenario in FEW_HIGH.items():
        runs = (harm_in(scenario | {"ticks": tick}, 10_000, options.seed) for tick in ticks)
        yield [name, *(f"{high_coverage(each.agents):.0%}" for each in runs)]


def files(options: argparse.Namespace) -> Rows:
    """The truth is each agent's mean over the second half of its record."""
    yield ["File", "Gain at tick 50, B-colME", "C-colME"]
    for path in options.files:
        table = pl.read_csv(path, infer_schema_length=None)
        table = table.pivot("agent", index="tick") if "agent" in table.columns else table
        records = [column.drop_nulls().to_numpy() for column in table.sort("tick").drop("tick")]
        truth = np.tile([record[len(record) // 2 :].mean() for record in records], 10)
        readings, gains = np.array([record[:50] for record in records], float).T, []
        for algorithm in ALGORITHMS:
            scenario = {"seed": options.seed, "realizations": 10, "method": {"algorithm": algorithm}}
            agents = colme_dist.run(scenario, data=readings, engine="inline").agents
            alone, together = (
                np.mean((agents[each].to_numpy() - truth) ** 2) for each in ("local_mean", "estimate")
            )
            gains.append(f"{alone / together:.2f}")
        yield [path.name, *gains]


def main() -> None:
    tables = {table.__name__: table for table in (hard, intervals, files)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", action="append", choices=tables)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.only or tables:
        print_table(tables[name](options))


if __name__ == "__main__":
    main()
