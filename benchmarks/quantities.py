"""Several quantities in one run: what they gain, and what they cost.

    python -m benchmarks.quantities [--only gain|cost]... [--realizations 5] [--seed 0]

`gain`: 1,000 agents in four classes, with means (0, 0), (0.1, 2), (0.2, 4) and (0.3, 6) and sd 2.
`cost`: 2,000 agents in one class, so that every link stays up. Each figure is over that for one quantity.
"""

import argparse
from statistics import median
from typing import Any

import numpy as np
import polars as pl

import colme_dist
from benchmarks.measuring import measure
from benchmarks.tables import Rows, print_chosen
from colme_dist.output.findings import Findings, findings_of

Keys = dict[str, Any]

FOUR_CLASSES = [{"mean": [0.1 * n, 2 * n], "sd": 2} for n in range(4)]
LOSSY = {"network.loss": 0.2, "network.delay": 2}
SETTINGS: dict[str, Keys] = {
    "The default": {},
    "The paper's rule": {"method.rule": "intervals"},
    "C-colME": {"method.algorithm": "c-colme"},
    "20% loss, 2 ticks of delay": LOSSY,
    "Half the readings missed": {"faults.missed": 0.5},
    "Rewiring": {"method.rewire": True},
    "Thrift": {"method.thrifty": True},
    "Tracking": {"method.track": True},
    "Tracking, rewiring, thrift and loss": {
        "method.track": True,
        "method.rewire": True,
        "method.thrifty": True,
    }
    | LOSSY,
}


def run(keys: Keys, options: argparse.Namespace) -> colme_dist.Result:
    scenario = {"ticks": 500, "seed": options.seed, "realizations": options.realizations}
    fleet = {"agents": 1000, "classes": FOUR_CLASSES}
    return colme_dist.run(scenario | {"fleet": fleet}, overrides=keys, engine="inline")


def worse_off(found: Findings) -> float:
    """The share of agents whose error is over twice the root of the MSE alone. Alone, that is 5%."""
    error = (pl.col("estimate") - pl.col("true_mean")) ** 2
    return found.result.agents.select((error > 4 * found.score("mse_local")).mean()).item()


def gain(options: argparse.Namespace) -> Rows:
    yield ["Settings", "The first: together", "By itself", "Far off", "The second: together", "By itself"]
    for name, keys in SETTINGS.items():
        first, second = findings_of(run(keys, options))
        own = [Findings(run(keys | {"quantity": k}, options)).gain for k in (1, 2)]
        gains = [f"{each:.3g}" for each in (first.gain, own[0], second.gain, own[1])]
        yield [name, *gains[:2], f"{worse_off(first):.2%}", *gains[2:]]


def cost(options: argparse.Namespace) -> Rows:
    """Memory is that at the last tick, less that of 20 agents, which is the interpreter's."""
    yield ["Settings", "Quantities", "Time", "Memory", "Bytes sent"]

    def figures(keys: Keys, count: int) -> np.ndarray:
        fleet = {"method": "{}", "ticks": 60, "fleet.classes": f"[{{mean={[0] * count}}}]"}
        fleet |= {key: str(value).lower() for key, value in keys.items()}
        _, tiny, *runs = (
            measure("benchmark", fleet | {"fleet.agents": n}, "--engine=inline")
            for n in (20, 20, 2000, 2000)  # the first compiles
        )
        memory = runs[0].info["shards"][0]["memory_bytes"] - tiny.info["shards"][0]["memory_bytes"]
        return np.array(
            [median(each.info["tick_seconds"] for each in runs), memory, runs[0].info["message_bytes"]]
        )

    for name in ("The default", "Tracking, rewiring, thrift and loss"):
        one = figures(SETTINGS[name], 1)
        for count in (4, 16):
            yield [name, str(count), *(f"{each:.1f}" for each in figures(SETTINGS[name], count) / one)]


if __name__ == "__main__":
    print_chosen(__doc__, [gain, cost], realizations=5)
