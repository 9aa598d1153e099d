"""One run: its engine, its observers and its folder."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from colme_dist.compiled.ahead import compiling_ahead
from colme_dist.errors import ColmeError, InputError, did_you_mean
from colme_dist.events import Observer
from colme_dist.method.custom.loops import for_one_run
from colme_dist.output.estimates import EstimateKeeper
from colme_dist.output.folder import FolderWriter, write_result
from colme_dist.result import Result
from colme_dist.runtime.checkpoints.checkpoint import Checkpoints
from colme_dist.runtime.coordinator import Coordinator, Options
from colme_dist.runtime.engine import Engine, InlineEngine
from colme_dist.runtime.machine import usable_cpus
from colme_dist.runtime.memory import check_fits
from colme_dist.runtime.placement import choose_layout
from colme_dist.runtime.record.recorder import Recorder
from colme_dist.runtime.record.run_info import describe, identity, versions
from colme_dist.runtime.rehearsal import Rehearsal
from colme_dist.stopping import Stop
from colme_dist.world.world import World

_ENGINES = ("ray", "inline")
_NEEDED_AT_THE_END = ("colme_dist.report", "scipy.sparse.csgraph", "scipy.special")
_MOST_COMPILERS = 3  # beside this process
_MOST_CPUS_ASKED = 8  # of an autoscaler, without --shards: they cost money


@dataclass(frozen=True)
class Request:
    """How the user wants a scenario run."""

    engine: str = "ray"
    shards: int | None = None
    address: str | None = None
    wait_for_workers: float = 300
    metrics_port: int | None = None
    metrics_host: str = "127.0.0.1"
    pace: float | None = None
    checkpoint_every: int | None = None
    estimates_every: int | None = None
    progress: bool = False
    on_result: Callable[[Any], None] | None = None  # called before the report is drawn
    resumed: dict[str, Any] | None = None  # the run.json of the run to go on with
    began: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        if self.engine not in _ENGINES:
            raise InputError(
                f"The engine is ray or inline, not '{self.engine}'.{did_you_mean(str(self.engine), _ENGINES)}"
            )
        if self.address is not None and self.engine == "inline":
            raise InputError("The inline engine joins no cluster. Drop --address or --engine inline.")
        for flag, value, least, most in [
            ("--shards", self.shards, 1, 65_535),
            ("--metrics-port", self.metrics_port, 1, 65_535),
            ("--checkpoint-every", self.checkpoint_every, 0, 10**9),
            ("--estimates-every", self.estimates_every, 1, 10**9),
        ]:
            if value is not None and not (isinstance(value, int) and least <= value <= most):
                raise InputError(
                    f"{flag} cannot be {value!r}: it must be a whole number from {least} to {most:,}."
                )
        if self.pace is not None and not (isinstance(self.pace, int | float) and 0 < self.pace < math.inf):
            raise InputError(f"--pace cannot be {self.pace!r}: it must be more than 0 ticks a second.")
        if not (isinstance(self.wait_for_workers, int | float) and self.wait_for_workers >= 0):
            raise InputError(
                f"--wait-for-workers cannot be {self.wait_for_workers!r}: it must be 0 or more seconds."
            )


def run_world(
    world: World, name: str, request: Request, folder: Path | None, observers: Sequence[Observer] = ()
) -> Result:
    """Run a world, and save what comes of it."""
    if request.address is None:
        check_fits(world, None)  # before anything is started
    if not world.scenario.real:
        return _run(world, name, request, folder, observers)
    from colme_dist.devices.real_run import with_devices

    with with_devices(world, folder, request.pace, request.resumed) as real:
        paced = replace(request, pace=real.pace or request.pace)
        return _run(real, name, paced, folder, [*observers, real.correspondence])


def _run(
    world: World, name: str, request: Request, folder: Path | None, observers: Sequence[Observer]
) -> Result:
    world = replace(world, custom=for_one_run(world.custom))
    description: dict[str, Any] = (request.resumed or describe(world, name)) | {
        "versions": versions(),
        "engine": request.engine,
        "checkpoint_every": request.checkpoint_every,
    }
    every = description.setdefault("estimates_every", request.estimates_every)  # a resumed run keeps its own
    keeper = EstimateKeeper(folder, every, bool(world.quantities)) if every else None
    stop, writer = Stop(), FolderWriter(folder) if folder else None
    checkpoints = Checkpoints(folder / "checkpoints", identity(description)) if folder else None

    with stop.on_signals(), ExitStack() as stack:
        watching = [*filter(None, (keeper, writer)), *observers, *_displays(request, observers, stack)]
        for observer in watching:
            for note in world.notes:
                observer.noticed(note)
        options = Options(
            shards=request.shards,
            pace=request.pace,
            checkpoints=checkpoints,
            checkpoint_every=request.checkpoint_every,
            estimates_every=every,
            resume=bool(request.resumed),
            stop=stop,
            began=request.began,
        )
        recorder = Recorder(world, description, watching)
        coordinator = Coordinator(world, recorder, options)
        try:
            with (
                compiling_ahead(lambda: _rehearse(world), 0 if request.address else _spare_cpus()),
                _open_engine(world, request, coordinator, recorder, folder) as engine,
            ):
                result = coordinator.run(engine)
            for observer in watching:
                observer.ended(result.info)
        except (KeyboardInterrupt, Exception) as error:
            if folder and writer and writer.begun:
                with suppress(ColmeError):  # the first error says more
                    status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
                    write_result(recorder.so_far(status), folder)
                    if keeper:
                        keeper.saving()
            raise
        if keeper:
            result = replace(result, _estimates=keeper.finish(result.info["ticks"]))
        if folder and checkpoints:
            result = replace(result, folder=folder)
            write_result(result, folder)
            if result.info["ticks"] == world.ticks and not request.checkpoint_every:
                checkpoints.clear()
        stack.close()  # the progress bar makes way for the summary
        if request.on_result and result.info["status"] != "interrupted":
            request.on_result(result)
        if folder and result.info["ticks"]:
            from colme_dist.report import write_report

            write_report([result], folder)
    return result


def _rehearse(world: World) -> None:
    Rehearsal(world.scenario, world.custom, world.dimensions).run_to_the_end()


def _spare_cpus() -> int:
    return min(usable_cpus() - 1, _MOST_COMPILERS)


@contextmanager
def _open_engine(
    world: World, request: Request, coordinator: Coordinator, recorder: Recorder, folder: Path | None
) -> Iterator[Engine]:
    if request.engine == "inline":
        yield InlineEngine()
        return
    from colme_dist.runtime.on_ray.ray_engine import RayEngine
    from colme_dist.runtime.on_ray.session import ray_head_start, ray_session

    def while_shards_start() -> None:
        for module in _NEEDED_AT_THE_END if folder else ():
            import_module(module)

    recorder.notice("Joining Ray. A node's first run compiles." if request.address else "Starting Ray.")
    wanted = choose_layout(world, request.shards, cpus=_MOST_CPUS_ASKED, nodes=1)
    with ray_head_start(request.address) as private:
        if private:  # this process would be idle. What it compiles, the shards find in the cache
            coordinator.prepare()
            _rehearse(world)
        with ray_session(request.address):
            yield RayEngine(
                private, world.custom, wanted.shards, request.wait_for_workers, while_shards_start
            )


def _displays(request: Request, observers: Sequence[Observer], stack: ExitStack) -> Iterator[Observer]:
    if request.metrics_port is not None:
        from colme_dist.output.metrics import Metrics

        yield stack.enter_context(Metrics(request.metrics_host, request.metrics_port, observers))
    if request.progress:
        from colme_dist.output.progress import ProgressDisplay

        yield stack.enter_context(ProgressDisplay())
