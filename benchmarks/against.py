"""This checkout beside an earlier commit. Each figure is a median of ratios, from runs that take turns.

    python benchmarks/against.py COMMIT [--repeats 3] [--only first_answer|small|large]

This wants a quiet machine with two cores or more and 10 GB, and about half an hour.
"""

import os
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from contextlib import chdir
from functools import partial
from pathlib import Path
from unittest.mock import patch

import speed
from measuring import Figures, print_medians, repeats_parser, watch

HERE = Path(__file__).resolve().parents[1]


def first_answer_seconds(*flags: str, cold: bool = False) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict(os.environ, {"NUMBA_CACHE_DIR": f"{folder}/cache"} if cold else {}),
    ):
        out, data = Path(folder, "run"), HERE / "examples" / "readings.csv"
        return watch(["run", f"--data={data}", f"--out={out}", *flags], out, interval=60).seconds


def large_throughput(settings: Mapping[str, object]) -> float:
    return speed.large_run(settings).throughput


def ratios(runs: Mapping[str, Callable[[], float]], earlier: Path, warm: set[str]) -> Figures:
    def within(checkout: Path, run: Callable[[], float]) -> float:
        with chdir(checkout), patch.dict(os.environ, PYTHONPATH=str(checkout)):
            return run()

    for name, run in runs.items():
        for _ in range(1 if name in warm else 2):  # the first pair fills the caches
            ratio = within(HERE, run) / within(earlier, run)
        warm.add(name)
        yield name, ratio


def main() -> None:
    first_answer = {
        "from an empty cache": partial(first_answer_seconds, cold=True),
        "on Ray": first_answer_seconds,
        "inline": partial(first_answer_seconds, speed.INLINE),
    }
    large = {name: partial(large_throughput, settings) for name, settings in speed.LARGE.items()}
    parts = {
        "first_answer": ("The time of `colme run --data examples/readings.csv`", first_answer),
        "small": (f"Throughput with {speed.small.__doc__}", speed.SMALL_RUNS),
        "large": (f"Throughput with {speed.large.__doc__}", large),
    }
    parser = repeats_parser(__doc__, parts)
    parser.add_argument("commit")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        files = subprocess.run(
            ["git", "archive", arguments.commit], cwd=HERE, capture_output=True, check=True
        )
        subprocess.run(["tar", "x", "-C", earlier], input=files.stdout, check=True)
        for title, runs in (parts[name] for name in arguments.only or parts):
            print_medians(title, partial(ratios, runs, Path(earlier), set()), arguments.repeats)


if __name__ == "__main__":
    main()
