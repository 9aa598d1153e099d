"""What a result has from the readings themselves, and from no agent: their health, ceiling and dates."""

import numpy as np
import polars as pl

from colme_dist.health.ceiling import ceiling_table
from colme_dist.health.inspector import Inspector, is_inspected
from colme_dist.scenario.network import Faults
from colme_dist.world.world import World


class Observed:
    def __init__(self, world: World) -> None:
        self._world = world
        self._first: Inspector | None = None

    def lately(self, tick: int) -> dict[str, np.ndarray]:
        """The first realization's columns of health, as the run goes."""
        return self._inspector(tick).columns(tick, may_be_old=True)

    def health(self, realization: int, tick: int) -> dict[str, np.ndarray]:
        """Its columns of agents.csv."""
        if not is_inspected(self._world):
            return {}
        if realization and self._world.scenario.faults != Faults():
            return Inspector(self._world, realization).columns(tick)
        return self._inspector(tick).columns(tick, may_be_old=realization > 0)

    def details(self, tick: int) -> dict[str, pl.DataFrame]:
        """After `health`."""
        world, scenario = self._world, self._world.scenario
        tables = self._first.details() if self._first else {}
        if scenario.data and not scenario.method.track:
            tables["ceiling"] = ceiling_table(world, tick)
        if (times := world.times(tick)) is not None and len(times):
            # Between bends, ticks are even.
            bends = np.r_[True, ~(abs(np.diff(times, 2)) < 1e-5), True][: len(times)]
            tables["times"] = pl.DataFrame(
                {"tick": np.flatnonzero(bends) + 1, "seconds": times[bends]}
            ).drop_nans()
        return {name: table for name, table in tables.items() if len(table)}

    def _inspector(self, tick: int) -> Inspector:
        if self._first is None or self._first.tick > tick:
            self._first = Inspector(self._world, 0)
        return self._first
