"""Checkpoints: all realizations at one tick, in a form that any number of shards can go on from.

A checkpoint is a NumPy .npz archive: a JSON header and plain arrays, each under a CRC-32.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from colme_dist.errors import InputError
from colme_dist.runtime.checkpoints.npz import Piece, in_one_piece, open_npz, write_npz
from colme_dist.state import State
from colme_dist.storage import replacing

FORMAT = 3
_KEPT = 2  # so that a damaged one has another to fall back on


@dataclass(frozen=True)
class Checkpoint:
    tick: int
    counters: dict[str, Any]  # the running totals of run.json
    history: State
    realizations: list[State]  # still on disk, unless the format is 1


class Checkpoints:
    def __init__(self, folder: Path, run: str) -> None:
        """`run` identifies the scenario and its data, so that another run's checkpoint is never taken."""
        self._folder, self._run = folder, run

    def save(self, tick: int, counters: dict[str, Any], history: State, fleet: Iterable[Piece]) -> None:
        def pieces() -> Iterator[Piece]:
            keys: dict[str, None] = {}
            for piece in chain((in_one_piece(f"history/{name}", history[name]) for name in history), fleet):
                keys[piece.key] = None
                yield piece
            header = {
                "format": FORMAT,
                "run": self._run,
                "tick": tick,
                "counters": counters,
                "arrays": [*keys],
            }
            yield in_one_piece("header", np.frombuffer(json.dumps(header).encode(), np.uint8))

        saved = self._folder / f"tick-{tick:010}.npz"
        with replacing(saved) as file:
            write_npz(file, pieces())
        kept = [path for path in self._paths() if path <= saved][:_KEPT]  # later ones were damaged
        for path in self._folder.glob("*tick-*"):
            if path not in kept:
                path.unlink(missing_ok=True)

    def newest(self, notice: Callable[[str], None]) -> Checkpoint | None:
        """The latest checkpoint that is whole."""
        for path in self._paths():
            try:
                return self._read(path)
            except InputError:
                raise
            except Exception as error:  # a damaged archive can fail in any way
                notice(
                    f"The checkpoint {path.name} is damaged ({error}), so the run falls back to before it."
                )
        return None

    def clear(self) -> None:
        for path in self._folder.glob("*tick-*"):
            path.unlink()
        if self._folder.is_dir() and not any(self._folder.iterdir()):
            self._folder.rmdir()

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob("tick-*.npz"), reverse=True)

    def _read(self, path: Path) -> Checkpoint:
        arrays = open_npz(path)
        header = json.loads(arrays["header"][:].tobytes())
        if header["format"] not in range(1, FORMAT + 1):
            raise InputError(
                f"{path} has format {header['format']}, and this version reads up to {FORMAT}. "
                "Upgrade colme-dist."
            )
        if header["run"] != self._run:
            raise InputError(
                f"{path} belongs to another run or scenario. Restore run.json, or remove the checkpoint."
            )
        groups: dict[str, State] = {}
        for key in header["arrays"]:
            group, _, name = key.partition("/")
            whole = group == "history" or header["format"] == 1  # its migrations take plain arrays
            groups.setdefault(group, {})[name] = np.asarray(arrays[key]) if whole else arrays[key]
        history = groups.pop("history")
        return Checkpoint(header["tick"], header["counters"], history, list(groups.values()))
