"""The run folder. See docs/results.md."""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl
from filelock import lock_descriptor

from colme_dist.errors import InputError
from colme_dist.events import Observer, Progress
from colme_dist.output.estimates import read_estimates, remove_estimates
from colme_dist.output.tables import read_table, to_csv, write_table
from colme_dist.result import FORMAT, Result
from colme_dist.storage import replacing, writing

_RESULT_FILES, _RESULT_FOLDERS = ("ticks.csv", "agents.csv", "report.html"), ("details", "figures")
_OURS = ("run.json", *_RESULT_FILES, *_RESULT_FOLDERS, "checkpoints")
_NEEDED = {"status", "name", "scenario", "agents", "ticks", "custom_algorithm", "data_fingerprint"}


def fresh_folder(name: str) -> Path:
    """Make the first of runs/NAME, runs/NAME-2, … that is not there yet."""
    for number in count(1):
        path = Path("runs", name if number == 1 else f"{name}-{number}")
        with _using(path):
            path.parent.mkdir(exist_ok=True)
            with suppress(FileExistsError):
                path.mkdir()
                break
    return path


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Hold a folder for this process alone. Folders made for it go again if nothing is put in them."""
    with ExitStack() as stack:
        with _using(path):
            for folder in reversed([path, *path.parents]):
                if not folder.exists():
                    stack.callback(remove_if_empty, folder)
            path.mkdir(parents=True, exist_ok=True)
            if not os.access(path, os.W_OK):
                raise PermissionError(0, "it cannot be written to")
            stack.callback(os.close, handle := _lockable(path))
        with suppress(OSError):  # this file system has no locks
            if not lock_descriptor(handle, blocking=False):
                raise InputError(
                    f"Another run is writing to {path}. Wait for it to end, or use another folder."
                )
        yield


def _lockable(folder: Path) -> int:
    if sys.platform == "win32":  # which cannot open a folder, but removes this file once it is closed
        return os.open(folder / ".lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
    return os.open(folder, os.O_RDONLY)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def check_free(path: Path, overwrite: bool) -> None:
    taken = [name for name in _OURS if (path / name).exists()]
    if taken and "run.json" not in taken:  # which a run writes first
        raise InputError(
            f"{path} is not a run's folder, and a run would replace its {', '.join(taken)}. "
            "Choose another --out."
        )
    if overwrite or not taken:
        return
    raise InputError(
        f"{path} already holds results. Choose another --out, pass --overwrite to replace them, "
        f"or go on with an unfinished run by `colme resume {path}`."
    )


class FolderWriter(Observer):
    """Keeps run.json and ticks.csv current while a run goes on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.begun = False

    def started(self, info: dict[str, Any]) -> None:
        # Only now, so that a run that is refused leaves the results it was to replace.
        with writing(self._path):
            if info["ticks"] == 0:  # a resumed run goes on from these
                if info.get("estimates_every") or self._held_estimates():
                    remove_estimates(self._path)
                shutil.rmtree(self._path / "checkpoints", ignore_errors=True)
            for name in _RESULT_FILES:
                (self._path / name).unlink(missing_ok=True)
            for name in _RESULT_FOLDERS:
                shutil.rmtree(self._path / name, ignore_errors=True)
        write_info(info, self._path)
        self.begun = True

    def advanced(self, progress: Progress) -> None:
        path = self._path / "ticks.csv"
        with writing(path), path.open("ab") as file:
            file.write(to_csv(progress.rows, header=file.tell() == 0))

    def _held_estimates(self) -> bool:
        with suppress(InputError):
            return bool(read_info(self._path).get("estimates_every"))
        return False


def write_info(info: dict[str, Any], path: Path) -> None:
    with replacing(path / "run.json") as file:
        file.write(json.dumps(info, indent=2, ensure_ascii=False).encode(errors="replace") + b"\n")


def write_result(result: Result, path: Path) -> None:
    """run.json comes last, so that a status of `done` vouches for the tables."""
    write_table(result.ticks, path / "ticks.csv")
    if len(result.agents):
        write_table(result.agents, path / "agents.csv")
    for name, table in result.details.items():
        write_table(table, path / "details" / f"{name}.csv")
    write_info(result.info, path)


def read_info(path: Path) -> dict[str, Any]:
    try:
        info = json.loads((path / "run.json").read_bytes())
        if info["format"] != FORMAT:
            raise InputError(
                f"{path} has format {info['format']}, and this version reads {FORMAT}. Upgrade colme-dist."
            )
        missing = _NEEDED - info.keys()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{path} is not a run folder: it has no run.json. Name the folder that a run wrote."
        ) from None
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"Cannot read {path / 'run.json'}: {error!r}. Restore it, or run again.") from None
    if missing:
        raise InputError(f"{path / 'run.json'} lacks {', '.join(sorted(missing))}. Restore it, or run again.")
    info.setdefault("started_version", "0.1.0")  # the last that did not record it
    return dict(info)


def read_result(path: Path) -> Result:
    """What a run folder holds. A table that an unfinished run has not written is empty."""

    def table(file: Path) -> pl.DataFrame:
        try:
            return read_table(file)
        except (OSError, ValueError, pl.exceptions.PolarsError) as error:
            if info["status"] != "done":
                return pl.DataFrame()
            raise InputError(
                f"Cannot read {file}: {str(error).splitlines()[0]}. Restore it, or run again."
            ) from None

    info = read_info(path)
    details = {file.stem: table(file) for file in sorted((path / "details").glob("*.csv"))}
    estimates = read_estimates(path, "quantities" in info) if info.get("estimates_every") else None
    return Result(info, table(path / "ticks.csv"), table(path / "agents.csv"), details, path, estimates)


@contextmanager
def _using(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot use {path} as a run folder: {error.strerror}. Choose another with --out."
        ) from None
