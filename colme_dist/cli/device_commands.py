"""`colme device`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def export(
    out: Annotated[Path, Option(metavar="DIR", help="The folder in which to write colme_device/.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace code that differs.")] = False,
) -> None:
    """Write the agent's code as a package that needs nothing else, on CPython or MicroPython."""
    from colme_dist.devices.export import export as write
    from colme_dist.output.terminal import path_line, show

    show(path_line("Code", write(out, overwrite)))
    show("Copy it to a device, and there: from colme_device import Device")


COMMANDS = (export,)
