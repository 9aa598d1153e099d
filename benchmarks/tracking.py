"""Tracking against the best lone moving average: gain, standard errors and recorded readings.

    python -m benchmarks.tracking [FOLDER] [--only TABLE]... [--fleet NAME]... [--set KEY=VALUE]...

FOLDER holds the two public files that docs/early.md names. Without it their rows are left out.
The fleets are made and scored here, so nothing rests on the emulator's own truth.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.signal import lfilter

import colme_dist
from benchmarks.tables import Rows, print_table, seeded_parser
from colme_dist.scenario.load import parse_assignment

Keys = dict[str, Any]
Means = Callable[[np.random.Generator, np.ndarray], np.ndarray]  # of each agent's class, to a row a tick

TICKS = np.arange(1, 2001)[:, None]
CLASSES = np.arange(400) % 4  # of each agent
HALF_LIVES = (*2.0 ** np.arange(-1, 10), np.inf)
LOSSY = {"network.loss": 0.2, "network.delay": 2}


def still(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    return classes + 0.0 * TICKS


def walk(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    return classes + rng.normal(0, 0.02, (len(TICKS), 4)).cumsum(axis=0)[:, classes]


def cycle(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    return classes + np.sin(2 * np.pi * (TICKS / 500 + classes / 4))


def step(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    return classes + 5.0 * (TICKS > 1000) * (classes == 0)


def switch(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    moves = rng.permutation(len(classes)) < len(classes) / 10
    return (classes + 1.0 * moves * (TICKS > 1000)) % 4


def offsets(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    return rng.normal(0, 2, len(classes)) + np.sin(2 * np.pi * TICKS / 500)


def apart(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    return classes + rng.normal(0, 0.02, (len(TICKS), len(classes))).cumsum(axis=0)


def gaussian(rng: np.random.Generator, means: np.ndarray) -> np.ndarray:
    return rng.normal(means, 2)


class Fleet(NamedTuple):
    means: Means
    readings: Callable[[np.random.Generator, np.ndarray], np.ndarray] = gaussian
    degree: int = 20


FLEETS = {means.__name__: Fleet(means) for means in (still, walk, cycle, step, switch, offsets, apart)}


def track(readings: np.ndarray, keys: Keys) -> tuple[np.ndarray, np.ndarray, int]:
    """Every estimate and standard error, and the bytes sent."""
    overrides = {"method.track": True, **keys}
    result = colme_dist.run(data=readings, overrides=overrides, engine="inline", estimates_every=1)
    table = result.estimates
    found = np.full((2, *readings.shape), np.nan)
    ticks, agents = table["tick"].to_numpy() - 1, table["agent"].cast(pl.String).cast(int).to_numpy()
    found[:, ticks, agents] = table.select("estimate", "standard_error").to_numpy().T
    return found[0], found[1], result.info["message_bytes"]


def error(estimates: np.ndarray, truth: np.ndarray) -> float:
    """The mean square, from the second quarter on."""
    return np.nanmean(((estimates - truth) ** 2)[len(truth) // 4 :])


def lone_errors(readings: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Of the exponential moving average with each half-life."""
    errors = []
    for half_life in HALF_LIVES:
        faded = partial(lfilter, [1], [1, -(0.5 ** (1 / half_life))], axis=0)
        with np.errstate(invalid="ignore"):
            errors.append(error(faded(np.nan_to_num(readings)) / faded(np.isfinite(readings)), truth))
    return np.array(errors)


def scores(fleet: Fleet, networks: list[Keys], options: argparse.Namespace) -> list[list[float]]:
    """For each network: the gain, the share of 95% intervals that hold the truth, and the bytes."""
    lone, found = [], []
    for seed in range(options.seed, options.seed + options.realizations):
        rng = np.random.default_rng(seed)
        truth = fleet.means(rng, CLASSES)
        readings = fleet.readings(rng, truth).astype(float)
        lone.append(lone_errors(readings, truth))
        for keys in networks:
            keys = {"seed": seed, "graph.degree": fleet.degree} | keys | dict(options.set)
            estimates, errors, sent = track(readings, keys)
            distances = (np.abs(estimates - truth) - 1.96 * errors)[len(truth) // 4 :]
            found.append([error(estimates, truth), np.mean(distances[np.isfinite(distances)] <= 0), sent])
    best = np.mean(lone, axis=0).min()
    means = np.reshape(found, (options.realizations, -1, 3)).mean(axis=0)
    return [[best / mse, held, sent] for mse, held, sent in means]


def chosen(fleets: dict[str, Fleet], options: argparse.Namespace) -> dict[str, Fleet]:
    return {
        name: each for name, each in fleets.items() if any(part in name for part in options.fleet or [""])
    }


def main_fleets(options: argparse.Namespace) -> dict[str, Fleet]:
    if not options.folder:
        return chosen(FLEETS, options)
    stations = molene(options.folder)
    whole = stations[:, np.isfinite(stations).all(axis=0)]
    return chosen(FLEETS | {"weather": Fleet(lambda rng, classes: whole)}, options)


def molene(folder: Path) -> np.ndarray:
    table = pl.read_csv(folder / "molene_hourly.csv.gz", infer_schema=False, truncate_ragged_lines=True)
    table = table.select("numer_sta", "date", pl.col("t").cast(float, strict=False)).drop_nulls()
    return table.pivot("numer_sta", index="date", values="t").sort("date").drop("date").to_numpy()


def gains(keys: Keys, options: argparse.Namespace) -> Rows:
    yield ["Fleet", "Gain", "95% interval holds"]
    for name, fleet in main_fleets(options).items():
        [(gain, held, _)] = scores(fleet, [keys], options)
        yield [name, f"{gain:.3g}", f"{held:.0%}"]


def thrift(options: argparse.Namespace) -> Rows:
    yield ["Fleet", "Gain", "Thrifty gain", "95% interval holds", "Times fewer bytes"]
    for name, fleet in chosen({name: FLEETS[name] for name in ("cycle", "step", "still")}, options).items():
        (gain, _, sent), (kept, held, few) = scores(fleet, [{}, {"method.thrifty": True}], options)
        yield [name, f"{gain:.3g}", f"{kept:.3g}", f"{held:.0%}", f"{sent / few:.1f}"]


def rewiring(options: argparse.Namespace) -> Rows:
    yield ["Fleet, at degree 6", "Gain", "With rewiring", "95% interval holds"]
    for name, fleet in chosen({name: FLEETS[name] for name in ("switch", "cycle")}, options).items():
        (gain, _, _), (rewired, held, _) = scores(
            fleet._replace(degree=6), [{}, {"method.rewire": True}], options
        )
        yield [name, f"{gain:.3g}", f"{rewired:.3g}", f"{held:.0%}"]


def recorded(options: argparse.Namespace) -> Rows:
    yield ["Readings", "Next-reading error, over that of the best lone average"]
    if options.folder:
        meters = pl.read_csv(options.folder / "swiss_meters.csv.gz", infer_schema_length=None).drop("step")
        for name, readings in (("Molene", molene(options.folder)), ("meters", meters.cast(float).to_numpy())):
            estimates, _, _ = track(readings, dict(options.set))
            ratio = error(estimates[:-1], readings[1:]) / lone_errors(readings[:-1], readings[1:]).min()
            yield [name, f"{ratio:.2f}"]


TABLES: dict[str, Callable[[argparse.Namespace], Rows]] = {
    "gain": partial(gains, {}),
    "lossy": partial(gains, LOSSY),
    "thrift": thrift,
    "rewiring": rewiring,
    "recorded": recorded,
}


def main() -> None:
    parser = seeded_parser(__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", action="append", choices=TABLES)
    parser.add_argument("--fleet", action="append", help="only those whose name holds this")
    parser.add_argument("--realizations", type=int, default=5)
    parser.add_argument("--set", action="append", type=parse_assignment, default=[])
    options = parser.parse_args()
    for name in options.only or TABLES:
        print(f"\n{name}")
        print_table(TABLES[name](options))


if __name__ == "__main__":
    main()
