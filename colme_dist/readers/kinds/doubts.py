"""Signs that readings are no plain levels. Each is worth a caution that names the flag, but no guess."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.readers.kinds.spans import usual_rise
from colme_dist.readers.measures import measure_named
from colme_dist.readers.names import words
from colme_dist.wording import CAUTION, flag, quoted

_ANGLE = re.compile(
    r"direction|richt[iu]ng|\b(?:w?i?n?d?dir|m?wd\d*m?|dd|drct|heading|bearing|azimuth|course|cog|yaw|angle|compass)\b"
)
_DEGREES = re.compile(r"(?i)(?:°|(?<![a-z])deg(?:rees?)?)[)\]]?$")
_COUNTER = re.compile(
    r"total|cumul|accum|odometer|zahlerstand|daily|today|\b(?:counter|meter reading|energy|[km]?wh)\b"
)
_NEVER_ADDED_UP = {"temperature", "dew point", "humidity", "moisture", "pressure", "voltage"}
_FEWEST_STEPS = 8


class Series(NamedTuple):
    """One agent's readings, in time order and with no gaps."""

    times: Floats  # all NaN where they are not known
    values: Floats


def doubts_about(name: str, series: Sequence[Series], quantity: str = "", clock: str = "") -> Iterator[str]:
    """`name` is the column's or the field's, and `clock` that of the times. A lone quantity has no name."""
    if not (series := [each for each in series if len(each.values)]):
        return
    subject = f"{CAUTION}{quoted(name) if name else 'each reading'}"

    def give(kind: str) -> str:
        return f"If so, give {flag('kind', f'{quantity}={kind}' if quantity else kind)}."

    if _are_angles(name, series):
        yield f"{subject} may be an angle, and the plain mean of 350° and 10° is 180°. {give('angle')}"
    elif _a_third(_counts_up(name, each.values) for each in series):
        yield f"{subject} may be a running total, whose mean says nothing of the use. {give('counter')}"
    elif words(clock) == "last changed" or _a_third(map(_comes_on_change, series)):
        yield (
            f"{subject} may be sent only when it changes, so that a brief value counts as much as a "
            f"lasting one. {give('on-change')}"
        )
    elif _a_third(_is_held(each.values) for each in series):
        yield (
            f"{subject} comes several times in a row, which makes noise look small. If a query's step "
            "repeats it, export the raw samples: from Prometheus, with /api/v1/query?query=METRIC[1d]."
        )


def _a_third(verdicts: Iterable[bool]) -> bool:
    """Of the agents. Some always stand still, or have too few readings to tell."""
    return bool(np.mean(list(verdicts)) >= 1 / 3)


def _are_angles(name: str, series: Sequence[Series]) -> bool:
    every = np.concatenate([each.values for each in series])
    if _ANGLE.search(words(name)):
        return bool(np.median(abs(every)) <= 360)
    low, high = np.quantile(every, [0.01, 0.99], method="nearest")
    if measure_named(name).quantities or low < -180 or high > 360 or not 300 < high - low <= 360:
        return False
    is_spread = len(np.unique(every[every < low + 60])) > 1  # unlike a machine that is off at times
    steps = np.concatenate([np.diff(each.values) for each in series])
    is_round = 3 * np.square((steps + 180) % 360 - 180).sum() < np.square(steps).sum()  # as they pass north
    return bool(_DEGREES.search(name) or (is_round and is_spread and (abs(steps) > 180).sum() > 1))


def _counts_up(name: str, values: Floats) -> bool:
    """It falls seldom, and then to less than half."""
    steps = np.diff(values)
    rises, falls = (steps > 0).sum(), steps < 0
    falls &= (falls.sum() > rises / 20) | (steps < -usual_rise(steps))  # the odd dip is a rounding
    if measure_named(name).quantities & _NEVER_ADDED_UP or values.min() < 0:
        return False
    fewest = 2 if _COUNTER.search(words(name)) else _FEWEST_STEPS
    are_resets = (2 * values[1:][falls] < values[:-1][falls]).all()
    return bool(are_resets and rises >= fewest * (1 + 2 * falls.sum()) ** 0.5 + 2 * falls.sum())


def _comes_on_change(series: Series) -> bool:
    """Readings come at uneven times. They seldom lie near the one before, or some levels last longer."""
    gaps, changes = np.diff(series.times), np.diff(series.values)
    if len(gaps) < _FEWEST_STEPS or not np.median(gaps) > 0 or not changes.min() < 0 < changes.max():
        return False
    if (gaps > 2.5 * np.median(gaps)).mean() < 0.1 or gaps.max() <= 5 * np.median(gaps):
        return False
    near = np.mean(abs(changes) < np.median(abs(changes[changes != 0])) / 2)
    excess, values = gaps / gaps.sum() - 1 / len(gaps), series.values[:-1]
    shift = abs(excess @ values) > values.std() * max(4 * np.linalg.norm(excess), 1)
    return bool(near <= 0.05 + 1 / len(gaps) or shift)


def _is_held(values: Floats) -> bool:
    """Each value lasts for two readings or more, and most for about as many."""
    runs = np.diff(np.flatnonzero(np.diff(values)))
    return len(set(values)) > 3 and runs.min() > 1 and bool(np.mean(runs <= runs.min() + 1) >= 0.6)
