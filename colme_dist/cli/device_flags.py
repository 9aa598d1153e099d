"""The flags that stand for a device's settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from colme_dist.errors import InputError


@dataclass
class DeviceFlags:
    id: Annotated[
        str | None, Option("--id", metavar="ID", help="The name that its neighbours know it by.")
    ] = None
    listen: Annotated[
        str | None, Option(metavar="[HOST:]PORT", help="Its UDP address. A port alone is on loopback.")
    ] = None
    neighbour: Annotated[
        list[str] | None,
        Option(metavar="ID=[HOST:]PORT", help="Repeatable. Through a broker, the id is enough."),
    ] = None
    tick_seconds: Annotated[
        float | None, Option(metavar="SECONDS", help="The length of a tick. By default 1.")
    ] = None
    save_seconds: Annotated[
        float | None, Option(metavar="SECONDS", help="How often the state is saved. By default 5.")
    ] = None
    no_key: Annotated[
        bool,
        Option("--no-key", help="Go beyond loopback with no key, so that anyone can speak for a neighbour."),
    ] = False

    def settings(self, file: Path | None, overrides: dict[str, Any]) -> dict[str, Any]:
        """The file's, with these flags and the `overrides` of scenario keys laid over them."""
        from colme_dist.devices.portable.settings import completed, read_settings

        if file is None and self.id is None:
            raise InputError(
                "Name the device with --id, or give a file of settings from `colme device export`."
            )
        flags = {key: getattr(self, key) for key in ("id", "listen", "tick_seconds", "save_seconds")}
        flags["keyless"] = self.no_key or None
        given = {key: value for key, value in flags.items() if value is not None}
        found = completed((read_settings(str(file)) if file else {}) | given)
        pairs = [each.rpartition("=")[::2] if "=" in each else (each, None) for each in self.neighbour or ()]
        if len(dict(pairs)) < len(pairs):
            raise InputError("Two neighbours have the same id. Give each --neighbour its own.")
        method = {
            key.removeprefix("method.").removeprefix("network."): each for key, each in overrides.items()
        }
        return completed(
            found | {"neighbours": found["neighbours"] | dict(pairs), "method": found["method"] | method}
        )
