"""One device's waiting readings of one quantity, and whether it has fallen silent or outruns the ticks."""

import math
from collections import deque

from colme_dist.live.messages.repeats import Repeats
from colme_dist.live.run.kinds import Hold, Meter
from colme_dist.live.run.outliers import OutlierDetector
from colme_dist.scenario.readings import Kind

CHECK_EVERY = 10  # ticks
_BACKLOG, _CHECKS = 10, 3  # so many readings, and no fewer at so many checks in a row, are a standing backlog
_FRESH = 3  # readings that a device with a standing backlog keeps, when only its level now counts
_RECENT = 12  # readings; few devices send one value as often as that
_SILENT_TICKS, _SILENT_GAPS = 20, 5


class DeviceQueue:
    __slots__ = (
        "_checked",
        "_first_tick",
        "_gaps",
        "_standing",
        "_taken",
        "heard",
        "held",
        "last_tick",
        "meter",
        "outliers",
        "recent",
        "repeats",
        "waiting",
    )

    def __init__(self, heard: bool = False, kind: Kind | None = None) -> None:
        self.meter = Meter() if kind == "counter" else None
        self.held = Hold() if kind == "on-change" else None  # in place of `waiting`
        self.waiting: deque[float] = deque()
        self.recent: deque[float] = deque(maxlen=_RECENT)
        self.repeats: Repeats | None = None  # most fleets need none
        self.outliers = OutlierDetector()
        self.heard = heard  # whether it has ever given a reading
        self.last_tick = self._first_tick = self._taken = 0  # of its readings, since the run began or resumed
        self._checked = self._standing = self._gaps = 0

    def take(self, tick: int) -> float:
        if math.isnan(value := self.waiting.popleft()):
            self._gaps -= 1
        else:
            self.spoke_at(tick)
        return value

    def spoke_at(self, tick: int) -> None:
        self.last_tick, self._first_tick, self._taken = tick, self._first_tick or tick, self._taken + 1

    def converted(self, values: list[float], now: float) -> list[float]:
        """The readings to queue, for values in which NaN stands for one that was unusable."""
        if self.held:
            self.held.change(values[-1], now)
            return []
        return self.meter.uses(values, now) if self.meter else [x for x in values if not math.isnan(x)]

    @property
    def backlog(self) -> int:
        return max(len(self.waiting) - self._gaps, 0)  # another thread may be taking a gap

    def hold(self, ticks: int) -> None:
        """Let the next reading wait for the others of its message, unless that would make a backlog."""
        while len(self.waiting) < ticks < _BACKLOG - 1:
            self.waiting.append(math.nan)
            self._gaps += 1

    def shed(self) -> int:
        """Drop all but the newest readings, and say how many that were."""
        before = self.backlog
        while len(self.waiting) > _FRESH:
            self._gaps -= math.isnan(self.waiting.popleft())
        return before - self.backlog

    @property
    def outruns(self) -> bool:
        """A burst, or what a kept session brings after an outage, drains by itself and does not count."""
        return self._standing >= _CHECKS

    def check_backlog(self) -> None:
        """Call it every CHECK_EVERY ticks."""
        length = len(self.waiting)
        if self.outruns:
            self._standing *= length > 0
        else:
            self._standing = self._standing + 1 if length >= max(self._checked, _BACKLOG) else 0
        self._checked = length

    def is_silent(self, tick: int) -> bool:
        """Whether it has given no reading, or none for much longer than is usual for it."""
        usual = (self.last_tick - self._first_tick) / max(self._taken - 1, 1)
        return not self.heard or tick - self.last_tick > max(_SILENT_TICKS, _SILENT_GAPS * usual)
