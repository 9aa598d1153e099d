"""A host: what one process runs, which is its shard of each of its realizations."""

import time
import traceback
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import psutil

from colme_dist.arrays import Floats, Indices, side_by_side
from colme_dist.errors import ColmeError
from colme_dist.method.custom.mistakes import StepError
from colme_dist.runtime.placement import Plan
from colme_dist.runtime.rehearsal import Rehearsal
from colme_dist.runtime.shard import Outcome, Shard, Snapshot, Sums
from colme_dist.world.networks.stand_ins import Heard


class ShardError(ColmeError):
    """The code in a shard raised an error. Trying again would only raise it again."""


class Grant(NamedTuple):
    """Leave to run the next ticks."""

    ticks: int
    readings: Floats | None  # recorded ones, for this shard's agents
    fleet_sizes: np.ndarray | None  # at each tick, if the fleet grows
    watched: tuple[str, ...]  # the columns to read out after the last tick, in the first realization
    estimates_every: int | None
    heard: dict[int, Heard]  # from real devices, by tick


class Rows(NamedTuple):
    """Some rows of one array of a shard's state."""

    realization: int
    name: str
    rows: slice


class Readout(NamedTuple):
    """What a shard's agents say of themselves at one tick, by column of agents.csv."""

    tick: int
    realization: int
    ids: Indices
    columns: dict[str, np.ndarray]


@dataclass
class Report:
    sums: list[Sums]
    busy_seconds: float = 0.0
    waiting_seconds: float = 0.0
    frame_bytes: int = 0
    memory_bytes: int = 0
    watched: Readout | None = None
    kept: list[Readout] = field(default_factory=list)
    mail: list[Floats] = field(default_factory=list)  # packets for real devices

    @property
    def seconds(self) -> float:
        return self.busy_seconds + self.waiting_seconds


class Host:
    def __init__(self) -> None:
        self._shards: list[Shard] = []

    def load(self, plan: Plan) -> list[int]:
        """Take on a shard, and return the shards that it exchanges frames with."""
        with _locating_errors(plan.shard, plan.tick):
            if not self._shards:
                Rehearsal(plan.scenario, plan.custom, len(plan.populations)).run()
            self._shards.append(Shard(plan))
        return self._shards[-1].exchange.neighbours

    def advance(self, grant: Grant, report: Report) -> Generator[Shard, None, None]:
        """Run the granted ticks. Before each, yield the shard so that the engine exchanges its frames."""
        for shard in self._shards:
            sums = shard.new_sums(grant.ticks)
            for row in range(grant.ticks):
                yield shard
                start = time.perf_counter()
                if grant.fleet_sizes is not None:
                    shard.fleet_size.agents = int(grant.fleet_sizes[row])
                if shard.stand_ins and (heard := grant.heard.get(shard.tick + 1)):
                    shard.stand_ins.hear(shard.tick + 1, heard)
                with _locating_errors(shard.number, shard.tick + 1):
                    shard.step(None if grant.readings is None else grant.readings[row], sums, row)
                if grant.estimates_every and shard.tick % grant.estimates_every == 0:
                    report.kept.append(_read_out(shard, ("estimate", "standard_error", "low", "high")))
                report.busy_seconds += time.perf_counter() - start
            report.sums += sums
            report.mail += shard.stand_ins.mail() if shard.stand_ins else []
            if grant.watched and shard.realization == 0:
                report.watched = _read_out(shard, grant.watched)
        report.memory_bytes = psutil.Process().memory_info().rss

    def snapshots(self) -> list[Snapshot]:
        return [shard.snapshot() for shard in self._shards]

    def read(self, wanted: list[Rows]) -> list[np.ndarray]:
        needed = {each.realization for each in wanted}
        states = {shard.realization: shard.state() for shard in self._shards if shard.realization in needed}
        return [states[each.realization][each.name][each.rows] for each in wanted]

    def outcomes(self) -> list[Outcome]:
        return [shard.outcome() for shard in self._shards]


def _read_out(shard: Shard, names: tuple[str, ...]) -> Readout:
    only_estimate = names == ("estimate",)
    columns = side_by_side([shard.columns(k, only_estimate) for k in range(len(shard.agents.quantities))])
    return Readout(shard.tick, shard.realization, shard.ids, {name: columns[name].copy() for name in names})


@contextmanager
def _locating_errors(shard: int, tick: int) -> Iterator[None]:
    try:
        yield
    except StepError as error:
        raise ShardError(f"Shard {shard} failed at tick {tick}: {error}") from error.__cause__
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
        raise ShardError(f"Shard {shard} failed at tick {tick}: {cause}") from error
