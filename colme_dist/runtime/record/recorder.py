"""The record of a run: it adds up the shards' reports, tells the observers, and makes the result."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import polars as pl

from colme_dist.events import Observer, Progress, ShardLoad
from colme_dist.output.directions import with_directions
from colme_dist.output.quantities import one_row_a_tick
from colme_dist.result import Result
from colme_dist.runtime.checkpoints.checkpoint import Checkpoint
from colme_dist.runtime.host import Report
from colme_dist.runtime.record.gather import (
    agents_table,
    by_realization,
    estimates_table,
    sampled_table,
    whole_columns,
)
from colme_dist.runtime.record.history import History
from colme_dist.runtime.record.observed import Observed
from colme_dist.runtime.record.run_info import Counters, RunRecord
from colme_dist.runtime.shard import Outcome
from colme_dist.state import State
from colme_dist.world.networks.traffic import TRAFFIC
from colme_dist.world.world import World


class Recorder:
    def __init__(self, world: World, description: dict[str, Any], observers: Sequence[Observer]) -> None:
        self._world, self._observers = world, observers
        self._record = RunRecord(description)
        self._history = History(world)
        self._observed = Observed(world)

    @property
    def has_started(self) -> bool:
        return bool(self._record.shards)

    @property
    def watched(self) -> tuple[str, ...]:
        """The columns of agents.csv that observers want to see as the run goes."""
        if any(observer.wants_readout for observer in self._observers):
            return ("estimate", "standard_error", "readings", "links", "low", "high")
        return ("estimate",) if any(observer.wants_estimates for observer in self._observers) else ()

    def starting_from(self, checkpoint: Checkpoint | None) -> None:
        """After a recovery the shards are behind the history for a while. A resumed run takes it over."""
        self._history.rewind(checkpoint.history if checkpoint else {})
        origin = f"the checkpoint at tick {checkpoint.tick:,}" if checkpoint else "the start"
        if checkpoint and self._history.tick < checkpoint.tick:
            self._history.restore(checkpoint.history)
            self._record.counters = Counters(**checkpoint.counters)
            self.notice(f"Going on from {origin}.")
        elif self._record.counters.recoveries:
            self.notice(f"Rebuilding from {origin}.")

    def placed(self, nodes: list[str]) -> None:
        """Shards have started on these nodes. Those of an earlier placement keep their totals."""
        loads = self._record.shards
        loads += [ShardLoad() for _ in range(len(nodes) - len(loads))]
        for load, node in zip(loads, nodes, strict=False):
            load.node = node
        for dropped in loads[len(nodes) :]:
            dropped.memory_bytes = 0

    def started(self, setup_seconds: float) -> None:
        self._record.counters.setup_seconds += setup_seconds
        for observer in self._observers:
            observer.started(self._info("running", self._history.tick))
        self._tell(range(1, self._history.tick + 1), 0.0, [])

    def add(self, ticks: range, reports: list[Report], wall_seconds: float) -> None:
        counters = self._record.counters
        counters.tick_seconds += wall_seconds
        for load, report in zip(self._record.shards, reports, strict=False):
            load.busy_seconds += report.busy_seconds
            load.waiting_seconds += report.waiting_seconds
            load.frame_bytes += report.frame_bytes
            load.memory_bytes = report.memory_bytes
            counters.frame_bytes += report.frame_bytes
        new = range(self._history.tick + 1, ticks.stop)
        self._history.add(ticks[0], [sums for report in reports for sums in report.sums])
        self._tell(new, max(report.seconds for report in reports), reports)

    def for_checkpoint(self, tick: int) -> tuple[dict[str, Any], State]:
        """The running totals and the history, once the observers have made safe what they were told."""
        for observer in self._observers:
            observer.saving()
        return asdict(self._record.counters), self._history.state(tick)

    def recovering(self, why: str) -> None:
        self._record.counters.recoveries += 1
        self.notice(why)
        for observer in self._observers:
            observer.recovering()

    def notice(self, text: str) -> None:
        for observer in self._observers:
            observer.noticed(text)

    def result(self, status: str, tick: int, outcomes: list[Outcome]) -> Result:
        self._record.largest_message = max(part.largest_message for part in outcomes)
        agents = agents_table(self._world, tick, by_realization(outcomes), self._observed.health)
        return self._result(status, tick, agents, self._observed.details(tick))

    def so_far(self, status: str) -> Result:
        """The ticks done, for when the shards can no longer be asked where their agents stand."""
        return self._result(status, self._history.tick, pl.DataFrame(), {})

    def _tell(self, ticks: range, seconds: float, reports: list[Report]) -> None:
        if not (ticks and self._observers):
            return
        world, last = self._world, ticks[-1]
        readout = kept_rows = None
        if watched := [report.watched for report in reports if report.watched]:
            size = world.size_at(last)
            readout = {name: each[:size] for name, each in whole_columns(watched).items()}
        if kept := [each for report in reports for each in report.kept]:
            kept_rows = with_directions(estimates_table(world, kept), world.quantities)
        wants_health = any(observer.wants_health for observer in self._observers)
        progress = Progress(
            tick=last,
            rows=self._history.ticks(ticks[0], last),
            seconds=seconds,
            shards=self._record.shards,
            estimates=readout["estimate"] if readout else None,
            readout=readout,
            health=self._observed.lately(last) if wants_health else None,
            kept=kept_rows,
            mail=[packet for report in reports for packet in report.mail],
        )
        for observer in self._observers:
            observer.advanced(progress)

    def _info(self, status: str, tick: int) -> dict[str, Any]:
        traffic = one_row_a_tick(self._history.ticks(1, tick)).select(TRAFFIC).sum().row(0, named=True)
        fleet = {"agents": self._world.size_at(tick)} | self._world.info()
        return self._record.info(status, tick, traffic) | fleet

    def _result(
        self, status: str, tick: int, agents: pl.DataFrame, observed: dict[str, pl.DataFrame]
    ) -> Result:
        details = {
            name: sampled_table(self._world, tick, table)
            for name, table in (self._history.details(tick) | observed).items()
        }
        if (reported := with_directions(agents, self._world.quantities)) is not agents:
            details["parts"] = agents
        return Result(self._info(status, tick), self._history.ticks(1, tick), reported, details)
