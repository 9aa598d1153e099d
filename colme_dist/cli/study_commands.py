"""`colme plan`, `colme sweep` and `colme reproduce`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from colme_dist import api
from colme_dist.cli import options
from colme_dist.cli.data_flags import DataFlags
from colme_dist.cli.method_flags import MethodFlags
from colme_dist.errors import ColmeError
from colme_dist.output.terminal import path_line, show, tell

Out = Annotated[
    Path, Option(metavar="DIR", help="The folder for the results. What it holds already is not run again.")
]


def plan(
    scenario: options.Scenario = None,
    assignments: options.Set = None,
    *,
    method: MethodFlags,
    recorded: DataFlags,
) -> None:
    """Say what to expect of a scenario: by formulas, and for your own readings by a short trial."""
    overrides = options.overrides_from(assignments, method, recorded)
    options.check_named("plan", scenario, overrides)

    from colme_dist.live.run.replay import replayed
    from colme_dist.scenario.load import scenario_name
    from colme_dist.studies.plan.forecast import forecast
    from colme_dist.studies.plan.forecast_text import describe
    from colme_dist.studies.world_cache import Worlds

    def whole_fleet(data: Any) -> Any:
        """A plan takes devices that joined a live run late to be there from the start."""
        return (recording := replayed(data)) and replace(recording, growth=None)

    world = Worlds(whole_fleet).make(scenario, overrides | {"real": None})
    show(describe(scenario_name(scenario, world.scenario), world, forecast(world)))


def sweep(
    out: Out,
    scenario: Annotated[str | None, Argument(help="A preset, a scenario file or a sweep file.")] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C", help="A scenario key and its values, like network.loss=0,0.2. Repeatable."
        ),
    ] = None,
    assignments: options.Set = None,
    *,
    method: MethodFlags,
    recorded: DataFlags,
    how: options.EngineFlags,
) -> None:
    """Run every combination of some keys' values, side by side, and compare the results."""
    with _keeping_what_is_done(out):
        from colme_dist.studies.sweep.grid import parse_axes
        from colme_dist.studies.sweep.ranking import summarize

        overrides = options.overrides_from(assignments, method, recorded)
        options.check_named("sweep", scenario, overrides)
        axes = parse_axes(vary or [])
        table = api.sweep(
            scenario,
            axes,
            out=out,
            overrides=overrides,
            progress=True,
            on_result=lambda table: show(summarize(table, out)),
            **asdict(how),
        )

    show(path_line("Report", out / "report.html"))
    if not (table["status"] == "done").any():
        raise ColmeError("Every point failed. Mend the causes above, and run the sweep again.")


def reproduce(
    out: Out,
    assignments: options.Set = None,
    peers: Annotated[
        bool, Option("--peers", help="Run those of Asadi et al. (2022) and Galante et al. (2025) instead.")
    ] = False,
    *,
    how: options.EngineFlags,
) -> None:
    """Run every experiment of the paper, and put its figures and numbers beside ours."""
    with _keeping_what_is_done(out):
        from colme_dist.runner import Request
        from colme_dist.studies.paper import peers_page, side_by_side
        from colme_dist.studies.paper.reproduce import run_paper, run_peers

        summarize: Callable[[Any], str] = peers_page.summarize if peers else side_by_side.summarize
        overrides = options.overrides_from(assignments)
        request = Request(progress=True, on_result=lambda outcome: show(summarize(outcome)), **asdict(how))
        outcome = (run_peers if peers else run_paper)(overrides, out, request)

    show(path_line("Report", out / "report.html"))
    if outcome.failures:
        raise ColmeError("Some experiments failed. Mend the causes above, and run the same command again.")
    if outcome.missed and not overrides:  # other settings need not give the paper's values
        raise ColmeError("Some values are outside their tolerance. Compare the figures in the report.")


@contextmanager
def _keeping_what_is_done(out: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        tell(f"Interrupted. What is done is in {out}; the same command goes on from there.")
        raise Exit(130) from None


COMMANDS = (plan, sweep, reproduce)
