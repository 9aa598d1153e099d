"""Kill parts of lossy runs at seeded random moments, and check that no result changes.

    python benchmarks/soak.py [KILLS] [SEED]

Each run draws its features by chance. Half run on Ray, alone or on a cluster. The others run inline, where a
kill costs so little that many more of them can test what a checkpoint keeps.
"""

import importlib
import multiprocessing
import os
import random
import sys
import tempfile
from collections import Counter
from contextlib import chdir, nullcontext, suppress
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.chaos import as_a_script, disturb
from tests.cluster import Cluster
from tests.trial import FEATURES, Trial, combinable

TICKS = 600  # of a run: enough for all that its features schedule


class Place(NamedTuple):
    name: str
    victims: list[str]
    kills: int  # in one run


INLINE = Place("inline", ["coordinator", "checkpoint"], 20)
LOCAL = Place("local Ray", ["actor"] * 4 + INLINE.victims, 6)
CLUSTER = Place("cluster", ["node"] * 3 + LOCAL.victims[2:], 6)


class Forked:
    """An inline run in a fork of this process, which has done the imports. In place of a `Background`."""

    def __init__(self, trial: Trial, command: str, shards: int, env: dict[str, str]) -> None:
        self._log = Path(tempfile.mkdtemp(dir=".")) / "log"
        self._log.touch()
        self._child = multiprocessing.get_context("fork").Process(
            target=self._logged, args=(trial, command, shards)
        )
        self._child.start()
        self.process, self.pid = self, self._child.pid

    def __enter__(self) -> "Forked":
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()

    @property
    def printed(self) -> str:
        return self._log.read_text()

    def poll(self) -> int | None:
        return self._child.exitcode

    def wait(self, seconds: float | None = None) -> int | None:
        self._child.join(seconds)
        return self.poll()

    def family(self) -> list[object]:
        return []

    def _logged(self, trial: Trial, command: str, shards: int) -> None:
        with self._log.open("w") as log:
            os.dup2(log.fileno(), sys.stderr.fileno())
        trial.start(command, shards)


def draw_features(chance: random.Random) -> list[str]:
    return combinable(chance.sample(list(FEATURES), len(FEATURES) * 3 // 5))


def agrees(trial: Trial) -> bool:
    """Checked in a fork too: once this process has used Polars' threads, its forks would hang."""
    child = multiprocessing.get_context("fork").Process(target=trial.check)
    child.start()
    child.join()
    return child.exitcode == 0


def main(kills: int = 200, seed: int = 0) -> None:
    for module in ("colme_dist.runner", "colme_dist.report", "colme_dist.output.progress"):
        importlib.import_module(module)
    importlib.import_module("colme_dist.world.draws").uniforms(0, 1)  # Numba's own start-up
    chance, survived, by_feature = random.Random(seed), Counter[str](), Counter[str]()
    places = cycle([INLINE, LOCAL, INLINE, CLUSTER])
    with suppress(KeyboardInterrupt):
        while (left := kills - survived.total()) > 0:
            place, features, its_seed = next(places), draw_features(chance), chance.randrange(2**31)
            with (
                tempfile.TemporaryDirectory() as folder,
                chdir(folder),
                Cluster(workers=2) if place is CLUSTER else nullcontext() as cluster,
            ):
                trial, killed = disturb(
                    Trial(features, engine="inline" if place is INLINE else "ray"),
                    chance.choices(place.victims, k=min(place.kills, left)),
                    its_seed,
                    cluster,
                    launch=Forked if place is INLINE else as_a_script,
                    ticks_per_kill=TICKS // place.kills,
                )
                if not agrees(trial):
                    sys.exit(f"The results differ after {', '.join(killed)}: {trial}")
            survived.update(f"{victim} ({place.name})" for victim in killed)
            by_feature.update(features * len(killed))
            print(
                f"{place.name:10} the same bytes after {len(killed):2} kills: {', '.join(features)}",
                flush=True,
            )
    print(f"{survived.total()} kills survived: {_listed(survived)}\nWith each feature: {_listed(by_feature)}")


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in sorted(counts.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
