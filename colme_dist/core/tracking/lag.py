"""How far behind an estimate is that was made from old readings.

An estimate that is L ticks late is off by what the mean moves in L ticks. The agent sees that move in the
estimate itself, as its distance from an average that trails it by L ticks.
"""

from collections import namedtuple

from ..numbers import known, square
from ..records import A_LEVEL

_MEMORY = 2.0  # lags. A late estimate stands still at a turn, just when the mean has set off again

Lag = namedtuple("Lag", "trail power")  # the second is the mean square of the distance from the first
NO_LAG = Lag(A_LEVEL, 0.0)


def lagged(of: Lag, estimate: float, ticks: float) -> Lag:
    distance = (estimate - of.trail) * ticks / (1 + ticks) if known(of.trail) else 0.0
    return Lag(estimate - distance, of.power + (square(distance) - of.power) / (_MEMORY * (1 + ticks)))
