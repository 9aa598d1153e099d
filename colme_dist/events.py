"""What the coordinator tells those who watch a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from colme_dist.arrays import Floats

if TYPE_CHECKING:
    import polars as pl


@dataclass
class ShardLoad:
    """What one shard has done since the run began."""

    node: str = ""
    busy_seconds: float = 0.0
    waiting_seconds: float = 0.0  # in exchanges of frames
    frame_bytes: int = 0
    memory_bytes: int = 0  # resident now


@dataclass(frozen=True)
class Progress:
    """Ticks that are newly done, in all realizations. No tick is told twice, even after a recovery."""

    tick: int  # the last of them
    rows: "pl.DataFrame"  # as in ticks.csv
    seconds: float  # that the slowest shard spent on them; 0 for those that a checkpoint brought
    shards: list[ShardLoad]
    estimates: Floats | None = None  # every agent's in the first realization, if an observer wants them
    # With several quantities, these arrays are agents × quantities.
    readout: dict[str, np.ndarray] | None = None  # likewise, the columns that a live message has
    health: dict[str, np.ndarray] | None = None  # likewise, and not always of this very tick
    kept: "pl.DataFrame | None" = None  # as in estimates.parquet. After a recovery, some may be told twice
    mail: Sequence[Floats] = ()  # packets for real devices


class Observer:
    """Does nothing, so that each observer need only take what it wants."""

    wants_estimates = False
    wants_readout = False
    wants_health = False

    def started(self, info: dict[str, Any]) -> None:
        """The shards are ready. `info` is run.json as it stands."""

    def advanced(self, progress: Progress) -> None:
        """More ticks are done."""

    def noticed(self, text: str) -> None:
        """Something that the user should hear of."""

    def saving(self) -> None:
        """A checkpoint is about to be taken. The ticks so far may never be told again."""

    def recovering(self) -> None:
        """A shard was lost, and the run is being rebuilt."""

    def ended(self, info: dict[str, Any]) -> None:
        """No more ticks will come. `info` is run.json, whose status says why."""
