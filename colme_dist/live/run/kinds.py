"""Live counters, and readings that are sent on change."""

import math
from collections import deque
from statistics import median, median_low

from colme_dist.readers.kinds.spans import is_use

_LATE, _JITTER = 1.5, 0.5  # times the usual pause, and seconds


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
