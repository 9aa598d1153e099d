"""The log of a live run: its readings as a wide CSV file.

The file's first line marks it, so that it is read back as it was written and nothing is guessed:
a device may be called `time` or `2025-01-06`, or never have spoken. Format 2 is for a fleet that can grow.
When it does, a longer header line comes between the rows, until `tidy` puts it at the top.
Format 3 is either kind with several quantities. Its second line names them, and each has a column a device.
"""

import codecs
import csv
import io
import math
import os
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.core.wire.layout import MOST_QUANTITIES
from colme_dist.errors import InputError
from colme_dist.readers.recording import Growth
from colme_dist.scenario.readings import angles_in, parts_of
from colme_dist.storage import replacing, writing

READINGS = "live-readings.csv"
MARK = b"# colme-dist live readings: format "
_FORMATS = re.compile(
    MARK + rb"(?:[13]|[23], ([1-9]\d{0,5}) devices at the start, room for ([1-9]\d{0,5}))\s*\n"
)
_HEADER, _QUANTITIES = b"tick", b"# quantities"


class ReadingsLog:
    """It keeps no readings in memory. A last line that was cut short does not count."""

    devices: tuple[str, ...]
    quantities: tuple[str, ...] = ()
    growth: Growth | None
    ticks: int
    _start: int  # of the rows, in bytes
    _end: int
    _ragged: bool  # whether a header lies between the rows
    # Ticks and where they are, so that two readers can read on with no search.
    _cursors: deque[tuple[int, int]]

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._scan()
        except (OSError, ValueError, csv.Error) as error:
            raise self._damaged(error) from None

    @classmethod
    def create(
        cls, path: Path, devices: Sequence[str], places: int = 0, quantities: Sequence[str] = ()
    ) -> "ReadingsLog":
        """With more `places` than devices, others can join."""
        room = f", {len(devices)} devices at the start, room for {places}" * (places > len(devices))
        kind = f"{3 if quantities else 2 if room else 1}{room}\n"
        names = _line(_QUANTITIES, quantities) if quantities else b""
        with replacing(path) as file:
            file.write(MARK + kind.encode() + names + _header(devices, quantities))
        return cls(path)

    def append(self, rows: Floats, devices: Sequence[str] = ()) -> None:
        """`devices` are those so far, and then any that join with the first of these rows."""
        grown = len(devices) > len(self.devices)
        lines = (
            f"{tick},{','.join(map(repr, row)).replace('nan', '')}\n"
            for tick, row in enumerate(rows.reshape(len(rows), -1).tolist(), self.ticks + 1)
        )
        with writing(self.path), self.path.open("r+b") as file:
            file.truncate(file.seek(self._end))
            file.write((_header(devices, self.quantities) if grown else b"") + "".join(lines).encode())
            file.flush()
            os.fsync(file.fileno())  # no checkpoint may get ahead of the log
            self.ticks, self._end = self.ticks + len(rows), file.tell()
        if grown and self.growth:
            self.growth = self.growth.grown_to(len(devices), self.ticks - len(rows) + 1)
            self.devices, self._ragged = tuple(devices), True

    def read(self, first: int, last: int) -> Floats:
        """Ticks × devices, and × quantities if there are several."""
        rows = np.full((last - first + 1, self._cells), np.nan)
        tick, position = max((each for each in self._cursors if each[0] <= first), default=(1, self._start))
        try:
            with self.path.open("rb") as file:
                file.seek(position)
                for row, line in enumerate(islice(_rows_in(file), first - tick, last - tick + 1)):
                    values = self._values(line, first + row)
                    rows[row, : len(values)] = values
                self._cursors.append((last + 1, file.tell()))
        except (OSError, ValueError) as error:
            raise self._damaged(error) from None
        return by_device(rows, self.quantities)

    def count_readings(self) -> int:
        with self.path.open("rb") as file:
            file.seek(self._start)
            rows = islice(_rows_in(file), self.ticks)
            sines = {self.quantities.index(parts_of(name)[1]) for name in angles_in(self.quantities)}
            cells = (each for row in rows for each in enumerate(row.rstrip().split(b",")[1:]))
            return sum(1 for place, cell in cells if cell and place % self._width not in sines)

    def tidy(self) -> None:
        """Make it an ordinary table again, with one header and rows of one length."""
        if self._ragged:
            with replacing(self.path) as new, self.path.open("rb") as old:
                new.writelines(
                    [*islice(old, 2 if self.quantities else 1), _header(self.devices, self.quantities)]
                )
                for line in islice(_rows_in(old), self.ticks):
                    new.write(line.rstrip() + b"," * (self._cells - line.count(b",")) + b"\n")
            self._scan()

    @property
    def _width(self) -> int:
        """The cells of a device."""
        return len(self.quantities) or 1

    @property
    def _cells(self) -> int:
        return len(self.devices) * self._width

    def _scan(self) -> None:
        with self.path.open("rb") as file:
            if not (mark := _FORMATS.fullmatch(file.readline().removeprefix(codecs.BOM_UTF8))):
                raise ValueError("its first line does not say format 1, 2 or 3")
            if mark[0].startswith(MARK + b"3"):
                self.quantities = _texts(line := file.readline())
                if (
                    not line.startswith(_QUANTITIES)
                    or not 1 < len(set(self.quantities)) == self._width <= MOST_QUANTITIES
                ):
                    raise ValueError("its second line does not name the quantities")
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
                        size = math.ceil(line.rstrip(b", \r\n").count(b",") / self._width)
                        self.growth = self.growth.grown_to(size, self.ticks)
        self.devices = _texts(header)
        if self.quantities:
            self.devices = tuple(
                cell.removesuffix(f":{self.quantities[0]}") for cell in self.devices[:: self._width]
            )
            if _texts(header) != _texts(_header(self.devices, self.quantities)):
                raise ValueError("its header does not have each quantity for each device")
        if self.growth and not self.growth.size == len(self.devices) <= self.growth.places:
            raise ValueError("its header does not have as many devices as its first line and its rows")
        self._cursors = deque(maxlen=8)

    def _values(self, line: bytes, tick: int) -> list[float]:
        number, *cells = line.rstrip().split(b",")
        fewest = self.growth.founders if self.growth and self._ragged else len(self.devices)
        if number != b"%d" % tick or len(cells) not in range(
            fewest * self._width, self._cells + 1, self._width
        ):
            raise ValueError(f"the row of tick {tick:,} is not there, with a cell for each device")
        return [float(cell) if cell else math.nan for cell in cells]

    def _damaged(self, error: Exception) -> InputError:
        other = ", or remove its first line to read it like any other table" * (not self.quantities)
        return InputError(
            f"Cannot read the live record {self.path}: {getattr(error, 'strerror', error)}. "
            f"Restore it{other}."
        )


def by_device(rows: Floats, quantities: Sequence[str]) -> Floats:
    """From rows in which each device's quantities lie side by side."""
    return rows.reshape(len(rows), rows.shape[1] // len(quantities), len(quantities)) if quantities else rows


def _header(devices: Sequence[str], quantities: Sequence[str]) -> bytes:
    return _line(_HEADER, [f"{device}:{name}" for device in devices for name in quantities] or devices)


def _line(first: bytes, texts: Sequence[str]) -> bytes:
    # A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    cells = [text if text[:1].isalnum() else f"'{text}" for text in texts]
    csv.writer(header := io.StringIO(), lineterminator="\n").writerow([first.decode(), *cells])
    return header.getvalue().encode()


def _texts(line: bytes) -> tuple[str, ...]:
    return tuple(cell.removeprefix("'") for cell in next(csv.reader([line.decode().rstrip("\r\n")]))[1:])


def _rows_in(file: BinaryIO) -> Iterator[bytes]:
    return (line for line in file if line.strip() and not line.startswith(_HEADER))
