"""The oracle: it knows each agent's class, and gives it the mean of all that class's readings."""

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.state import State

# A tick's sums for each class. Readings and true means are taken from the class's mean, for precision.
# Where means move, the readings are those of this tick alone, and each shard adds how far the class moved.
MEMBERS, READINGS, DEVIATION, OFFSET, OFFSET_SQUARED, MOVE, SHARDS = range(7)
ORACLE_SUMS = 7

_KEPT = 0.5 ** (1 / np.array([*2.0 ** np.arange(-1, 10), np.inf]))  # a tick, by half-life
_ERRORS_KEPT = 0.5 ** (1 / 64)


class Oracle:
    def errors(self, realization: int, class_sums: Floats) -> Floats:
        """The squared errors of all agents together, for each of the next ticks."""
        miss, of = self._misses(realization, class_sums), np.moveaxis(class_sums, -1, 0)
        by_class = of[MEMBERS] * miss**2 - 2 * miss * of[OFFSET] + of[OFFSET_SQUARED]
        return np.maximum(np.nansum(by_class, axis=-1), 0)

    def state(self) -> State:
        return {}

    def rewind(self, saved: State) -> None:
        """Go back to a checkpoint, or with an empty one to the start."""

    def _misses(self, realization: int, class_sums: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return class_sums[..., DEVIATION] / class_sums[..., READINGS]


class TrackingOracle(Oracle):
    """For means that move. Each class has an exponential moving average of its readings at each half-life
    of 0.5, 1, 2, … 512 ticks and for ever, and uses the one that has lately been nearest the truth.
    """

    def __init__(self, realizations: int, classes: int) -> None:
        # For each average: the weight of its readings, its miss, and its faded squared error.
        self._memory = np.zeros((realizations, 3, classes, len(_KEPT)))

    def state(self) -> State:
        return {"oracle": self._memory}

    def rewind(self, saved: State) -> None:
        self._memory[:] = saved.get("oracle", 0)

    def _misses(self, realization: int, class_sums: Floats) -> Floats:
        weight, miss, error = self._memory[realization]
        best, classes = np.empty(class_sums.shape[:2]), np.arange(len(weight))
        for row, sums in enumerate(class_sums[..., None]):
            weight[:] = _KEPT * weight + sums[:, READINGS]
            miss -= sums[:, MOVE] / sums[:, SHARDS]
            miss += (sums[:, DEVIATION] - sums[:, READINGS] * miss) / np.maximum(weight, 1)
            error[:] = _ERRORS_KEPT * error + (weight > 0) * miss**2
            best[row] = miss[classes, error.argmin(axis=1)]
        return best
