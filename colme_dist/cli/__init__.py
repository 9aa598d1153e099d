"""The `colme` command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from colme_dist.cli import device_commands, listen_command, report_command, run_commands, study_commands
from colme_dist.cli.groups import with_groups_expanded
from colme_dist.cli.streams import surviving_hangup
from colme_dist.errors import ColmeError, InputError
from colme_dist.output.terminal import tell
from colme_dist.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for module in (run_commands, listen_command, report_command, study_commands):
    for command in module.COMMANDS:
        app.command()(with_groups_expanded(command))

_device = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Put the agent on real devices.")
for device_command in device_commands.COMMANDS:
    _device.command()(with_groups_expanded(device_command))
app.add_typer(_device, name="device")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"colme-dist {__version__}")
        raise typer.Exit


@app.callback()
def _colme(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Emulate a fleet of devices that find their peers and estimate their means together.

    Try: colme run four-class
    """


def main() -> None:
    # Our imports make millions of lasting objects. Searching them for cycles, again at exit, takes a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for terminals that lack some of our characters
    with surviving_hangup():
        try:
            app(prog_name="colme")
        except ColmeError as error:
            tell(f"Error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
