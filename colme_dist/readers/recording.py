"""Recorded readings, laid out tick by tick."""

import hashlib
import json
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from colme_dist.arrays import Floats


@dataclass(frozen=True)
class Growth:
    """Of a fleet that devices join while it runs. Each takes the next place, at its first reading."""

    founders: int  # the first agents, which are there from the start
    places: int
    joins: tuple[int, ...] = ()  # the tick at which each later agent came

    @property
    def size(self) -> int:
        return self.founders + len(self.joins)

    def grown_to(self, size: int, tick: int) -> "Growth":
        return replace(self, joins=self.joins + (tick,) * (size - self.size)) if size > self.size else self

    def sizes(self, first: int, last: int) -> NDArray[np.intp]:
        """How many places are taken at each of these ticks."""
        return self.founders + np.searchsorted(self.joins, np.arange(first, last + 1), side="right")


@dataclass(frozen=True)
class Recording:
    agents: tuple[str, ...]
    values: Floats  # ticks × agents, and × quantities if there are several. NaN for no reading
    classes: tuple[str, ...] | None = None  # each agent's true class, if the data names it
    notes: tuple[str, ...] = ()  # how the source was understood, as lines for the user
    growth: Growth | None = None
    quantities: tuple[str, ...] = ()  # their names, only where there are several
    units: tuple[str, ...] = ()  # of each quantity, if any is stated
    times: Floats | None = None  # of each tick, in seconds since 1970, if the data has dates
    is_aligned: bool = True  # whether the readings of one tick are of one time

    def of(self, quantity: int) -> "Recording":
        """One quantity alone, by its place."""
        if not self.quantities:
            return self
        units = self.units[quantity : quantity + 1]
        return replace(self, values=self.values[..., quantity], quantities=(), units=units)

    def digest(self) -> str:
        """A fingerprint that changes with any agent, class, quantity or reading."""
        digest = hashlib.sha256(json.dumps([self.agents, self.classes, *self.quantities]).encode())
        digest.update(np.ascontiguousarray(self.values).data)
        return digest.hexdigest()
