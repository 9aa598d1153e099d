"""Readings far from all others of their device, such as the codes that sensors send when they fail."""

from array import array

_WINDOW, _EDGE = 32, 4  # readings. A level that holds for _EDGE of them is a step, not an outlier
_FEWEST = 12
_FAR = 10.0  # times the range of the usual readings
_FINEST = 0.01  # of their level; so that a steady sensor's smallest step is not far


class OutlierDetector:
    """Watches one device's readings in overlapping windows. It changes none."""

    __slots__ = ("_first", "_window")

    def __init__(self) -> None:
        self._window, self._first = array("d"), 0

    def add(self, value: float) -> list[float]:
        """The outliers that this reading has brought to light."""
        self._window.append(value)
        if len(self._window) < _WINDOW:
            return []
        found = self._far_before(_WINDOW - _EDGE)
        del self._window[: -2 * _EDGE]
        self._first = _EDGE
        return found

    def pending(self) -> list[float]:
        """The outliers among the readings that `add` has not judged yet."""
        return self._far_before(len(self._window))

    def _far_before(self, end: int) -> list[float]:
        if len(self._window) < (2 * _EDGE if self._first else _FEWEST):
            return []
        ordered = sorted(self._window)
        trimmed = min(_EDGE - 1, len(ordered) // 6)
        low, high = ordered[trimmed], ordered[-1 - trimmed]
        reach = _FAR * max(high - low, _FINEST * abs(high))
        if not reach or (low - reach <= ordered[0] and ordered[-1] <= high + reach):
            return []
        return [
            value for value in self._window[self._first : end] if not low - reach <= value <= high + reach
        ]
