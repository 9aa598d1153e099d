"""Whether an honest agent could have sent these numbers. No other may reach an estimate."""

from ..arithmetic import INF, LARGEST, WIDE, Row
from ..numbers import known
from .layout import (
    AGE,
    BOUNDARY,
    CENTRE,
    LEVEL,
    NEAR_SPREAD,
    NOISE,
    READING_VARIANCE,
    READINGS,
    SCALES,
    SHAPE,
    SIZE,
    SURVEY,
    VARIANCE,
)

_SAID = len(SURVEY)
_FURTHEST = 4 * LARGEST  # from one level to another
_MOST = _FURTHEST**4 if WIDE else 3e38  # of any other number
_LONGEST = 2.0**40  # a record, in readings or ticks


def _all_known(summary: Row, first: int, end: int) -> bool:
    while first < end and known(summary[first]):
        first += 1
    return first >= end


def are_in_range(kinds: Row, numbers: Row, first: int, end: int) -> bool:
    """Those from `first` to before `end`, unless they are unknown."""
    for cell in range(first, end):
        kind, x = kinds[cell], numbers[cell]
        most = _FURTHEST * (1 + numbers[kind]) if kind >= 0 else _FURTHEST if kind == LEVEL else _MOST
        if abs(x) > most or (kind == SIZE and x < 0):
            return False
    return True


def is_payload(kinds: Row, numbers: Row, first: int) -> bool:
    """Where a mean takes the place of the sum, an agent with no reading has none, and is passed over."""
    if first < len(numbers) and kinds[first] == LEVEL and not known(numbers[first]):
        return True
    return _all_known(numbers, first, len(numbers)) and are_in_range(kinds, numbers, first, len(numbers))


def is_calibrated(kinds: Row, summary: Row, size: int, early: bool) -> bool:
    h = summary[BOUNDARY]
    if not 0 < h < _MOST:  # the warm-up
        return (h == INF if early else not known(h)) and are_in_range(kinds, summary, 1, size)
    sure = size if summary[VARIANCE] > 0 else min(size, SHAPE)  # a constant stream has no shape
    return _all_known(summary, 0, sure) and are_in_range(kinds, summary, 0, size)


def is_tracking(kinds: Row, summary: Row, size: int, early: bool) -> bool:
    age = summary[AGE]
    has_averages = 1 <= age < _LONGEST and _all_known(summary, 0, SCALES)
    is_new = age == 0 and not known(summary[NOISE])
    return (
        (has_averages or is_new) and _all_known(summary, AGE, size) and are_in_range(kinds, summary, 0, size)
    )


def is_survey(kinds: Row, summary: Row, first: int, mean: float) -> bool:
    n, variance = summary[first + READINGS], summary[first + READING_VARIANCE]
    has_record = n == 0 or (known(mean) and (n == 1 or (2 <= n < _LONGEST and known(variance))))
    has_centre = known(summary[first + CENTRE]) or not known(summary[first + NEAR_SPREAD])
    return has_record and has_centre and are_in_range(kinds, summary, first, first + _SAID)
