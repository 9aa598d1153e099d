"""Live counters and readings on change, and doubts about the readings of no stated kind."""

import math
from collections import Counter, defaultdict, deque
from statistics import median, median_low

import numpy as np

from colme_dist.live.messages.demultiplexer import Readings
from colme_dist.live.messages.filters import mark_text
from colme_dist.live.messages.payloads import Fields
from colme_dist.readers.kinds.doubts import Series, doubts_about
from colme_dist.readers.kinds.marks import MOST_MARKS, doubt_about_marks, may_hold_marks
from colme_dist.readers.kinds.misfits import misfits
from colme_dist.readers.kinds.spans import is_use
from colme_dist.scenario.live import Live
from colme_dist.scenario.readings import Condition

_LATE, _JITTER = 1.5, 0.5  # times the usual pause, and seconds
_DEVICES, _READINGS, _MARKED_FIELDS = 20, 100, 8  # that are looked at for doubts


class Meter:
    """From a counter's totals to its use between one and the next. NaN stands for a total that was lost."""

    def __init__(self) -> None:
        self._total, self._peak, self._heard_at = math.nan, math.inf, math.nan
        self._rises: deque[float] = deque(maxlen=9)
        self._pauses: deque[float] = deque(maxlen=9)

    def uses(self, totals: list[float], now: float) -> list[float]:
        if (pause := now - self._heard_at) >= 0:
            self._pauses.append(pause)
            if pause > _LATE * median(self._pauses) + _JITTER:  # the step may span a message that never came
                self._total = math.nan
        self._heard_at, uses = now, []
        for total in totals:
            # With no step to go by, it believes none that doubles the total, as from a false zero.
            usual = median_low(self._rises) if self._rises else math.inf if 2 * self._total >= total else 0.0
            if is_use(step := total - self._total, total, self._peak, usual):
                uses.append(step)
            self._rises += [step] * (step > 0)
            self._peak, self._total = self._total if step < 0 else self._peak, total
        return uses


class Hold:
    """The value that stood at each tick's time. NaN ends one."""

    def __init__(self) -> None:
        self._value = math.nan
        self._changes: deque[tuple[float, float]] = deque(maxlen=1000)

    def change(self, value: float, now: float) -> None:
        self._changes.append((now, value))

    def at(self, moment: float) -> float:
        while self._changes and self._changes[0][0] <= moment:
            self._value = self._changes.popleft()[1]
        return self._value


class Doubts:
    """It watches the latest readings of the first few devices, and all marks of quality."""

    def __init__(self, live: Live) -> None:
        self._kinds = {each.name: each.kind for each in live.wanted}
        self._filtered = {Condition.of(each).name.rpartition(".")[2] for each in live.where}
        self._series: dict[str, dict[str, deque[tuple[float, float]]]] = defaultdict(dict)
        self._names: dict[str, str] = {}  # by quantity
        self._marks: dict[str, Counter[str]] = {}
        self._records = 0

    def see_marks(self, records: list[Fields]) -> None:
        self._records += len(records)
        for name, marks in (
            (f.name, its) for each in records for f, its in each.items() if may_hold_marks(f.name)
        ):
            if name in self._marks or (name not in self._filtered and len(self._marks) < _MARKED_FIELDS):
                counts = self._marks.setdefault(name, Counter())
                counts.update(map(mark_text, marks) if len(counts) <= MOST_MARKS else ())

    def see(self, topic: str, readings: Readings, values: list[float], now: float) -> None:
        if readings.device in (series := self._series[readings.quantity]) or len(series) < _DEVICES:
            is_blank = readings.field.name in ("", "value", "state")
            self._names.setdefault(readings.quantity, topic if is_blank else readings.field.name)
            moment = math.nan if values[1:] else now  # a batch's arrival says nothing of its times
            series.setdefault(readings.device, deque(maxlen=_READINGS)).extend((moment, x) for x in values)

    def cautions(self) -> list[str]:
        found = [
            doubt_about_marks(name, counts + Counter({"": self._records - counts.total()}))
            for name, counts in self._marks.items()
        ]
        for quantity, devices in self._series.items():
            series = [Series(*np.array(its).T) for its in devices.values() if its]
            kind = self._kinds[quantity]
            found += misfits(kind, series) if kind else doubts_about(self._names[quantity], series, quantity)
        return list(filter(None, found))
