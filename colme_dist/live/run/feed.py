"""Feeding the devices' readings to the agents, and publishing what the agents make of them."""

import json
import math
import time
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.events import Observer, Progress
from colme_dist.health.verdicts import WORDS
from colme_dist.live.broker.connection import Connection
from colme_dist.live.broker.witness import Witness
from colme_dist.live.run.inbox import Inbox
from colme_dist.live.run.message_stats import MessageStats
from colme_dist.live.run.message_text import dropped_text
from colme_dist.live.run.readings_log import READINGS, ReadingsLog
from colme_dist.live.run.replay import write_replay
from colme_dist.output.directions import direction_of
from colme_dist.output.folder import write_info
from colme_dist.scenario.scenario import Scenario
from colme_dist.wording import quoted_list

_STATUS_SECONDS, _JOINS_SECONDS, _SAVE_SECONDS = 60, 5, 2
_SAVE_SHARE = 0.02  # of the time, at most
_PUBLISHED = (
    "estimate",
    "standard_error",
    "readings",
    "links",
    "low",
    "high",
    "health",
    "health_since",
    "offset",
)


class Feed(Observer):
    """Readings in, through the log; estimates out."""

    wants_health = True

    def __init__(
        self,
        scenario: Scenario,
        inbox: Inbox,
        connection: Connection,
        *,
        log: ReadingsLog | None,
        founders: tuple[str, ...],
        folder: Path,
        tell: Callable[[str], None],
    ) -> None:
        """`scenario` is as the user gave it. A run that is resumed has a `log` already."""
        assert scenario.live is not None
        self.inbox, self.connection, self.log = inbox, connection, log
        self.wants_readout, self.tick_seconds = scenario.live.publish, scenario.live.tick_seconds
        self.quantities = log.quantities if log else scenario.live.parts
        self._wanted = scenario.live.wanted
        self._scenario, self._founders, self._folder, self._tell = scenario, founders, folder, tell
        self.witness = Witness(scenario.live, lambda: connection.up, tell)
        self._info: dict[str, Any] = {}
        self._save_at = 0.0
        self.resumed_at = log.ticks if log else 0
        # Ticks count from the first reading, so that starting up or recovering leaves no lasting delay.
        began = inbox.first_reading_at or time.monotonic()
        inbox.tick_zero = began
        self.tick_zero = began - self.resumed_at * self.tick_seconds
        self._dropped, self._announced = "", len(self.devices)
        self._status_at, self._joins_at = time.monotonic() + _STATUS_SECONDS, 0.0

    @property
    def devices(self) -> tuple[str, ...]:
        """Those that ticks have reached."""
        return self.log.devices if self.log else self._founders

    def stats(self) -> MessageStats:
        stats = self.inbox.stats()
        stats.reconnections += self.connection.reconnections
        stats.published += self.connection.published
        stats.undelivered = self.witness.warning
        return stats

    def readings(self, first: int, last: int) -> Floats:
        """A tick that is run again, after a recovery or on resuming, gets what it got the first time."""
        log = self.log
        assert log is not None
        if first > log.ticks + 1:
            raise InputError(f"{log.path} ends before tick {first - 1:,}. Restore it, or start a new run.")
        if last > log.ticks:
            devices, rows = self.inbox.take(last - log.ticks)
            log.append(rows, devices)
        return log.read(first, last)

    def started(self, info: dict[str, Any]) -> None:
        # Only now, so that a run that is refused leaves the log it was to replace.
        if self.log is None:
            self.log = ReadingsLog.create(
                self._folder / READINGS, self._founders, self.inbox.capacity, self.quantities
            )
            graph = self._scenario.graph.model_dump(mode="json", exclude_none=True)  # before it was fitted
            write_replay(info["scenario"] | {"graph": graph}, self._folder)
        self._info = info
        self._tell("Ctrl-C ends the run and saves its results.")

    def advanced(self, progress: Progress) -> None:
        assert self.log is not None
        if self.wants_readout and progress.readout and progress.tick == self.log.ticks:  # else it is old news
            columns = progress.readout | (progress.health or {})
            self.connection.publish(self._messages(progress.tick, columns, self.devices))
        now = time.monotonic()
        if now > self._save_at:  # so that a crash loses few counts, and no device's choice of field
            write_info(self._info | {"live": self.stats().to_json()}, self._folder)
            self._save_at = now + max(_SAVE_SECONDS, (time.monotonic() - now) / _SAVE_SHARE)
        if now > self._joins_at and (newcomers := self.devices[self._announced :]):
            self._joins_at, self._announced = now + _JOINS_SECONDS, len(self.devices)
            self._tell(f"{quoted_list(newcomers, 4)} joined the fleet, which has {self._announced:,} now.")
        if now > self._status_at:
            self._status_at = now + _STATUS_SECONDS
            if (dropped := dropped_text(self.inbox.counts)) != self._dropped:
                self._dropped = dropped
                self._tell(f"Messages{' or readings' * bool(self.quantities)} dropped so far: {dropped}.")

    def _messages(
        self, tick: int, readout: dict[str, np.ndarray], devices: tuple[str, ...]
    ) -> Iterator[tuple[str, str]]:
        """An agent with no reading of its own has only its peers' word, and they may be nothing like it."""
        fields = list(self._by_field(readout))
        columns = [np.stack([each[key] for each in fields], 1).ravel().tolist() for key in _PUBLISHED]
        rows = zip(*columns, strict=True)
        for device in devices:
            parts = {}
            for quantity, queue in self.inbox.queues[device].items():
                estimate, error, readings, links, low, high, health, since, offset = next(rows)
                if readings and math.isfinite(estimate):
                    parts[quantity] = {
                        "estimate": estimate,
                        "standard_error": _known(error),
                        "readings": int(readings),
                        "links": int(links),
                        "backlog": queue.backlog,
                        "silent": queue.is_silent(self.inbox.tick),
                        "low": _known(low),
                        "high": _known(high),
                        "health": health,
                        "health_since": int(since) if math.isfinite(since) else None,
                        "offset": _known(offset),
                    }
            if parts:
                message = {"tick": tick, **({"quantities": parts} if fields[1:] else parts[""])}
                self.witness.sees(topic := self.inbox.topics.estimate_of(device))
                yield topic, json.dumps(message)

    def _by_field(self, readout: dict[str, np.ndarray]) -> Iterator[dict[str, np.ndarray]]:
        tables = {key: readout[key].reshape(len(readout[key]), -1)[: len(self.devices)] for key in _PUBLISHED}
        tables["health"] = np.array(WORDS, object)[tables["health"]]
        parts = ({key: its[:, place] for key, its in tables.items()} for place in count())
        for wanted in self._wanted:
            own = next(parts)
            if wanted.kind == "angle":
                own |= direction_of(own, next(parts))  # its cosine, and its sine
            yield own


def _known(value: float) -> float | None:
    """JSON has no NaN."""
    return value if math.isfinite(value) else None
