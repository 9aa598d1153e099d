"""Taking measurements: a `colme run` in a process of its own, and medians of repeated figures."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

Figures = Iterator[tuple[str, float]]  # each with its name


class Run(NamedTuple):
    info: dict[str, Any]  # run.json
    seconds: float  # of the whole command
    peak_bytes: int  # resident in all its processes. Pages that they share count once for each

    @property
    def throughput(self) -> float:
        return self.info["agents"] * self.info["ticks"] / self.info["tick_seconds"]


def measure(scenario: str, settings: Mapping[str, Any], *flags: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        return watch(["run", scenario, *assignments(settings), *flags, "--out", folder], Path(folder))


def assignments(settings: Mapping[str, Any]) -> list[str]:
    return [f"--set={key}={value}" for key, value in settings.items()]


def watch(arguments: list[str], folder: Path, interval: float = 0.5) -> Run:
    """A `colme` command that writes to `folder`. Each look at its memory takes processor time from it."""
    with tempfile.NamedTemporaryFile("w+") as log:
        command = [sys.executable, "-m", "colme_dist", *arguments]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=log, stderr=log)
        while process.poll() is None:
            peak = max(peak, _resident(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(interval)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command, Path(log.name).read_text())
        return Run(json.loads((folder / "run.json").read_text()), seconds, peak)


def repeats_parser(description: str, parts: Iterable[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=list(parts), action="append")
    return parser


def print_medians(title: str, figures: Callable[[], Figures], repeats: int) -> None:
    found = defaultdict(list)
    for _ in range(repeats):
        for figure, value in figures():
            found[figure].append(value)
            print(f"{figure.strip()}: {value:.2f}", file=sys.stderr, flush=True)
    print(f"\n{title}")
    for figure, values in found.items():
        print(f"  {figure:72}{median(values):6.2f}   ({min(values):.2f} to {max(values):.2f})", flush=True)


def _resident(root: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total
