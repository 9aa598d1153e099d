"""`colme run` and `colme resume`."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from colme_dist import api
from colme_dist.cli import options
from colme_dist.cli.data_flags import DataFlags
from colme_dist.cli.live_flags import LiveFlags
from colme_dist.cli.method_flags import MethodFlags
from colme_dist.errors import ColmeError, InputError
from colme_dist.output.terminal import path_line, show, tell
from colme_dist.result import Result


def run(
    scenario: options.Scenario = None,
    *,
    assignments: options.Set = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run folder. By default a new one in runs/.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the results in --out.")] = False,
    estimates_every: Annotated[
        int | None,
        Option(metavar="TICKS", help="Keep every agent's estimate this often, in estimates.parquet."),
    ] = None,
    method: MethodFlags,
    recorded: DataFlags,
    live: LiveFlags,
    how: options.RunFlags,
) -> None:
    """Run a scenario, your own readings with --data, or live devices with --mqtt."""
    from colme_dist.scenario.load import load_scenario, scenario_name

    overrides = options.overrides_from(assignments, method, recorded, live)
    options.check_named("run", scenario, overrides)
    name = scenario_name(scenario, load_scenario(scenario, overrides))
    with _head_start(how), _run_folder(out, name) as folder:
        _see_through(
            folder,
            lambda: api.run(
                scenario,
                overrides=overrides,
                out=folder,
                overwrite=overwrite,
                estimates_every=estimates_every,
                progress=True,
                on_result=_show_summary,
                **asdict(how),
            ),
        )


def resume(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of an unfinished run.")],
    *,
    data: Annotated[
        list[Path] | None, Option(metavar="FILE", help="The run's readings, if they have moved.")
    ] = None,
    how: options.RunFlags,
) -> None:
    """Go on with a run that was interrupted or killed."""
    _see_through(
        folder,
        lambda: api.resume(folder, data=data or None, progress=True, on_result=_show_summary, **asdict(how)),
    )


def _head_start(how: options.RunFlags) -> AbstractContextManager[object]:
    """A private Ray comes up while we import, read and compile."""
    if how.engine != "ray" or how.address is not None:
        return nullcontext()
    from colme_dist.runtime.on_ray.session import ray_head_start

    return ray_head_start(None)


@contextmanager
def _run_folder(out: Path | None, name: str) -> Iterator[Path]:
    from colme_dist.output.folder import fresh_folder, remove_if_empty

    folder = out or fresh_folder(name)
    try:
        yield folder
    finally:
        if out is None:  # a refused run leaves them empty
            remove_if_empty(folder)
            remove_if_empty(folder.parent)


def _show_summary(result: Result) -> None:
    from colme_dist.output.summary import summarize

    show(summarize(result))


def _see_through(folder: Path, running: Callable[[], Result]) -> None:
    """Run, then say where the report is or how to go on."""
    from colme_dist.output.folder import read_info

    def how_to_go_on() -> str:
        with suppress(InputError):
            if (info := read_info(folder))["status"] != "done":
                command = f"colme resume {shlex.quote(str(folder))}"
                return f" {info['ticks']:,} ticks are in {folder}. Go on with: {command}"
        return ""

    try:
        result = running()
        if (report := folder / "report.html").exists():
            show(path_line("Report", report))
        if "live" in result.info:
            from colme_dist.live.run.message_text import summarize_live

            show(summarize_live(result.info["live"], folder))
    except KeyboardInterrupt:
        tell(f"Interrupted.{how_to_go_on()}")
        raise Exit(130) from None
    except InputError:
        raise
    except ColmeError as error:
        raise ColmeError(f"{error}\n{how_to_go_on().strip()}".strip()) from error


COMMANDS = (run, resume)
