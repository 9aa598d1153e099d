"""Doubts about the kind of live readings, and about the marks of quality beside them."""

import math
from collections import Counter, defaultdict, deque

import numpy as np

from colme_dist.live.messages.demultiplexer import Readings
from colme_dist.live.messages.filters import mark_text
from colme_dist.live.messages.payloads import Fields
from colme_dist.readers.kinds.doubts import Series, doubts_about
from colme_dist.readers.kinds.marks import MOST_MARKS, doubt_about_marks, may_hold_marks
from colme_dist.readers.kinds.misfits import misfits
from colme_dist.scenario.live import Live
from colme_dist.scenario.readings import Condition

_DEVICES, _READINGS, _MARKED_FIELDS = 20, 100, 8  # that are looked at for doubts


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
        named = ((field.name, values) for record in records for field, values in record.items())
        for name, marks in named:
            if not may_hold_marks(name):
                continue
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
