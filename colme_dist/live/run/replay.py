"""A live run again: the scenario that replays its log, and the log as a recording."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from colme_dist.errors import InputError
from colme_dist.live.run.readings_log import MARK, READINGS, ReadingsLog
from colme_dist.readers.limits import check_shape
from colme_dist.readers.recording import Recording
from colme_dist.scenario.data import Data
from colme_dist.scenario.toml_text import REPLAY, write_scenario


def replayed(data: Data | None) -> Recording | None:
    """The readings in a live run's record, if `data` names one and asks for nothing else."""
    if data is None or not re.match(rb".{0,9}#.{1,3}colme-dist.{1,3}live", start := _start_of(data.path)):
        return None
    if data != Data(path=data.path[:1]):
        if MARK + b"3" not in start:
            return None
        raise InputError(  # as a plain table, its quantities would be pooled with each other
            f"{data.path[0]} is a live record of several quantities. Give it alone, with no other [data] key "
            "or flag. To run one of them, use --set quantity=NAME."
        )
    log = ReadingsLog(data.path[0])
    if not log.ticks or not log.devices:
        raise InputError(f"{log.path} has no readings: its run ended before the first tick. Run again.")
    check_shape(str(log.path), log.ticks * (len(log.quantities) or 1), len(log.devices))
    note = f"The record of a live run: {len(log.devices):,} devices, {log.ticks:,} ticks."
    return Recording(
        log.devices, log.read(1, log.ticks), notes=(note,), growth=log.growth, quantities=log.quantities
    )


def write_replay(scenario: dict[str, Any], folder: Path) -> None:
    keys = {key: value for key, value in scenario.items() if key not in ("live", "ticks")}
    write_scenario(
        keys | {"data": {"path": READINGS}}, "The live run again, from its record.", folder / REPLAY
    )


def _start_of(paths: Sequence[Path]) -> bytes:
    with suppress(OSError, ValueError):
        if paths and paths[0].is_file():  # looking into a pipe would use it up
            with paths[0].open("rb") as file:
                return file.read(100)
    return b""
