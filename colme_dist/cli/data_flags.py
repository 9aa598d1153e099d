"""The flags that say how to read recorded data. Each stands for a scenario key."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from colme_dist.cli.groups import KeyFlags

_COLUMN = "A name, or a number from 1."


@dataclass
class DataFlags(KeyFlags):
    table = "data"
    other_keys = (("data", "data.path"), ("positions", "graph.positions"))

    data: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Recorded readings: a file, folder or archive. Repeatable."),
    ] = None
    positions: Annotated[
        Path | None,
        Option(metavar="FILE", help="Link near neighbours, by a table of ids with x, y or lat, lon."),
    ] = None
    agent_column: Annotated[str | None, Option(metavar="C", help=f"The devices' ids. {_COLUMN}")] = None
    time_column: Annotated[str | None, Option(metavar="C", help="The times of the readings.")] = None
    value_column: Annotated[
        list[str] | None,
        Option(
            metavar="C", help="The readings. With *, as in 'temp*', several agents. Repeat for quantities."
        ),
    ] = None
    quantity_column: Annotated[str | None, Option(metavar="C", help="Names each row's quantity.")] = None
    class_column: Annotated[str | None, Option(metavar="C", help="The true classes, for scoring only.")] = (
        None
    )
    missing: Annotated[list[str] | None, Option(metavar="TEXT", help="A value that means no reading.")] = None
    every: Annotated[
        str | None, Option(metavar="SPAN", help="Average readings into time bins, like 15min.")
    ] = None
    kind: Annotated[
        list[str] | None,
        Option(
            metavar="level|angle|counter|on-change",
            help="What a reading is, also live. With several quantities, repeat it as NAME=KIND.",
        ),
    ] = None
    wide: Annotated[bool, Option("--wide", help="Each column of numbers is an agent.")] = False
    transpose: Annotated[
        bool, Option("--transpose", help="Each row is an agent, or a day of one, and times run across.")
    ] = False
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, or '*' for a device on each.")
    ] = None
    unit: Annotated[
        str | None,
        Option("--unit", metavar="UNIT", help="Convert readings to this unit, and leave out other kinds."),
    ] = None
    where: Annotated[
        list[str] | None,
        Option(metavar="C=TEXT", help="Read only the rows or messages that match. != negates."),
    ] = None
    duplicates: Annotated[
        str | None,
        Option(metavar="mean|last|keep", help="What to do with two values for one agent and time."),
    ] = None
    date_order: Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="How dates are written.")] = None
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The file's encoding, like cp1250.")] = None
    separator: Annotated[
        str | None, Option(metavar="comma|space|...", help="What stands between the cells.")
    ] = None
    header: Annotated[
        str | None, Option(metavar="LINE|none", help="The line that holds the columns' names.")
    ] = None
