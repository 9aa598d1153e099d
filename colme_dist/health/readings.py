"""A realization's readings, faults and all. They are drawn or read again, so no shard has to send any."""

from collections.abc import Iterator

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.world.sensors import Sensors
from colme_dist.world.world import World

_CELLS = 2**18  # readings at a time


class Readings:
    def __init__(self, world: World, realization: int) -> None:
        self._world, self.tick, ids = world, 0, np.arange(world.places, dtype=np.uint32)
        self.populations = [world.population(realization, quantity) for quantity in range(world.dimensions)]
        self._sensors = [Sensors(world.scenario, realization, each, ids) for each in self.populations]

    def up_to(self, tick: int) -> Iterator[Floats]:
        """Those not given yet, as quantities × some ticks × agents."""
        world = self._world
        while self.tick < tick:
            first, last = self.tick + 1, min(tick, self.tick + max(_CELLS // world.places, 1))
            rows = np.full((world.dimensions, last - first + 1, world.places), np.nan)
            if (recorded := world.readings(first, last)) is not None:
                rows[..., : recorded.shape[1]] = np.moveaxis(np.atleast_3d(recorded), 2, 0)
            for sensors, its in zip(self._sensors, rows, strict=True):
                for now, row in enumerate(its, first):
                    sensors.read(now, None if recorded is None else row)
                    row[:] = sensors.readings
            self.tick = last
            yield rows
