"""The log of a live run: its readings as a wide CSV file, and a scenario that replays them.

The file's first line marks it, so that it is read back as it was written and nothing is guessed:
a device may be called `time` or `2025-01-06`, or never have spoken. Format 2 is for a fleet that can grow.
When it does, a longer header line comes between the rows, until `tidy` puts it at the top.
"""

import codecs
import csv
import io
import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.readers.limits import check_shape
from colme_dist.readers.recording import Growth, Recording
from colme_dist.scenario.data import Data
from colme_dist.storage import replacing, writing

READINGS, REPLAY = "live-readings.csv", "replay.toml"
_MARK = b"# colme-dist live readings: format "
_FORMATS = re.compile(_MARK + rb"(?:1|2, ([1-9]\d{0,5}) devices at the start, room for ([1-9]\d{0,5}))\s*\n")
_HEADER = b"tick"


class ReadingsLog:
    """It keeps no readings in memory. A last line that was cut short does not count."""

    devices: tuple[str, ...]
    growth: Growth | None
    ticks: int
    _start: int  # of the rows, in bytes
    _end: int
    _cursor: tuple[int, int]  # a tick and where it is, so that reading on needs no search

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._scan()
        except (OSError, ValueError, csv.Error) as error:
            raise self._damaged(error) from None

    @classmethod
    def create(cls, path: Path, devices: Sequence[str], places: int = 0) -> "ReadingsLog":
        """With more `places` than devices, others can join."""
        kind = f"2, {len(devices)} devices at the start, room for {places}" if places > len(devices) else "1"
        with replacing(path) as file:
            file.write(_MARK + f"{kind}\n".encode() + _header(devices))
        return cls(path)

    def append(self, rows: Floats, devices: Sequence[str] = ()) -> None:
        """`devices` are those so far, and then any that join with the first of these rows."""
        grown = len(devices) > len(self.devices)
        lines = (
            f"{tick},{','.join(map(repr, row)).replace('nan', '')}\n"
            for tick, row in enumerate(rows.tolist(), self.ticks + 1)
        )
        with writing(self.path), self.path.open("r+b") as file:
            file.truncate(file.seek(self._end))
            file.write((_header(devices) if grown else b"") + "".join(lines).encode())
            file.flush()
            os.fsync(file.fileno())  # no checkpoint may get ahead of the log
            self.ticks, self._end = self.ticks + len(rows), file.tell()
        if grown and self.growth:
            self.growth = self.growth.grown_to(len(devices), self.ticks - len(rows) + 1)
            self.devices, self._ragged = tuple(devices), True

    def read(self, first: int, last: int) -> Floats:
        """Ticks × devices."""
        rows = np.full((last - first + 1, len(self.devices)), np.nan)
        tick, position = self._cursor if self._cursor[0] <= first else (1, self._start)
        try:
            with self.path.open("rb") as file:
                file.seek(position)
                for row, line in enumerate(islice(_rows_in(file), first - tick, last - tick + 1)):
                    values = self._values(line, first + row)
                    rows[row, : len(values)] = values
                self._cursor = (last + 1, file.tell())
        except (OSError, ValueError) as error:
            raise self._damaged(error) from None
        return rows

    def tidy(self) -> None:
        """Make it an ordinary table again, with one header and rows of one length."""
        if self._ragged:
            with replacing(self.path) as new, self.path.open("rb") as old:
                new.write(old.readline() + _header(self.devices))
                for line in islice(_rows_in(old), self.ticks):
                    new.write(line.rstrip() + b"," * (len(self.devices) - line.count(b",")) + b"\n")
            self._scan()

    def _scan(self) -> None:
        with self.path.open("rb") as file:
            if not (mark := _FORMATS.fullmatch(file.readline().removeprefix(codecs.BOM_UTF8))):
                raise ValueError("its first line does not say format 1 or 2")
            self.growth = Growth(founders=int(mark[1]), places=int(mark[2])) if mark[1] else None
            header = latest = file.readline()
            self.ticks, self._ragged, self._start = 0, False, file.tell()
            self._end = position = self._start
            for line in file:
                position += len(line)
                if line.startswith(_HEADER):
                    latest, self._ragged = line, True
                elif line.endswith(b"\n") and line.strip():  # newcomers count once they have a row
                    self.ticks, self._end, header = self.ticks + 1, position, latest
                    if self.growth:  # a newcomer came with its first reading
                        self.growth = self.growth.grown_to(line.rstrip(b", \r\n").count(b","), self.ticks)
        self.devices = tuple(
            cell.removeprefix("'") for cell in next(csv.reader([header.decode().rstrip("\r\n")]))[1:]
        )
        if self.growth and not self.growth.size == len(self.devices) <= self.growth.places:
            raise ValueError("its header does not have as many devices as its first line and its rows")
        self._cursor = (1, self._start)

    def _values(self, line: bytes, tick: int) -> list[float]:
        number, *cells = line.rstrip().split(b",")
        fewest = self.growth.founders if self.growth and self._ragged else len(self.devices)
        if number != b"%d" % tick or not fewest <= len(cells) <= len(self.devices):
            raise ValueError(f"the row of tick {tick:,} is not there, with a cell for each device")
        return [float(cell) if cell else math.nan for cell in cells]

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"Cannot read the live record {self.path}: {getattr(error, 'strerror', error)}. "
            "Restore it, or remove its first line to read it like any other table."
        )


def replayed(data: Data | None) -> Recording | None:
    """The readings in a live run's record, if `data` names one and asks for nothing else."""
    if data is None or data != Data(path=data.path[:1]) or not _is_log(data.path):
        return None
    log = ReadingsLog(data.path[0])
    if not log.ticks or not log.devices:
        raise InputError(f"{log.path} has no readings: its run ended before the first tick. Run again.")
    check_shape(str(log.path), log.ticks, len(log.devices))
    note = f"The record of a live run: {len(log.devices):,} devices, {log.ticks:,} ticks."
    return Recording(log.devices, log.read(1, log.ticks), notes=(note,), growth=log.growth)


def write_replay(scenario: dict[str, Any], folder: Path) -> None:
    keys = {key: value for key, value in scenario.items() if key not in ("live", "ticks")}
    lines = ["# The live run again, from its record.", *_toml(keys | {"data": {"path": READINGS}})]
    with replacing(folder / REPLAY) as file:
        file.write("\n".join([*lines, ""]).encode(errors="replace"))


def _header(devices: Sequence[str]) -> bytes:
    # A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    cells = [device if device[0].isalnum() else f"'{device}" for device in devices]
    csv.writer(header := io.StringIO(), lineterminator="\n").writerow([_HEADER.decode(), *cells])
    return header.getvalue().encode()


def _rows_in(file: BinaryIO) -> Iterator[bytes]:
    return (line for line in file if line.strip() and not line.startswith(_HEADER))


def _is_log(paths: Sequence[Path]) -> bool:
    with suppress(OSError, ValueError):
        if paths and paths[0].is_file():  # looking into a pipe would use it up
            with paths[0].open("rb") as file:
                return re.match(rb".{0,9}#.{1,3}colme-dist.{1,3}live", file.read(100)) is not None
    return False


def _toml(keys: dict[str, Any]) -> Iterator[str]:
    """A scenario's keys, in which the tables come last."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from ("", f"[{key}]", *_toml(value))
        else:
            yield f"{key} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_toml(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False)
