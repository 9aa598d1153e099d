"""The arguments and flags that several commands share."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from typer import Argument, Option

from colme_dist.cli.groups import KeyFlags
from colme_dist.errors import InputError

Scenario = Annotated[
    str | None,
    Argument(
        help="A TOML file or a preset: two-class, two-fold, three-fold, four-class, moving or benchmark."
    ),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a scenario key, like method.depth=3. Repeatable."),
]
MetricsPort = Annotated[int | None, Option(metavar="PORT", help="Serve Prometheus metrics on this port.")]
MetricsHost = Annotated[str, Option(metavar="HOST", help="The address that metrics are served on.")]


@dataclass
class EngineFlags:
    """Where to run. Each is a keyword of the Python functions too."""

    engine: Annotated[Literal["ray", "inline"], Option(help="Run on Ray, or in this process.")] = "ray"
    address: Annotated[
        str | None,
        Option(
            metavar="HOST:PORT", help="A Ray cluster to join, or auto. By default a local Ray is started."
        ),
    ] = None
    wait_for_workers: Annotated[
        float, Option(metavar="SECONDS", help="How long to wait for a cluster that has no free CPU.")
    ] = 300
    metrics_port: MetricsPort = None
    metrics_host: MetricsHost = "127.0.0.1"


@dataclass
class RunFlags(EngineFlags):
    """How to run a single scenario."""

    shards: Annotated[
        int | None, Option(metavar="N", help="Actors to split the fleet over. By default, as many as pay.")
    ] = None
    pace: Annotated[
        float | None, Option(metavar="TICKS_PER_SECOND", help="Slow the run down, to watch it.")
    ] = None
    checkpoint_every: Annotated[
        int | None,
        Option(
            metavar="TICKS",
            help="Ticks between checkpoints; 0 for none. By default, one about every 30 seconds.",
        ),
    ] = None


def overrides_from(assignments: list[str] | None, *groups: KeyFlags) -> dict[str, Any]:
    """Scenario keys from `--set`, and from the flags that stand for keys."""
    from colme_dist.scenario.load import parse_assignment

    overrides = dict(map(parse_assignment, assignments or []))
    for group in groups:
        overrides |= group.overrides()
    return overrides


def check_named(command: str, scenario: str | None, overrides: dict[str, Any]) -> None:
    if scenario is None and not overrides:
        raise InputError(
            f"Name a scenario, as in `colme {command} four-class`, or pass your readings with --data FILE."
        )
