"""The flags that switch on an ability of the agents. Each stands for a key of [method]."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from colme_dist.cli.groups import KeyFlags


@dataclass
class MethodFlags(KeyFlags):
    table = "method"

    track: Annotated[
        bool, Option("--track", help="Estimate the mean of the moment, not of the whole record.")
    ] = False
    rewire: Annotated[bool, Option("--rewire", help="Let agents replace cut links with new peers.")] = False
    thrifty: Annotated[bool, Option("--thrifty", help="Let agents send seldom, and in few bytes.")] = False
    robust: Annotated[bool, Option("--robust", help="Bound what any one neighbour can do.")] = False
