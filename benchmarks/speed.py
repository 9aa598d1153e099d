"""Throughput over that of a plain compiled loop, on the `benchmark` fleet. Each figure is a median of ratios.

    python benchmarks/speed.py [--repeats 3] [--only small|large]

The loop's speed depends much on who else uses the cache, so it is run afresh just before each run of ours.
This wants a quiet machine with two cores or more and 10 GB, and a quarter to half an hour.
"""

import subprocess
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from measuring import Figures, Run, measure, print_medians, repeats_parser

BASELINE, OWN_ALGORITHM = "the baseline, in million agent-ticks a second", "neighbour_mean.py"
INLINE, TWO_SHARDS = "--engine=inline", "--shards=2"
DEFAULT, LOSSY = {"method": "{}"}, {"network.loss": 0.2, "network.delay": 2}
SMALL = {
    "the paper's rule": {},
    "the default method": DEFAULT,
    "the paper's rule, 20% loss and 2 ticks of delay": LOSSY,
    "the default method on that network": DEFAULT | LOSSY,
    "the paper's rule, C-colME": {"method.algorithm": "c-colme"},
    "tracking": DEFAULT | {"method.track": "true"},
    "rewiring": DEFAULT | {"method.rewire": "true"},
    "thrift": DEFAULT | {"method.thrifty": "true"},
}
LARGE = {
    "the paper's rule": {},
    "the default method": DEFAULT,
    "the paper's rule on the lossy network": LOSSY,
}


def throughput_of(script: str, *arguments: object) -> float:
    command = [sys.executable, Path(__file__).with_name(script), *map(str, arguments)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def inline_throughput(settings: Mapping[str, object]) -> float:
    return measure("benchmark", settings, INLINE).throughput


def large_run(settings: Mapping[str, object]) -> Run:
    return measure("benchmark", {**settings, "fleet.agents": 10**6, "ticks": 30}, TWO_SHARDS)


SMALL_RUNS = {name: partial(inline_throughput, settings) for name, settings in SMALL.items()} | {
    "NeighbourMean, compiled": partial(throughput_of, OWN_ALGORITHM, 2000, "compiled"),
    "NeighbourMean, in plain Python": partial(throughput_of, OWN_ALGORITHM, 30, "plain"),
}


def small() -> Figures:
    """10,000 agents, 2,000 ticks, inline"""
    for name, run in SMALL_RUNS.items():
        yardstick = throughput_of("baseline.py", 10_000, 2000)
        yield BASELINE, yardstick / 1e6
        yield name, run() / yardstick


def large() -> Figures:
    """1,000,000 agents, 30 ticks, on 2 Ray shards"""
    for name, settings in LARGE.items():
        yardstick = throughput_of("baseline.py", 1_000_000, 30)
        yield BASELINE, yardstick / 1e6
        run = large_run(settings)
        yield name, run.throughput / yardstick
        yield f"  peak GB in all processes, for {name}", run.peak_bytes / 1e9


def main() -> None:
    parts = {part.__name__: part for part in (small, large)}
    arguments = repeats_parser(__doc__, parts).parse_args()
    for part in map(parts.get, arguments.only or parts):
        print_medians(part.__doc__, part, arguments.repeats)


if __name__ == "__main__":
    main()
