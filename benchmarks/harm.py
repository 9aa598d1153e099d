"""Is the default method ever worse than not collaborating? Hard fleets, real readings, and a seeded search.

    python -m benchmarks.harm [FILE]... [--only TABLE]... [--fleets 100] [--seed 0]

Each FILE is a CSV of real readings: a `tick` column and one for each agent, or `agent`, `tick` and a value.
"""

import argparse
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import colme_dist
from benchmarks.tables import Rows, print_table

Keys = dict[str, Any]

ALGORITHMS = ("b-colme", "c-colme")
SIZES = (6, 12, 40, 150, 400)
RAW = ("poisson", "bernoulli", "exponential")
SCALED = ("gaussian", "laplace", "lognormal", "student-t")
NETWORKS: list[Keys] = [{}, {}, {}, {"send_interval": 10}, {"delay": 3}, {"loss": 0.3}]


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


def random_fleet(seed: int, number: int, sizes: tuple[int, ...] = SIZES) -> Keys:
    """Up to four classes, down to one agent each, near enough to each other to be confused."""
    rng = np.random.default_rng([seed, number])

    def pick(options: Any) -> Any:
        return options[rng.integers(len(options))]

    agents, ticks, distribution = pick(sizes), pick([40, 150, 150, 400]), pick(RAW + SCALED)
    odds = np.exp(rng.uniform(-4, 0, rng.integers(1, 5)))
    members = 1 + rng.multinomial(agents - len(odds), odds / odds.sum())
    rate, apart, spread, unequal = (
        np.exp(rng.uniform(-3.5, 0)),
        pick([0.3, 1]),
        pick([0, 0.1, 0.4]),
        pick([0, 0.7]),
    )
    classes = []
    for count in members:
        if distribution in RAW:
            mean = min(rate * np.exp(rng.normal(0, apart)), 0.7 if distribution == "bernoulli" else 100)
            numbers = {"mean": mean, "spread": spread * mean}
        else:
            numbers = {"mean": rng.normal(0, apart), "sd": np.exp(rng.normal(0, unequal)), "spread": spread}
        keys = {"distribution": distribution, "raw": distribution in RAW, "share": int(count) / agents}
        classes.append(keys | {key: float(f"{value:.2g}") for key, value in numbers.items()})

    wild = {
        "faulty": max(0.05, 1 / agents),
        "faulty_from": int(rng.integers(1, ticks)),
        "wild": pick([10, 50, 300]),
    }
    return fleet(
        agents,
        ticks,
        *classes,
        graph={"degree": min(pick([4, 6, 10, 20]), agents - 1)},
        method={"algorithm": pick(["b-colme", *ALGORITHMS])},
        network=pick(NETWORKS),
        faults=pick([{}, {}, {}, wild, {"late": 0.3, "late_until": ticks // 2}]),
    )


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


def search(options: argparse.Namespace) -> Rows:
    """The worst of many noisy figures is too high, so the suspects are measured again on fresh readings."""
    yield ["Agents", "Fleets", "Over 1.05", "The worst, at its worst tick", "That fleet"]
    fleets = [random_fleet(options.seed, number) for number in range(options.fleets)]
    for size in SIZES:
        tried = [each for each in fleets if each["fleet"]["agents"] == size]
        harms = [harm_in(each, 600, options.seed) for each in tried]
        harms = [
            harm_in(each, 4000, options.seed + 1) if harm.worst > 1.05 else harm
            for each, harm in zip(tried, harms, strict=True)
        ]
        if harms:
            worst = int(np.argmax([harm.worst for harm in harms]))
            over, found = sum(harm.worst > 1.05 for harm in harms), harms[worst]
            yield [
                *map(str, (size, len(tried), over)),
                f"{found.worst:.2f} at {found.tick}",
                json.dumps(tried[worst]),
            ]


def main() -> None:
    tables = {table.__name__: table for table in (hard, intervals, files, search)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", action="append", choices=tables)
    parser.add_argument("--fleets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.only or tables:
        print_table(tables[name](options))


if __name__ == "__main__":
    main()
