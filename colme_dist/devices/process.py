"""One device as a process: where its readings wait, and where its estimates go."""

import json
import os
import re
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import Empty, Full, Queue
from typing import Any

from colme_dist.devices.numbers import as_number
from colme_dist.devices.portable.station import Station
from colme_dist.output.terminal import tell
from colme_dist.stopping import Stop
from colme_dist.wording import counted, quoted

Reading = list[float | None]
_MOST_WAITING, _BEHIND = 1000, 100  # readings
_LONGEST_LINE = 4096
_GAPS = {"", "nan", "null", "none", "na"}


class Readings:
    """A tick takes one. They come from another thread, so that a silent sensor stalls no tick."""

    def __init__(self, quantities: int, latest_only: bool = False) -> None:
        self.quantities, self.unreadable, self.overtaken = quantities, 0, 0
        self._waiting: Queue[Reading] = Queue(1 if latest_only else _MOST_WAITING)
        self._ended = self._told = False

    @property
    def waiting(self) -> int:
        return self._waiting.qsize()

    @property
    def are_used_up(self) -> bool:
        return self._ended and self._waiting.empty()

    def take(self) -> Reading | None:
        if self.waiting > _BEHIND and not self._told:
            self._told = True
            tell(f"{self.waiting:,} readings wait, and a tick takes one. To catch up, lower --tick-seconds.")
        with suppress(Empty):
            return self._waiting.get_nowait()
        return None

    def offer(self, reading: Reading) -> None:
        """From a source that cannot wait. The oldest makes room."""
        with suppress(Full):
            return self._waiting.put_nowait(reading)
        with suppress(Empty):
            self._waiting.get_nowait()
            self.overtaken += 1
        return self.offer(reading)

    def refuse(self, problem: str) -> None:
        self.unreadable += 1
        if self.unreadable == 1:
            tell(f"A reading is dropped: {problem}. From now on such are only counted.")

    def follow_standard_input(self) -> None:
        threading.Thread(target=self._read_lines, name="readings", daemon=True).start()

    def _read_lines(self) -> None:
        # Not sys.stdin, whose lock would be held as Python exits.
        with suppress(OSError), os.fdopen(0, "rb", closefd=False) as lines:
            is_whole = True
            while line := lines.readline(_LONGEST_LINE):
                is_start, is_whole = is_whole, line.endswith(b"\n") or len(line) < _LONGEST_LINE
                if is_start:
                    self._take_line(line.decode("utf-8-sig", "replace").strip() + "…" * (not is_whole))
        self._ended = True

    def _take_line(self, text: str) -> None:
        cells = re.split(r"\s*,\s*|\s+", text.lower().removeprefix("[").removesuffix("]").strip())
        cells *= 1 if text else self.quantities
        reading = list(map(as_number, cells))
        if len(cells) == self.quantities and reading.count(None) == sum(cell in _GAPS for cell in cells):
            self._waiting.put(reading)
        else:
            self.refuse(f"{quoted(text)} is not {counted(self.quantities, 'number')}, such as 21.5")


def run_device(
    station: Station,
    readings: Readings,
    publish: Callable[[str], None] | None,
    metrics_at: tuple[str, int] | None,
) -> bool:
    """Until the readings end or a signal comes. Return whether one did."""
    latest: list[dict[str, Any]] = [{}]

    def show(status: dict[str, Any]) -> None:
        status["dropped"] |= {"unreadable": readings.unreadable, "overtaken": readings.overtaken}
        latest[0] = status = {"id": status["id"]} | status | {"backlog": readings.waiting}
        line = json.dumps(status)
        with suppress(OSError):  # a full log must not stop it
            output.write(f"{line}\n".encode())
        if publish:
            publish(line)

    stop = Stop()
    with stop.on_signals(), ExitStack() as stack:
        output = stack.enter_context(os.fdopen(1, "wb", buffering=0, closefd=False))
        if metrics_at:
            from colme_dist.devices.device_metrics import DeviceMetrics
            from colme_dist.output.exporter import serve

            stack.enter_context(serve(*metrics_at, DeviceMetrics(lambda: latest[0]))).lingers = False
        stop.orderly = True  # so that no state is saved from the middle of a tick
        station.run(readings.take, show, lambda: stop.asked or readings.are_used_up)
    if readings.waiting:
        tell(f"It ends with {counted(readings.waiting, 'reading')} that no tick has taken.")
    return stop.asked
