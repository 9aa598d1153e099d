"""How far behind an estimate is that was made from old readings.

An estimate that is L ticks late is off by what the mean moves in L ticks. The agent sees that move in the
estimate itself, as its distance from an average that trails it by L ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined

_MEMORY = 2.0  # lags. A late estimate stands still at a turn, just when the mean has set off again


class Lags(NamedTuple):
    trail: Floats
    power: Floats  # the mean square of the distance from it


def new_lags(agents: int) -> Lags:
    return Lags(np.full(agents, np.nan), np.zeros(agents))


@inlined
def lag_variance(lags: Lags, a: int, estimate: float, lag: float) -> float:
    distance = 0.0 if math.isnan(lags.trail[a]) else (estimate - lags.trail[a]) * lag / (1 + lag)
    lags.trail[a] = estimate - distance
    lags.power[a] += (distance**2 - lags.power[a]) / (_MEMORY * (1 + lag))
    return lags.power[a]
