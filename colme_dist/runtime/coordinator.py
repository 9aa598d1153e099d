"""The coordinator takes the shards to the last tick: it starts them, grants ticks, and replaces lost ones.

It moves no neighbour data, and holds nothing per link while ticks run.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from colme_dist.arrays import Indices
from colme_dist.errors import ColmeError
from colme_dist.result import Result
from colme_dist.runtime.checkpoints.checkpoint import Checkpoint, Checkpoints
from colme_dist.runtime.engine import Engine, ShardLost
from colme_dist.runtime.host import Grant, Report
from colme_dist.runtime.memory import check_fits
from colme_dist.runtime.placement import Layout, Plan, choose_layout, make_plans
from colme_dist.runtime.record.recorder import Recorder
from colme_dist.runtime.schedule import Schedule
from colme_dist.runtime.snapshots import fleet_state
from colme_dist.stopping import Stop
from colme_dist.world.graphs import Graph
from colme_dist.world.world import World

MOST_RETRIES = 5  # with no new checkpoint between them


@dataclass(frozen=True)
class Options:
    """How a scenario is run. None of it changes the results."""

    shards: int | None = None
    pace: float | None = None
    checkpoints: Checkpoints | None = None
    checkpoint_every: int | None = None  # None: by the clock. 0: only when interrupted
    estimates_every: int | None = None
    resume: bool = False  # whether the checkpoints that are there already are this run's
    stop: Stop = field(default_factory=Stop)
    began: float = field(default_factory=time.perf_counter)  # when the set-up did


class Coordinator:
    def __init__(self, world: World, recorder: Recorder, options: Options) -> None:
        self._world, self._recorder, self._options = world, recorder, options
        self._tick = self._retries = 0
        self._ids: dict[int, Indices] = {}  # each shard's agents
        self._prepared: list[Graph] = []

    def prepare(self) -> None:
        """Do ahead what needs no engine."""
        self._prepared = [self._world.graph(0)]

    def run(self, engine: Engine) -> Result:
        """Run to the end, or until asked to stop."""
        self._engine = engine
        while True:
            try:
                self._start()
                self._run_ticks()
                if self._tick < self._world.ticks:
                    self._save()
                outcomes = engine.outcomes()
                break
            except ShardLost as loss:
                self._count_loss(loss)
            finally:
                engine.stop()
        done = self._tick == self._world.ticks or (self._tick and self._world.scenario.live)
        return self._recorder.result("done" if done else "interrupted", self._tick, outcomes)

    def _start(self) -> None:
        world, options, engine, recorder = self._world, self._options, self._engine, self._recorder
        options.stop.orderly = False  # a wait for workers ends at Ctrl-C
        first_start, checkpoint = not recorder.has_started, None
        if options.checkpoints and (options.resume or not first_start):
            checkpoint = options.checkpoints.newest(recorder.notice)
        self._tick = checkpoint.tick if checkpoint else 0
        recorder.starting_from(checkpoint)

        cpus, nodes = engine.capacity()
        layout = choose_layout(world, options.shards, cpus=cpus, nodes=nodes)
        if first_start:
            free = engine.free_memory(layout.shards)
            check_fits(world, free, shards=layout.shards, shard_overhead=engine.shard_overhead)
        recorder.placed(engine.start(layout.shards, self._plans(layout, checkpoint)))
        if first_start:
            recorder.started(time.perf_counter() - options.began)

    def _plans(self, layout: Layout, checkpoint: Checkpoint | None) -> Iterator[Plan]:
        world, self._ids = self._world, {}
        for realization in range(world.scenario.realizations):
            for plan in make_plans(
                world,
                self._prepared.pop() if self._prepared else world.graph(realization),
                layout,
                realization=realization,
                state=checkpoint.realizations[realization] if checkpoint else None,
                tick=self._tick,
            ):
                self._ids[plan.shard] = plan.territory.ids
                yield plan

    def _run_ticks(self) -> None:
        world, options = self._world, self._options
        schedule = Schedule(
            tick=self._tick,
            last=world.ticks,
            links=world.scenario.realizations * world.dimensions * (world.link_ends + world.agents),
            pace=options.pace,
            checkpoint_every=options.checkpoint_every if options.checkpoints else 0,
            tick_zero=world.tick_zero,
        )
        pending: deque[tuple[range, Callable[[], list[Report]]]] = deque()
        options.stop.orderly, clock = True, time.perf_counter()
        while pending or (self._tick < world.ticks and not options.stop.asked):
            wanted = schedule.granted < world.ticks and not (options.stop.asked or schedule.checkpoint_due)
            if wanted and len(pending) < schedule.ahead:
                if ticks := schedule.grant():
                    pending.append((ticks, self._grant(ticks, schedule.expected_seconds(len(ticks)))))
            elif pending:
                ticks, wait = pending.popleft()
                reports, self._tick = wait(), ticks[-1]
                before, clock = clock, time.perf_counter()
                self._recorder.add(ticks, reports, clock - before)
                schedule.took(len(ticks), max(report.seconds for report in reports))
            elif schedule.checkpoint_due:
                start = time.perf_counter()
                self._save()
                schedule.saved(time.perf_counter() - start)

    def _grant(self, ticks: range, expected_seconds: float) -> Callable[[], list[Report]]:
        world = self._world
        readings = world.readings(ticks[0], ticks[-1])
        if readings is not None and world.growth:  # devices that have not joined yet read nothing
            spare = [(0, 0), (0, world.places - readings.shape[1]), (0, 0)][: readings.ndim]
            readings = np.pad(readings, spare, constant_values=np.nan)
        heard = world.heard(ticks[0], ticks[-1])
        grants = [
            Grant(
                ticks=len(ticks),
                readings=None if readings is None else readings[:, self._ids[shard]],
                fleet_sizes=world.growth.sizes(ticks[0], ticks[-1]) if world.growth else None,
                watched=self._recorder.watched,
                estimates_every=self._options.estimates_every,
                heard=heard,
            )
            for shard in range(len(self._ids))
        ]
        return self._engine.advance(grants, expected_seconds)

    def _save(self) -> None:
        if self._options.checkpoints and self._tick:
            counters, history = self._recorder.for_checkpoint(self._tick)
            self._options.checkpoints.save(self._tick, counters, history, fleet_state(self._engine))
            self._retries = 0

    def _count_loss(self, loss: ShardLost) -> None:
        if self._options.stop.asked:
            raise KeyboardInterrupt from loss  # the signal reached the shards too
        self._retries += 1
        if self._retries > MOST_RETRIES:
            raise ColmeError(
                f"After {MOST_RETRIES} recoveries, {loss}. Check the nodes' health and memory."
            ) from loss
        self._recorder.recovering(
            f"After tick {self._tick:,}, {loss}. Recovering (try {self._retries} of {MOST_RETRIES})."
        )
