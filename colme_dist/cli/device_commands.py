"""`colme device`."""

import shlex
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

from colme_dist.cli import options
from colme_dist.cli.device_flags import DeviceFlags
from colme_dist.cli.method_flags import MethodFlags
from colme_dist.errors import InputError, as_input_errors
from colme_dist.output.terminal import path_line, show
from colme_dist.wording import counted


def export(
    scenario: options.Scenario = None,
    *,
    out: Annotated[Path, Option(metavar="DIR", help="The folder in which to write colme_device/.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace code and settings that differ.")] = False,
    assignments: options.Set = None,
    method: MethodFlags,
) -> None:
    """Write the agent's code for CPython or MicroPython and, from a scenario, each device's settings."""
    from colme_dist.devices import export as exporting

    roster, overrides = None, options.overrides_from(assignments, method)
    if scenario or overrides:
        from colme_dist.devices.roster import Roster
        from colme_dist.scenario.load import load_scenario
        from colme_dist.world.world import make_world

        roster = Roster(make_world(load_scenario(scenario, overrides)))
    show(path_line("Code", exporting.export(out, overwrite, roster)))
    show(path_line("Sensor", out / exporting.MAIN))
    if roster is None:
        show("Copy it to a device, and there: from colme_device import Device")
        return
    first = exporting.file_stem(next(iter(roster.addresses)))
    show(f"{path_line('Settings', out / exporting.SETTINGS)}, for {counted(len(roster.addresses), 'device')}")
    show(f"Start one with: python3 {shlex.quote(str(out / exporting.MAIN))} {first}")


def run(
    settings: Annotated[
        Path | None, Argument(help="A file of settings, as `colme device export` writes. Flags win over it.")
    ] = None,
    *,
    device: DeviceFlags,
    method: MethodFlags,
    assignments: options.Set = None,
    state: Annotated[
        Path | None, Option(metavar="FILE", help="Keep its state here, and go on from it.")
    ] = None,
    key_file: Annotated[
        Path | None, Option(metavar="FILE", help="The fleet's key. By default, that in COLME_FLEET_KEY.")
    ] = None,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="A broker for its estimates, like mqtt://localhost:1883.")
    ] = None,
    topic: Annotated[
        str | None,
        Option("--topic", metavar="TOPIC", help="Take readings from there, not from standard input."),
    ] = None,
    via: Annotated[
        Literal["udp", "mqtt"] | None,
        Option(help="How it reaches its neighbours. By default UDP, if it has an address to listen on."),
    ] = None,
    metrics_port: options.MetricsPort = None,
    metrics_host: options.MetricsHost = "127.0.0.1",
) -> None:
    """Run one real agent. It takes a reading a tick from standard input, and prints its estimates."""
    from colme_dist.devices.portable.settings import KEY_VARIABLE, check_guarded, read_key
    from colme_dist.devices.portable.station import Station, udp_for
    from colme_dist.devices.process import Readings, run_device

    overrides = options.overrides_from(assignments, method)
    of_broker = {key: overrides.pop(key) for key in list(overrides) if key.startswith("live.")}
    if not mqtt and (topic or via == "mqtt" or of_broker):
        raise InputError("--topic, --via mqtt and the keys of [live] need a broker. Add --mqtt mqtt://HOST.")
    if sys.stdout is None or (sys.stdin is None and not topic):
        raise InputError("Standard input or output is closed. Redirect it to a file or a pipe.")
    if metrics_port is not None and not 0 < metrics_port < 65_536:
        raise InputError(f"--metrics-port cannot be {metrics_port}: it must be from 1 to 65,535.")
    with ExitStack() as stack, as_input_errors():
        chosen, key = device.settings(settings, overrides), read_key(str(key_file) if key_file else None)
        guard = key, chosen["keyless"], f"Give --key-file or {KEY_VARIABLE}, or else --no-key"
        by_broker, mailbox = via == "mqtt" or bool(mqtt and not via and chosen["listen"] is None), None
        if device.no_key and key:
            raise InputError(
                f"A key is given, and --no-key too. Drop that, or --key-file and {KEY_VARIABLE}."
            )
        if mqtt:
            from colme_dist.live.for_device import Mailbox, broker_settings, subscription

            live = broker_settings(of_broker | {"live.broker": mqtt}, [chosen["id"], *chosen["neighbours"]])
            chosen["method"] = {"quantities": len(live.wanted)} | chosen["method"]
            mailbox = Mailbox(live, chosen["id"])
        if mailbox and by_broker:
            check_guarded("[{}]:{}".format(*live.address), *guard)
            chosen["observer"] = None  # a run speaks only UDP
        elif chosen["listen"] is None:
            raise InputError("The device has no way to its neighbours. Give --listen PORT, or --mqtt URL.")
        else:
            check_guarded(chosen["listen"], *guard)
        network = mailbox if by_broker else udp_for(chosen, key)
        station = Station(chosen, key, state and str(state), network)
        readings = Readings(
            station.device.settings["quantities"], bool(topic and station.device.settings["track"])
        )
        if mailbox:
            stack.enter_context(mailbox.connection)
        if topic:
            stack.enter_context(subscription(live, topic, readings))
        else:
            readings.follow_standard_input()
        metrics_at = None if metrics_port is None else (metrics_host, metrics_port)
        if run_device(station, readings, mailbox.publish_estimate if mailbox else None, metrics_at):
            raise Exit(130)


COMMANDS = (export, run)
