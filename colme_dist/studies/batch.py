"""Many runs side by side, each in a folder named after all that decides its result.

So a run that is done is found again, and a changed scenario or data file can neither pass for it nor
replace it. Workers share no file system: they get a whole World, and the driver writes what they return.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from colme_dist.errors import ColmeError, InputError
from colme_dist.output.folder import read_info, read_result, write_result
from colme_dist.output.metric_families import labelled
from colme_dist.output.quantities import apart
from colme_dist.result import Result
from colme_dist.runner import Request, run_world
from colme_dist.runtime.memory import memory_needed
from colme_dist.runtime.record.run_info import describe, identity
from colme_dist.scenario.custom import BUILT_IN
from colme_dist.scenario.load import load_scenario
from colme_dist.stopping import Stop
from colme_dist.storage import writing
from colme_dist.world.world import World

_STATUSES = ("pending", "running", "done", "failed")
RUNS = "points"  # the folder of the run folders


@dataclass(eq=False)
class Point:
    name: str
    world: World | None  # None if its scenario is invalid
    status: str = "pending"
    error: str | None = None
    folder: Path | None = None  # once it is done

    @cached_property
    def digest(self) -> str:
        assert self.world is not None
        return _digest(describe(self.world, self.name))

    def result(self) -> Result:
        assert self.folder is not None
        result = read_result(self.folder)
        return replace(result, info=result.info | {"name": self.name})


class Batch(Collector):
    """`settled` hears of each point that is done, with its result, or that has failed."""

    def __init__(
        self, points: list[Point], folder: Path, settled: Callable[[Point, Result | None], None]
    ) -> None:
        self.points, self._runs, self._settled = points, folder / RUNS, settled
        self._alike: dict[str, list[Point]] = {}  # points that come to the same run
        predates_early = any(map(_predates_early, self._runs.glob("*")))
        for point in points:
            if point.world is not None:
                point.world = _as_before_early(point.world) if predates_early else point.world
                self._alike.setdefault(point.digest, []).append(point)

    @property
    def worlds(self) -> list[World]:
        return [point.world for point in self.points if point.world]

    def count(self, status: str) -> int:
        return sum(point.status == status for point in self.points)

    def collect(self) -> Iterator[Metric]:
        counts = Counter(point.status for point in self.points)
        yield labelled(
            "sweep_points", "The points of a sweep.", "status", {each: counts[each] for each in _STATUSES}
        )

    def recall(self) -> Iterator[tuple[Point, Result]]:
        """Find the points that are done already. One whose folder is damaged is to run again."""
        for folder in sorted(self._runs.glob("*")):
            with suppress(InputError):
                for point in self._alike.get(_digest(read_info(folder)), ()):
                    if point.status == "pending" and _is_whole(result := read_result(folder)):
                        point.status, point.folder = "done", folder
                        yield point, result

    def run(self, request: Request, stop: Stop, begin: Callable[[], None]) -> None:
        """Run the pending points. `begin` is called once nothing stands in the way."""
        todo = [alike for alike in self._alike.values() if alike[0].status == "pending"]
        inputs = [(alike[0].world, alike[0].name) for alike in todo if alike[0].world]
        with ExitStack() as stack:
            stack.callback(self._none_running)
            if request.engine == "ray" and todo:
                from colme_dist.runtime.on_ray.session import ray_session
                from colme_dist.runtime.on_ray.tasks import run_tasks
                from colme_dist.runtime.on_ray.user_code import Parcel

                here = request.address is None
                sent = [(replace(w, custom=BUILT_IN), name, Parcel.of(w.custom, here)) for w, name in inputs]
                stack.enter_context(ray_session(request.address))
                memory = [memory_needed(world) for world, _ in inputs]
                news = stack.enter_context(
                    closing(run_tasks(_attempt, sent, memory, request.wait_for_workers))
                )
            else:
                news = _one_by_one(inputs)  # type: ignore[assignment]
            begin()
            for number, outcome in news:
                stop.orderly = True  # a point that has finished is saved before Ctrl-C counts
                self._take(todo[number], outcome)
                stop.orderly = False
                if stop.asked:
                    raise KeyboardInterrupt

    def _take(self, alike: list[Point], outcome: Any) -> None:
        """An outcome is a Result, an error, or None for a point that has started."""
        result = outcome if isinstance(outcome, Result) else None
        folder = self._save(alike[0], result) if result else None
        for point in alike:
            point.status = "running" if outcome is None else "done" if result else "failed"
            if outcome is not None:
                point.folder, point.error = folder, None if result else str(outcome)
                self._settled(point, result)

    def _save(self, point: Point, result: Result) -> Path:
        readable = re.sub(r"[^A-Za-z0-9.]+", "-", point.name)[:80].strip("-.")
        folder = self._runs / f"{readable}-{point.digest}"
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        write_result(result, folder)
        return folder

    def _none_running(self) -> None:
        for point in self.points:
            point.status = "pending" if point.status == "running" else point.status


def _digest(info: dict[str, Any]) -> str:
    """Loading a stored scenario fills in the keys that have been added since, so it is still known."""
    scenario = load_scenario(info["scenario"]).model_dump(mode="json")
    return identity(info | {"scenario": scenario})[:12]


def _predates_early(folder: Path) -> bool:
    with suppress(InputError, KeyError, TypeError):  # a damaged point tells nothing
        return "early" not in read_info(folder)["scenario"]["method"]
    return False


def _as_before_early(world: World) -> World:
    """So that finished points are found again, and new ones can be compared with them."""
    method = world.scenario.method
    if not method.early or "early" in method.model_fields_set:
        return world
    scenario = world.scenario.model_copy(update={"method": method.model_copy(update={"early": False})})
    note = "Version 0.1 began this folder, so method.early stays off unless you set it."
    return replace(world, scenario=scenario, notes=(*world.notes, note))


def _attempt(given: tuple[World, str, Any]) -> Result | ColmeError:
    """On a worker, the user's own code comes in a parcel."""
    world, name, parcel = given
    try:
        world = replace(world, custom=parcel.opened()) if parcel else world
        result = run_world(world, name, Request(engine="inline"), None)
    except Exception as error:  # whatever it is, it must not cost the other points
        return ColmeError(str(error) if isinstance(error, ColmeError) else repr(error))
    if result.info["status"] != "done":
        raise KeyboardInterrupt
    return result


def _one_by_one(inputs: list[Any]) -> Iterator[tuple[int, Any]]:
    for number, (world, name) in enumerate(inputs):
        yield number, None
        yield number, _attempt((world, name, None))


def _is_whole(result: Result) -> bool:
    info, parts = result.info, apart(result)
    runs = info["scenario"]["realizations"] * len(parts)
    return (
        info["status"] == "done"
        and len(result.ticks) == runs * info["ticks"]
        and sum(len(each.agents) for each in parts) == runs * info["agents"]
        and "samples" in result.details
    )
