"""A live run, from connecting to its results."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from colme_dist.errors import InputError
from colme_dist.events import Observer
from colme_dist.live.broker.connection import Connection
from colme_dist.live.broker.mqtt_session import new_client_id
from colme_dist.live.run.discovery import Heard, discover
from colme_dist.live.run.feed import Feed
from colme_dist.live.run.inbox import Inbox
from colme_dist.live.run.live_world import live_world
from colme_dist.live.run.message_stats import MessageStats
from colme_dist.live.run.readings_log import READINGS, ReadingsLog
from colme_dist.output import terminal
from colme_dist.readers.recording import Growth
from colme_dist.result import Result
from colme_dist.runner import Request, run_world
from colme_dist.scenario.custom import Custom
from colme_dist.scenario.live import MOST_DEVICES
from colme_dist.scenario.load import load_scenario
from colme_dist.scenario.scenario import Scenario
from colme_dist.wording import counted
from colme_dist.world.growth import why_fixed

_LEAST_PLACES, _ROOM_IF_COMPLETE = 1000, 100


def run_live(scenario: Scenario, custom: Custom, name: str, request: Request, folder: Path | None) -> Result:
    """Run until the last tick or Ctrl-C. Either is a normal end."""
    custom.check_has_all(scenario.method)
    tell = terminal.tell if request.progress else lambda text: None
    scenario = _completed(scenario, request.pace)
    live = scenario.live
    assert live is not None
    with ExitStack() as stack:
        log = ReadingsLog(folder / READINGS) if folder and request.resumed else None
        heard = Heard()
        inbox = _open_inbox(scenario, log, request, heard, tell)
        connection = stack.enter_context(Connection(live, inbox.put, tell, resumes=bool(log)))
        if log:
            founders, growth, notes = log.devices, log.growth, []
        else:
            notes = discover(live, inbox, heard, tell)
            founders = inbox.start(lambda devices: _places(scenario, devices))
            growth = Growth(len(founders), inbox.capacity) if inbox.capacity > len(founders) else None
            if not isinstance(live.devices, tuple):
                notes.append(_growth_note(scenario, inbox.capacity))

        if live.pattern != live.topic:
            notes.append(
                f"'{live.topic}' is a shared subscription. The run gets only its share of the messages, and "
                "takes those from the group's other consumers."
            )
        kept_in = folder or Path(stack.enter_context(TemporaryDirectory(prefix="colme-")))
        feed = Feed(scenario, inbox, connection, log=log, founders=founders, folder=kept_in, tell=tell)
        stack.callback(feed.witness.close)
        world = live_world(scenario, feed, growth, notes, custom)
        if request.resumed and world.fingerprint() != request.resumed["data_fingerprint"]:
            changed = " or ".join(str(file) for file in (kept_in / READINGS, scenario.graph.file) if file)
            raise InputError(f"{changed} has changed since the run began. Restore it, or start a new run.")
        observers: list[Observer] = [feed]
        if request.metrics_port is not None:
            from colme_dist.live.run.live_metrics import LiveMetrics

            observers.append(LiveMetrics(feed))
        result = run_world(world, name, replace(request, pace=1 / live.tick_seconds), folder, observers)
    if folder and feed.log:
        feed.log.tidy()
    return result


def _places(scenario: Scenario, founders: int) -> int:
    """How many devices the fleet has room for."""
    live = scenario.live
    assert live is not None
    if isinstance(live.devices, tuple) or why_fixed(scenario):
        return founders
    if live.max_devices:
        return live.max_devices
    if scenario.graph.kind == "complete":  # whose links grow with the square
        return founders + _ROOM_IF_COMPLETE
    return min(max(2 * founders, _LEAST_PLACES), MOST_DEVICES)


def _growth_note(scenario: Scenario, places: int) -> str:
    if reason := why_fixed(scenario):
        return f"No device can join later, as {reason}."
    return f"The fleet can grow to {counted(places, 'device')}."


def _completed(scenario: Scenario, pace: float | None) -> Scenario:
    """With the settings that a resumed run must find again."""
    live = scenario.live
    assert live is not None
    keys: dict[str, object] = {"live.tick_seconds": 1 / pace} if pace else {}
    if live.qos and not live.client_id:  # the broker keeps the session under it
        keys["live.client_id"] = new_client_id()
    return load_scenario(scenario, keys) if keys else scenario


def _open_inbox(
    scenario: Scenario, log: ReadingsLog | None, request: Request, heard: Heard, tell: Callable[[str], None]
) -> Inbox:
    live, latest_only = scenario.live, scenario.method.track
    assert live is not None
    if log is None:
        listed = live.devices if isinstance(live.devices, tuple) else ()
        inbox = Inbox(live, tell, listed, latest_only=latest_only)
        inbox.overhear = heard.add
        return inbox
    earlier = MessageStats.from_json((request.resumed or {}).get("live", {}))
    earlier.readings = log.count_readings()  # after a crash, the log is ahead of run.json
    inbox = Inbox(live, tell, log.devices, earlier, latest_only=latest_only)
    inbox.start(lambda devices: log.growth.places if log.growth else devices, resumed=True)
    return inbox
