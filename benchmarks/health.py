"""How many odd sensors the checks find, how many sound ones they accuse, and what they cost.

python -m benchmarks.health [--only found|accused|cost] [--realizations 10] [--seed 0]
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import colme_dist
from benchmarks.tables import Rows, print_chosen
from colme_dist.health.inspector import Inspector
from colme_dist.health.verdicts import SILENT, WORDS
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world

Classes = list[dict[str, Any]]
HEALTHY: dict[str, Callable[[int], Classes]] = {
    "Many classes": lambda agents: [{"mean": k, "sd": 1 + k % 3} for k in range(min(agents // 4, 100))],
    "A continuum": lambda _: [{"offset_sd": 3}],
    "Counts": lambda _: [{"distribution": "poisson", "raw": True, "mean": each} for each in (0.01, 0.5, 8)],
    "Heavy tails": lambda _: [
        {"distribution": "lognormal", "shape": 1.5},
        {"distribution": "student-t", "df": 2.5},
    ],
    "Coarse readings": lambda _: [{"sd": 0.15, "resolution": 1, "spread": 2}],
    "Correlated readings": lambda _: [{"autocorrelation": 0.95}],
    "Classes that wander": lambda _: [{"mean": k, "walk": 0.05} for k in range(3)],
    "Agents that wander": lambda _: [{"own_walk": 0.05}],
    "Cycles": lambda _: [
        {"cycle": {"amplitude": 3, "period": 300 + 100 * k, "phase": k / 3}} for k in range(3)
    ],
    "A class that steps": lambda _: [{"steps": [{"tick": 600, "by": 3}], "share": 0.25}, {"mean": 2}],
}
FAULTS = {"stuck": "stuck", "offset": "offset", "drift": "drifting", "noisy": "noisy"}


def words_of(scenario: Any, overrides: dict[str, Any], realizations: int) -> tuple[np.ndarray, np.ndarray]:
    """Those for the faulty agents, and for the others."""
    world = make_world(load_scenario(scenario, overrides))
    words = np.concatenate([Inspector(world, k).columns(world.ticks)["health"] for k in range(realizations)])
    faulty = np.concatenate([world.population(k).faulty for k in range(realizations)])
    return words[faulty], words[~faulty]


def accused_in(name: str, agents: int, realizations: int, seed: int = 0) -> float:
    scenario = {"ticks": 1000, "seed": seed, "fleet": {"agents": agents, "classes": HEALTHY[name](agents)}}
    return float(np.mean(words_of(scenario, {}, realizations)[1] >= SILENT))


def accused(options: argparse.Namespace) -> Rows:
    yield ["Healthy fleet", "12 agents", "40", "1,000"]
    for name in HEALTHY:
        shares = (
            accused_in(name, n, options.realizations * (1 + 200 // n), options.seed) for n in (12, 40, 1000)
        )
        yield [name, *(f"{each:.2%}" for each in shares)]


def found(options: argparse.Namespace) -> Rows:
    yield ["Fleet", "Fault", "Found", "With the right word", "Others accused"]
    for preset in ("four-class", "moving"):
        for fault, word in FAULTS.items():
            faults = {"faulty": 0.05, "faulty_from": 500, "fault": fault, "offset": 3, "missed": 0.3}
            keys = {"faults": faults, "ticks": 1000, "seed": options.seed}
            faulty, others = words_of(preset, keys, options.realizations)
            shares = faulty >= SILENT, faulty == WORDS.index(word), others >= SILENT
            yield [preset, fault, *(f"{each.mean():.1%}" for each in shares)]


def cost(options: argparse.Namespace) -> Rows:
    yield ["Agents", "Ticks", "Means", "The checks' time over the rest"]
    for agents, ticks in [(1000, 10), (1000, 200), (1000, 2500), (100_000, 200), (100_000, 1000)]:
        for walk in (0, 0.1):
            classes = [{"mean": k, "walk": walk} for k in range(4)]
            scenario = {
                "ticks": ticks,
                "fleet": {"agents": agents, "classes": classes},
                "faults": {"missed": 0.01},
            }
            began = time.perf_counter()
            colme_dist.run(scenario, engine="inline")
            middle = time.perf_counter()
            Inspector(make_world(load_scenario(scenario)), 0).columns(ticks)
            checks = time.perf_counter() - middle
            if ticks > 10:  # the first two load the kernels
                share = checks / (middle - began - checks)
                yield [f"{agents:,}", f"{ticks:,}", "Move" if walk else "Still", f"{share:.0%}"]


if __name__ == "__main__":
    print_chosen(__doc__, [found, accused, cost], realizations=10)
