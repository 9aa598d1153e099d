"""The public functions. They import what they need late, so that `import colme_dist` is quick."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, Literal

from colme_dist.errors import InputError
from colme_dist.result import Result

if TYPE_CHECKING:
    import polars as pl

    from colme_dist.algorithm import Algorithm
    from colme_dist.readers.recording import Recording
    from colme_dist.rule import Rule

StrPath = str | os.PathLike[str]


def run(
    scenario: StrPath | Mapping[str, Any] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    data: Any = None,
    algorithm: "Algorithm | None" = None,
    rule: "Rule | None" = None,
    out: StrPath | None = None,
    overwrite: bool = False,
    engine: Literal["ray", "inline"] = "ray",
    shards: int | None = None,
    address: str | None = None,
    wait_for_workers: float = 300,
    metrics_port: int | None = None,
    metrics_host: str = "127.0.0.1",
    pace: float | None = None,
    checkpoint_every: int | None = None,
    estimates_every: int | None = None,
    progress: bool = False,
    on_result: Callable[[Result], None] | None = None,
) -> Result:
    """Run a scenario: a preset's name, a TOML file, or a dictionary of the same keys.

    `overrides` sets dotted keys, like `--set`. `data` is a path, a list of paths, a data frame, or an
    array of ticks × agents (× quantities). Nothing is written unless `out` names a folder. The other
    arguments are the flags of `colme run`. Ctrl-C saves the ticks done, then raises KeyboardInterrupt;
    a live run takes it as its normal end.
    """
    began = perf_counter()
    from colme_dist.output.folder import check_free, claimed
    from colme_dist.runner import Request, run_world
    from colme_dist.scenario.custom import Custom, load_custom
    from colme_dist.scenario.load import scenario_name
    from colme_dist.world.world import make_world

    request = Request(
        engine=engine,
        shards=shards,
        address=address,
        wait_for_workers=wait_for_workers,
        metrics_port=metrics_port,
        metrics_host=metrics_host,
        pace=pace,
        checkpoint_every=checkpoint_every,
        estimates_every=estimates_every,
        progress=progress,
        on_result=on_result,
        began=began,
    )
    overrides = _by_key("overrides", overrides)
    if data is not None:
        overrides["data.path"] = data if _is_paths(data) else []
    settings, custom = load_custom(scenario, overrides, Custom(algorithm, rule))
    folder = None if out is None else Path(out)
    if folder:
        check_free(folder, overwrite)
    world = None if settings.live else make_world(settings, _handed_over(data, settings.data), custom)
    with claimed(folder) if folder else nullcontext():
        if folder:
            check_free(folder, overwrite)  # again, now that no other run can write to it
        name = scenario_name(scenario, settings)
        if world is None:
            from colme_dist.live.run.live_run import run_live

            return _unless_interrupted(run_live(settings, custom, name, request, folder))
        return _unless_interrupted(run_world(world, name, request, folder))


def resume(
    folder: StrPath,
    *,
    data: Any = None,
    algorithm: "Algorithm | None" = None,
    rule: "Rule | None" = None,
    engine: Literal["ray", "inline"] = "ray",
    shards: int | None = None,
    address: str | None = None,
    wait_for_workers: float = 300,
    metrics_port: int | None = None,
    metrics_host: str = "127.0.0.1",
    pace: float | None = None,
    checkpoint_every: int | None = None,
    progress: bool = False,
    on_result: Callable[[Result], None] | None = None,
) -> Result:
    """Go on with an unfinished run, on any engine and number of shards. A finished one is only loaded.

    Pass its `algorithm` and `rule` again, and `data` if its readings came from Python or have moved.
    """
    began, folder = perf_counter(), Path(folder)
    from colme_dist.output.folder import claimed, read_info
    from colme_dist.runner import Request, run_world
    from colme_dist.scenario.custom import Custom
    from colme_dist.scenario.load import load_scenario
    from colme_dist.world.world import make_world

    read_info(folder)  # so that a wrong name makes no folder
    with claimed(folder):
        info = read_info(folder)
        if info["status"] == "done" and info["ticks"] == info["scenario"]["ticks"]:  # a live run can go on
            result = load(folder)
            if on_result:
                on_result(result)
            return result
        custom = Custom(algorithm, rule)
        custom.check_resumes(info)
        every = info["checkpoint_every"] if checkpoint_every is None else checkpoint_every
        request = Request(
            engine=engine,
            shards=shards,
            address=address,
            wait_for_workers=wait_for_workers,
            metrics_port=metrics_port,
            metrics_host=metrics_host,
            pace=pace,
            checkpoint_every=every,
            progress=progress,
            on_result=on_result,
            resumed=info,
            began=began,
        )
        settings = load_scenario(info["scenario"], {"data.path": data} if _is_paths(data) else {})
        if settings.live:
            from colme_dist.live.run.live_run import run_live

            return _unless_interrupted(run_live(settings, custom, info["name"], request, folder))
        world = make_world(settings, _handed_over(data, settings.data), custom)
        if world.fingerprint() != info["data_fingerprint"]:
            files = [*(settings.data.path if settings.data else ()), settings.graph.file]
            changed = " or ".join(str(file) for file in files if file) or "The data"
            raise InputError(f"{changed} has changed since the run began. Restore it, or start a new run.")
        return _unless_interrupted(run_world(world, info["name"], request, folder))


def sweep(
    scenario: StrPath | Mapping[str, Any] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    out: StrPath,
    overrides: Mapping[str, Any] | None = None,
    data: Any = None,
    algorithm: "Algorithm | None" = None,
    rule: "Rule | None" = None,
    engine: Literal["ray", "inline"] = "ray",
    address: str | None = None,
    wait_for_workers: float = 300,
    metrics_port: int | None = None,
    metrics_host: str = "127.0.0.1",
    progress: bool = False,
    on_result: "Callable[[pl.DataFrame], None] | None" = None,
) -> "pl.DataFrame":
    """Run every combination of the values in `vary`, by dotted key, and return a row for each.

    Your own rule may be a value of `method.rule`, and `rule.NAME` is its attribute; likewise an algorithm.
    `scenario` may also be a sweep file. The other arguments are those of `run`. A point that fails is a
    row with an `error`, and points that `out` holds already are not run again. Ctrl-C keeps the points
    that are done, then raises KeyboardInterrupt.
    """
    from colme_dist.runner import Request
    from colme_dist.scenario.custom import Custom
    from colme_dist.studies.sweep.grid import make_grid
    from colme_dist.studies.sweep.run_grid import run_sweep
    from colme_dist.studies.world_cache import Worlds

    request = Request(
        engine=engine,
        address=address,
        wait_for_workers=wait_for_workers,
        metrics_port=metrics_port,
        metrics_host=metrics_host,
        progress=progress,
        on_result=on_result,
    )
    readings = {} if data is None else {"data.path": data if _is_paths(data) else []}
    fixed = _by_key("overrides", overrides) | readings
    grid = make_grid(scenario, _by_key("vary", vary), fixed, Custom(algorithm, rule))
    return run_sweep(scenario, grid, Worlds(lambda keys: _handed_over(data, keys)), Path(out), request)


def load(folder: StrPath) -> Result:
    """Read a run folder."""
    from colme_dist.output.folder import read_result

    return read_result(Path(folder))


def _by_key(name: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"`{name}` must be a dictionary by dotted key, like {{'method.depth': ...}}.")
    return dict(given or {})


def _is_paths(data: Any) -> bool:
    paths = data if isinstance(data, list | tuple) and data else [data]
    return all(isinstance(path, str | os.PathLike) for path in paths)


def _handed_over(data: Any, settings: Any) -> "Recording | None":
    """The readings that need no working out from a file."""
    if settings is None:
        return None
    if data is None or _is_paths(data):
        from colme_dist.live.run.replay import replayed

        return replayed(settings)
    from colme_dist.readers.reading import recording_from

    return recording_from(data, settings)


def _unless_interrupted(result: Result) -> Result:
    if result.info["status"] == "interrupted":
        raise KeyboardInterrupt
    return result
