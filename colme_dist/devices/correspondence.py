"""A run's letters to and from real devices, and its metrics of them."""

import hashlib
import json
from collections import Counter
from pathlib import Path
from typing import Any

from prometheus_client import Metric

from colme_dist.core.device.settings import stamp_of
from colme_dist.devices.bridge import Bridge
from colme_dist.devices.letter_log import LOG, LetterLog
from colme_dist.devices.roster import Roster
from colme_dist.devices.translation import Translator
from colme_dist.errors import InputError
from colme_dist.events import Observer, Progress
from colme_dist.output.metric_families import family, labelled, single
from colme_dist.output.real_text import SILENCE
from colme_dist.scenario.toml_text import REPLAY, write_scenario
from colme_dist.world.networks.stand_ins import REPORTED, Heard
from colme_dist.world.world import World

_NAMED = 20  # devices that have metrics of their own


class Correspondence(Observer):
    """Letters in, through the log; letters out. With no `bridge`, the log has them all."""

    def __init__(
        self, world: World, roster: Roster, bridge: Bridge | None, path: Path, earlier: dict[str, Any] | None
    ) -> None:
        """`earlier` is the run.json of a run that is resumed."""
        self._world, self._roster, self._bridge, self._path = world, roster, bridge, path
        self._translator, self._earlier = Translator(roster), (earlier or {}).get("real", {})
        meaning = [stamp_of(roster.settings), *map(roster.settings.get, ("thrifty", "broadcast"))]
        self._fleet = hashlib.sha256(
            json.dumps([meaning, roster.neighbours], sort_keys=True).encode()
        ).hexdigest()
        self.log = LetterLog(path, self._fleet) if earlier or not bridge else None
        self._tick, self._reports = 0, dict[int, tuple[int, Any]]()

    def heard(self, first: int, last: int) -> dict[int, Heard]:
        """A tick that is run again, after a recovery or on resuming, gets what it got the first time."""
        log = self.log
        assert log is not None
        if first > log.ticks + 1:
            raise InputError(
                f"{log.path} ends at tick {log.ticks:,}, before the checkpoint at {first - 1:,}. "
                "Restore it, or start a new run."
            )
        if self._bridge and not log.ticks:  # no message can arrive at the first tick
            log.append(1, [])
        if self._bridge and last > log.ticks:
            log.append(last, self._bridge.take())
        heard = {tick: self._translator.heard(letters) for tick, letters in log.read(first, last).items()}
        for tick, each in heard.items():  # into a new dict, as a scrape may be reading the old one
            self._reports = self._reports | {agent: (tick, report) for agent, report in each.reports.items()}
        return heard

    def counts(self) -> dict[str, Any]:
        if not self._bridge:
            return {}
        dropped = Counter(self._bridge.dropped)
        dropped.update(self._earlier.get("dropped", {}))
        return {
            "received": self._earlier.get("received", 0) + self._bridge.received,
            "dropped": dict(dropped),
        }

    def started(self, info: dict[str, Any]) -> None:
        # Only now, so that a run that is refused leaves the log it was to replace.
        if self.log is None:
            self.log = LetterLog.create(self._path, self._fleet)
            keys = info["scenario"] | {"real": {"agents": self._roster.addresses, "replay": LOG}}
            if "robust" not in self._roster.method:  # so that an export from it is the same too
                keys["method"] = {key: each for key, each in keys["method"].items() if key != "robust"}
            write_scenario(
                keys, "The run again, with a log in place of its devices.", self._path.with_name(REPLAY)
            )

    def advanced(self, progress: Progress) -> None:
        self._tick = progress.tick
        if self._bridge and self.log and progress.tick == self.log.ticks:  # else it is old news
            self._bridge.post(map(self._translator.write, progress.mail))

    def saving(self) -> None:
        if self._bridge and self.log:
            self.log.sync()  # no checkpoint may get ahead of it

    def ended(self, info: dict[str, Any]) -> None:
        self.saving()

    def collect(self) -> list[Metric]:
        roster, counts = self._roster, self.counts()
        recent = {agent: each for agent, (tick, each) in self._reports.items() if tick > self._tick - SILENCE}
        estimates = [
            ({"agent": name} | ({"quantity": quantity} if quantity else {}), row[REPORTED.index("estimate")])
            for name in list(roster.addresses)[:_NAMED]
            for quantity, row in zip(
                self._world.quantities or [""], recent.get(roster.ids[name], ()), strict=False
            )
        ]
        return [
            single("real_devices", "Agents that are real devices.", len(roster.addresses)),
            single("real_devices_reporting", "Real devices that have reported lately.", len(recent)),
            family("real_estimate", "What the first real devices have reported lately.", estimates),
            single("real_messages_total", "Messages and reports taken from devices.", counts.get("received")),
            labelled(
                "real_dropped_total", "Datagrams dropped, by cause.", "cause", counts.get("dropped", {})
            ),
        ]
