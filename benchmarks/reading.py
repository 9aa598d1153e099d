"""How the time and memory of reading a CSV file grow from 1.4 to 14 million values.

    python benchmarks/reading.py [REPEATS]

Each read runs in a new process. Time is processor time, summed over threads, so that other work on the
machine counts for little. Memory is the peak beyond what the imports take.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data

AGENTS = 500
TICKS = (2_800, 28_000)
LAYOUTS = ("wide", "long", "unaligned")


def write(path: Path, layout: str, ticks: int) -> None:
    values = np.random.default_rng(0).normal(20, 2, (ticks, AGENTS)).round(3)
    start = datetime(2025, 1, 1)
    times = pl.datetime_range(start, start + timedelta(minutes=ticks - 1), "1m", time_unit="ms", eager=True)
    table = pl.DataFrame(values, [f"s{i}" for i in range(AGENTS)]).with_columns(time=times)
    if layout != "wide":
        table = table.unpivot(index="time", variable_name="sensor")
    if layout == "unaligned":
        lag = pl.duration(milliseconds=pl.col("sensor").str.slice(1).cast(int))
        table = table.with_columns(pl.col("time") + lag)
    table.sort("time").write_csv(path)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def read(path: Path, ticks: int) -> tuple[float, float]:
    before, start = peak_megabytes(), time.process_time()
    recording = read_recording(Data(path=(path,)))
    seconds = time.process_time() - start
    assert recording.values.shape == (ticks, AGENTS)
    return seconds, peak_megabytes() - before


def main(repeats: int = 3) -> None:
    largest = {}
    print(f"{'layout':10} {'1.4 million':>17} {'14 million':>17} {'time':>7} {'memory':>7}")
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        for layout in LAYOUTS:
            paths = {ticks: Path(folder, f"{ticks}.csv") for ticks in TICKS}
            for ticks, path in paths.items():
                pool.submit(write, path, layout, ticks).result()
            runs = [
                [pool.submit(read, paths[ticks], ticks).result() for ticks in TICKS] for _ in range(repeats)
            ]
            small, large = np.median(runs, axis=0)
            largest[layout] = large[0]
            sizes = " ".join(f"{seconds:6.2f} s {memory:5.0f} MB" for seconds, memory in (small, large))
            print(f"{layout:10} {sizes} {large[0] / small[0]:6.1f}× {large[1] / small[1]:6.1f}×", flush=True)
    print(f"A long file takes {largest['long'] / largest['wide']:.1f} times as long as a wide one.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
