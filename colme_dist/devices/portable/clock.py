"""Time that only goes forward. A board's wraps, so only differences mean anything."""

import time

now = getattr(time, "ticks_ms", None) or (lambda: 1000 * time.monotonic())
_minus = getattr(time, "ticks_diff", lambda later, earlier: later - earlier)


def seconds(earlier: float, later: float) -> float:
    return float(_minus(later, earlier)) / 1000
