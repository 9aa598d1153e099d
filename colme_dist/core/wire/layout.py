"""What a message holds. The codecs, the sizes, the rounding and the emulator's columns all come from here.

A message is its sender's tick and its verdict on the link. For each quantity it has a *summary* and, while
the link is up, a *payload*. Links are judged by summaries, and payloads are pooled.
"""

from collections import namedtuple

from ..arithmetic import Row

VERSION = 2
MOST_QUANTITIES = 16
FOLDS = ["mean", "sd", "kurtosis"]
UP, BY_MEAN, BY_SD, BY_KURTOSIS = range(4)  # a verdict: the link is up, or this fold has cut it
NOTHING = 255  # in place of a verdict: there is no message

Message = namedtuple("Message", "tick verdict summaries payloads")  # a payload that is not sent is empty

# The kinds of number. A LEVEL moves with the zero of the scale, and a SUMMED one by its row's COUNT times
# that. A PLAIN one does not move, nor does a SIZE, which cannot be negative. An EXACT one may be anything.
PLAIN, SIZE, LEVEL, SUMMED, EXACT = range(-1, -6, -1)


def _next(part: list, kind: int, times: int = 1) -> int:
    part.extend([kind] * times)
    return len(part) - times


# A summary is one of the next three. Those of a fixed mean end after the last number that the folds need.
CALIBRATED: list = []
BOUNDARY = _next(CALIBRATED, SIZE)  # h. Each statistic is followed by its s, and the mean's is the variance
MEAN = _next(CALIBRATED, LEVEL)
VARIANCE = _next(CALIBRATED, SIZE)
VARIANCE_S = _next(CALIBRATED, SIZE)
SHAPE = _next(CALIBRATED, SIZE)
SHAPE_S = _next(CALIBRATED, SIZE)

INTERVALS: list = []  # the paper's rule, which only the emulator runs
MIDDLE = _next(INTERVALS, LEVEL)
WIDTH = _next(INTERVALS, SIZE)
SD = _next(INTERVALS, SIZE)
KURTOSIS = _next(INTERVALS, PLAIN)
KURTOSIS_WIDTH = _next(INTERVALS, SIZE)
TAKEN = _next(INTERVALS, SIZE)  # readings

SCALES = 6
TRACKING: list = [LEVEL] * (SCALES - 1)  # the moving averages, from the fastest
SLOWEST = _next(TRACKING, LEVEL)
NOISE = _next(TRACKING, SIZE)  # the variance of a tick's worth of readings. NaN in the warm-up
AGE = _next(TRACKING, SIZE)
HORIZON = _next(TRACKING, SIZE)
TRUST_PRODUCT = _next(TRACKING, PLAIN)  # the two sums of a regression, which neighbours average
TRUST_SQUARE = _next(TRACKING, SIZE)

SURVEY: list = []  # with `early`, the end of any summary
READINGS = _next(SURVEY, SIZE)
READING_VARIANCE = _next(SURVEY, SIZE)
CENTRE = _next(SURVEY, LEVEL)
NEAR_SPREAD = _next(SURVEY, PLAIN)

# A payload is rows of one of the next three. All start alike.
POOLED: list = []
SUM = _next(POOLED, SUMMED)
COUNT = _next(POOLED, SIZE)

SHRUNK = POOLED[:]
POOL_NOISE = _next(SHRUNK, PLAIN)
POOL_SPREAD = _next(SHRUNK, PLAIN)

TRACKED = POOLED[:]  # its SUM is that of the slowest averages
FASTER_SUMS = _next(TRACKED, SUMMED, SCALES - 1)


def calibrated(folds: tuple) -> list:
    """That summary, given whether the mean, the sd and the kurtosis count."""
    return CALIBRATED[: 1 + (SHAPE_S if folds[2] else VARIANCE_S if folds[1] else VARIANCE)]


class Layout:
    """The numbers that a method sends of one quantity. A message repeats them for each."""

    def __init__(self, summary: list, row: list, rows: int, quantities: int = 1) -> None:
        self.quantities = quantities
        self.summary_size, self.columns, self.payload_size = len(summary), len(row), len(row) * rows
        self.echo_size = max(self.payload_size - self.columns, 0)
        self.kinds = summary[:]  # where a SUMMED number has the place of its count
        for _ in range(rows):
            self.kinds += [len(self.kinds) + COUNT if kind == SUMMED else kind for kind in row]

    def shifted(self, summary: Row, rows: Row, by: float) -> tuple[list, list]:
        numbers = list(summary) + list(rows)
        shift(self.kinds, numbers, by)
        return numbers[: len(summary)], numbers[len(summary) :]


def table_for(payload: Row, echo: Row) -> list:
    """A payload less the *echo*: what came from the receiver, from the second row on."""
    first = len(payload) - len(echo)
    return [x - echo[cell - first] if cell >= first else x for cell, x in enumerate(payload)]


def shift(kinds: Row, numbers: Row, by: float) -> None:
    """Make a summary, and any payload behind it, what it would be if `by` were added to every reading."""
    for cell in range(len(numbers)):
        if kinds[cell] == LEVEL:
            numbers[cell] += by
        elif kinds[cell] >= 0:
            numbers[cell] += by * numbers[kinds[cell]]
