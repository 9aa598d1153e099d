"""Features that work alone must work together: combinations that once failed, each against its target.

    python -m benchmarks.promises [--only WORD]... [--seed 0] [--set KEY=VALUE]...

A gain is the MSE alone over that of the estimates. On the fleets of benchmarks/tracking.py, "alone" is
the best lone moving average; in any other tracking run, it is a lone tracker.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import colme_dist
from benchmarks import tracking
from benchmarks.tables import Rows, print_table, seeded_parser
from colme_dist.scenario.load import parse_assignment

Keys = dict[str, Any]

ALGORITHMS = ("b-colme", "c-colme")
TWO = ({"mean": 0.1, "sd": 2}, {"mean": 0.9, "sd": 2})
TRACK, THRIFTY = {"method.track": True}, {"method.thrifty": True}
NETWORKS = {"a perfect network": {}, "20% loss and 2 ticks of delay": tracking.LOSSY}


class Check(NamedTuple):
    what: str
    figure: float
    least: float = -np.inf
    most: float = np.inf

    @property
    def met(self) -> bool:
        return bool(self.least <= self.figure <= self.most)

    @property
    def target(self) -> str:
        return f"≥ {self.least:.3g}" if self.least > -np.inf else f"≤ {self.most:.3g}"


Checks = Iterator[Check]


class Trial(NamedTuple):
    """What all runs share."""

    seed: int = 0
    keys: tuple[tuple[str, Any], ...] = ()
    effort: float = 1  # a test can ask for a share of the realizations

    def count(self, realizations: int) -> int:
        return max(1, round(self.effort * realizations))

    def generators(self, realizations: int) -> list[np.random.Generator]:
        return np.random.default_rng(self.seed).spawn(self.count(realizations))

    def run(self, scenario: Keys, keys: Keys, realizations: int = 1, **options: Any) -> colme_dist.Result:
        overrides = {"seed": self.seed, "realizations": self.count(realizations)} | keys | dict(self.keys)
        return colme_dist.run(scenario, overrides=overrides, engine="inline", **options)

    def on(self, readings: np.ndarray, keys: Keys, rng: np.random.Generator, every: int) -> pl.DataFrame:
        """The estimates at every so many ticks, on a fresh graph."""
        keys = keys | {"seed": int(rng.integers(2**31))}
        return self.run({}, keys, data=readings, estimates_every=every).estimates

    def tracked(self, moving: tracking.Fleet, variants: list[Keys], realizations: int) -> list[list[float]]:
        first = 100 * self.seed  # each realization takes the next seed, and trials must share none
        options = argparse.Namespace(seed=first, set=self.keys, realizations=self.count(realizations))
        return tracking.scores(moving, variants, options)


def fleet(agents: int, ticks: int, *classes: Keys, **tables: Keys) -> Keys:
    return {"ticks": ticks, "fleet": {"agents": agents, "classes": list(classes)}, **tables}


def gain(ticks: pl.DataFrame) -> float:
    return ticks["mse_local"].sum() / ticks["mse"].sum()


def held(agents: pl.DataFrame) -> float:
    """The share of `estimate` ± 1.96 `standard_error` that hold the truth."""
    miss = (agents["estimate"] - agents["true_mean"]).abs()
    return float((miss <= 1.96 * agents["standard_error"]).fill_null(False).mean())


def bounded(agents: pl.DataFrame) -> float:
    """The share of `low` to `high` that hold the truth."""
    return float(agents["true_mean"].is_between(agents["low"], agents["high"]).fill_null(False).mean())


def thrift(trial: Trial) -> Checks:
    """`still`, tracking and thrifty"""
    for name, keys in NETWORKS.items():
        (plain, _, sent), (kept, _, few) = trial.tracked(tracking.FLEETS["still"], [keys, keys | THRIFTY], 2)
        yield Check(f"gain on {name}, of {plain:.3g} without thrift", kept, least=plain / 2)
        yield Check(f"times fewer bytes on {name}", sent / few, least=5)


def gains_by_age(ticks: pl.DataFrame) -> np.ndarray:
    spans = (pl.col("tick").is_between(start + 1, start + 2000) for start in (1000, 4000, 7000, 10_000))
    return np.array([gain(ticks.filter(span)) for span in spans])


def age(trial: Trial) -> Checks:
    """Two classes of 50, tracking and thrifty"""
    for name, keys in NETWORKS.items():
        # With or without thrift the gain comes and goes, as noise passes for a slow move now and then.
        plain, kept = (
            gains_by_age(trial.run(fleet(100, 12_000, *TWO), TRACK | keys | each, 2).ticks)
            for each in ({}, THRIFTY)
        )
        ages = ", ".join(f"{each:.3g}" for each in kept)
        yield Check(f"least gain at four ages on {name} ({ages})", kept.min(), least=2)
        yield Check("its least share of the gain without thrift", (kept / plain).min(), least=0.5)


def bursts(trial: Trial) -> Checks:
    """Two classes of 6, tracking and thrifty, for 150,000 ticks"""
    ticks = trial.run(fleet(12, 150_000, *TWO, graph={"degree": 6}), TRACK | THRIFTY).ticks
    sent = ticks["messages"].to_numpy().reshape(-1, 20).sum(axis=1)
    young, old = sent[500:3000].max(), sent[3000:].max()
    yield Check(
        "messages in the busiest 20 ticks after tick 60,000, over those before", old / young, most=1.5
    )


def sparse(trial: Trial) -> Checks:
    """150 agents track a cycle, and miss 95% of their readings"""
    scenario = fleet(150, 2000, {"cycle": {"period": 300, "amplitude": 2}}, faults={"missed": 0.95})
    agents = trial.run(scenario, TRACK, 6).agents
    yield Check("final `standard_error` intervals that hold", held(agents), least=0.85)
    yield Check("final `low` to `high` that hold", bounded(agents), least=0.85)


def rates(trial: Trial) -> Checks:
    """20 trackers read at every tick, 0.4 sd from 180 that read at 4% of them"""
    fast, found = np.arange(200) < 20, []
    for rng in trial.generators(12):
        missed = ~fast & (rng.random((1000, 200)) > 0.04)
        found.append(
            trial.on(np.where(missed, np.nan, rng.normal(0.4 * fast, 1, missed.shape)), TRACK, rng, 100)
        )
    rows = pl.concat(found).filter(pl.col("agent").cast(int) < 20).with_columns(true_mean=0.4)
    for name, share in (("`standard_error` intervals", held), ("`low` to `high`", bounded)):
        by_tick = [share(each) for each in rows.partition_by("tick")]
        yield Check(f"the 20's {name} that hold, at the worst 100th tick", min(by_tick), least=0.85)


def rare(trial: Trial) -> Checks:
    """3 of 300 agents are 0.3 sd off, at tick 100"""
    agents = trial.run(fleet(300, 100, {"mean": 0.3, "share": 0.01}, {}), {}, 200).agents
    off = agents.filter(pl.col("true_mean") > 0)
    yield Check(
        f"their `low` to `high` that hold (`standard_error`: {held(off):.2f})", bounded(off), least=0.93
    )


class Star(NamedTuple):
    hub: float  # its mean
    spread: float = 0  # the sd of the spokes' means
    agents: int = 50


STARS = {
    "the hub 0.3 sd off": Star(0.3),
    "the hub 0.3 sd off, of 8 agents": Star(0.3, agents=8),
    "the hub 1 sd off": Star(1),
    "the spokes spread by 0.15 sd": Star(0.15, spread=0.15),
}


def star_harm(trial: Trial, star: Star, keys: Keys, ticks: int = 400) -> float:
    """The fleet's MSE over that alone, at its worst tick."""
    errors = np.zeros((2, ticks))
    with tempfile.TemporaryDirectory() as folder:
        edges = Path(folder, "star.csv")
        edges.write_text("a,b\n" + "".join(f"0,{spoke}\n" for spoke in range(1, star.agents)))
        for rng in trial.generators(30):
            truth = np.r_[star.hub, rng.normal(0, star.spread, star.agents - 1)]
            readings = rng.normal(truth, 1, (ticks, star.agents))
            estimates = trial.on(readings, keys | {"graph.path": edges}, rng, 1)["estimate"].to_numpy()
            alone = readings.cumsum(axis=0) / np.arange(1, ticks + 1)[:, None]
            errors += np.square([estimates.reshape(ticks, -1) - truth, alone - truth]).sum(axis=2)
    return (errors[0] / errors[1]).max()


def star(trial: Trial) -> Checks:
    """A star whose spokes are unlike the hub"""
    for name, each in STARS.items():
        for algorithm in ALGORITHMS:
            worst = star_harm(trial, each, {"method.algorithm": algorithm})
            yield Check(f"worst MSE over that alone, {algorithm}, {name}", worst, most=1.1)


def wild_gain(trial: Trial, algorithm: str, size: float, tick: int, joins: int, ticks: int = 1500) -> float:
    """The others' final gain, when one agent's reading at `tick` is so much off. The harm can come late."""
    errors = np.zeros(2)
    for rng in trial.generators(6):
        readings = rng.normal(0, 1, (ticks, 100))
        readings[: joins - 1, 0] = np.nan
        readings[tick - 1, 0] += size
        estimates = trial.on(readings, {"method.algorithm": algorithm}, rng, ticks)["estimate"].to_numpy()
        errors += np.square([readings.mean(axis=0)[1:], estimates[1:]]).sum(axis=1)
    return errors[0] / errors[1]


def wild(trial: Trial) -> Checks:
    """One wild reading in a class of 100"""
    for algorithm, size in (("c-colme", 65_535), ("b-colme", 1e20)):
        for name, tick, joins in (("at tick 3", 3, 1), ("a newcomer's first, at tick 100", 100, 100)):
            clean, spoilt = (wild_gain(trial, algorithm, each, tick, joins) for each in (0, size))
            yield Check(f"final gain, {algorithm}, {size:g} {name} (clean: {clean:.3g})", spoilt, clean / 2)


def walk(trial: Trial) -> Checks:
    """`walk`, with Laplace noise"""
    laplace = tracking.Fleet(tracking.walk, lambda rng, means: rng.laplace(means, np.sqrt(2)))  # sd 2
    [(found, _, _)] = trial.tracked(laplace, [{}], 10)  # the gain over five varies from 3.5 to 4.7
    yield Check("tracking gain", found, least=4)


def pressure(trial: Trial) -> Checks:
    """Thrifty, Laplace classes (101300, 40), (101320, 40) and (101300, 70)"""
    pairs = ((101_300, 40), (101_320, 40), (101_300, 70))
    scenario = fleet(150, 1000, *({"distribution": "laplace", "mean": mean, "sd": sd} for mean, sd in pairs))
    for algorithm in ALGORITHMS:
        runs = (trial.run(scenario, {"method.algorithm": algorithm} | keys, 20) for keys in ({}, THRIFTY))
        # A class shares its error, so one tick would be three numbers' luck.
        plain, thrifty = (each.ticks.filter(pl.col("tick") > 800)["mse"].sum() for each in runs)
        yield Check(f"MSE in the last fifth over the plain run's, {algorithm}", thrifty / plain, most=1.5)


PROMISES: dict[str, Callable[[Trial], Checks]] = {
    each.__name__: each for each in (thrift, age, bursts, sparse, rates, rare, star, wild, walk, pressure)
}


def table(names: list[str], trial: Trial) -> Rows:
    yield ["Name", "Scenario", "Measured", "Figure", "Target", "Met"]
    for name in names:
        for check in PROMISES[name](trial):
            verdict = "yes" if check.met else "**no**"
            yield [
                name,
                str(PROMISES[name].__doc__),
                check.what,
                f"{check.figure:.3g}",
                check.target,
                verdict,
            ]


def main() -> None:
    parser = seeded_parser(__doc__)
    parser.add_argument("--only", action="append", choices=PROMISES)
    parser.add_argument("--set", action="append", type=parse_assignment, default=[])
    options = parser.parse_args()
    print_table(table(options.only or list(PROMISES), Trial(options.seed, tuple(options.set))))


if __name__ == "__main__":
    main()
