"""Throughput over that of a plain compiled loop, on the `benchmark` fleet. Each figure is a median of ratios.

    python benchmarks/speed.py [--repeats 3] [--only small|large]

The loop's speed depends much on who else uses the cache, so it is run afresh just before each run of ours.
This wants a quiet machine with two cores or more and 10 GB, and about half an hour.
"""

import argparse
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import median

from measuring import measure

Figures = Iterator[tuple[str, float]]  # what each is, with its target if it has one

BASELINE, OWN_ALGORITHM = "the baseline, in million agent-ticks a second", "neighbour_mean.py"
INLINE, TWO_SHARDS = "--engine=inline", "--shards=2"
DEFAULT, LOSSY = {"method": "{}"}, {"network.loss": 0.2, "network.delay": 2}
SMALL = {
    "the paper's rule (at least 2.5)": {},
    "the default method (at least 2)": DEFAULT,
    "the paper's rule, 20% loss and 2 ticks of delay (at least 1)": LOSSY,
    "the default method on that network (at least 0.6)": DEFAULT | LOSSY,
    "the paper's rule, C-colME": {"method.algorithm": "c-colme"},
    "tracking": DEFAULT | {"method.track": "true"},
    "rewiring": DEFAULT | {"method.rewire": "true"},
    "thrift": DEFAULT | {"method.thrifty": "true"},
}
LARGE = {
    "the paper's rule (at least 3)": {},
    "the default method (at least 2)": DEFAULT,
    "the paper's rule on the lossy network (at least 1, in 8 GB)": LOSSY,
}


def throughput_of(script: str, *arguments: object) -> float:
    command = [sys.executable, Path(__file__).with_name(script), *map(str, arguments)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def inline_throughput(settings: Mapping[str, object]) -> float:
    return measure("benchmark", settings, INLINE).throughput


def small() -> Figures:
    """10,000 agents, 2,000 ticks, inline"""
    runs = {name: partial(inline_throughput, settings) for name, settings in SMALL.items()}
    runs["NeighbourMean, compiled (at least 1)"] = partial(throughput_of, OWN_ALGORITHM, 2000, "compiled")
    runs["NeighbourMean, in plain Python"] = partial(throughput_of, OWN_ALGORITHM, 30, "plain")
    for name, run in runs.items():
        yardstick = throughput_of("baseline.py", 10_000, 2000)
        yield BASELINE, yardstick / 1e6
        yield name, run() / yardstick


def large() -> Figures:
    """1,000,000 agents, 30 ticks, on 2 Ray shards"""
    for name, settings in LARGE.items():
        yardstick = throughput_of("baseline.py", 1_000_000, 30)
        yield BASELINE, yardstick / 1e6
        run = measure("benchmark", settings | {"fleet.agents": 10**6, "ticks": 30}, TWO_SHARDS)
        yield name, run.throughput / yardstick
        yield f"  peak GB in all processes, for {name.partition(' (')[0]}", run.peak_bytes / 1e9


def main() -> None:
    parts = {part.__name__: part for part in (small, large)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=parts, action="append")
    arguments = parser.parse_args()

    for name in arguments.only or parts:
        found = defaultdict(list)
        for _ in range(arguments.repeats):
            for figure, value in parts[name]():
                found[figure].append(value)
                print(f"{figure.strip()}: {value:.2f}", file=sys.stderr, flush=True)
        print(f"\n{parts[name].__doc__}")
        for figure, values in found.items():
            print(
                f"  {figure:72}{median(values):6.2f}   ({min(values):.2f} to {max(values):.2f})", flush=True
            )


if __name__ == "__main__":
    main()
