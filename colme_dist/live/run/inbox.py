"""Where readings wait for their ticks. Whatever arrives, its memory is bounded."""

import copy
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.live.messages.demultiplexer import Demultiplexer, Dropped, Readings
from colme_dist.live.messages.drops import Cause, DropError
from colme_dist.live.messages.payloads import Field, Fields
from colme_dist.live.messages.repeats import Repeats
from colme_dist.live.messages.topics import Topics
from colme_dist.live.run.device_queue import CHECK_EVERY, DeviceQueue
from colme_dist.live.run.doubts import Doubts
from colme_dist.live.run.message_stats import MOST_NAMED, Checks, MessageStats
from colme_dist.live.run.message_text import backlog_advice, outlier_advice
from colme_dist.readers.kinds.angles import PARTS
from colme_dist.readers.names import natural
from colme_dist.scenario.live import MOST_DEVICES, Live
from colme_dist.wording import quoted

LONGEST_QUEUE, MOST_WAITING = 1000, 2_000_000  # readings in one queue, and in all
_MOST_OUTLIERS = 4  # that are kept for each device
_LOST = (Cause.UNREADABLE, Cause.NOT_A_NUMBER, Cause.FLOODING)
_OF_ALL_QUANTITIES = (Cause.BAD_ID, Cause.RETAINED, Cause.OUTSIDE)  # these count once for a message


class Inbox:
    """One thread puts messages in, and another takes ticks out. Hold `lock` to look at its parts."""

    def __init__(
        self,
        live: Live,
        tell: Callable[[str], None],
        fleet: Sequence[str] = (),
        earlier: MessageStats | None = None,
        *,
        latest_only: bool = False,
    ) -> None:
        """A resumed run counts on from `earlier`. With `latest_only`, a standing backlog is dropped."""
        self.topics, self.demultiplexer, self.lock = Topics(live), Demultiplexer(live), threading.RLock()
        self._live, self._tell, self._latest_only = live, tell, latest_only
        self._wanted = {each.name: each for each in live.wanted}
        self.unheard = set(self._wanted)  # quantities
        self.counts = copy.deepcopy(earlier or MessageStats())
        self.counts.quantities = self.counts.quantities or {name: Checks() for name in live.quantities}
        silent = set(self.counts.silent if self.counts.readings else fleet)
        self.queues = {name: self._new_queues(heard=name not in silent) for name in fleet}  # then by quantity
        for sender, device, *field in self.counts.fields:
            self.demultiplexer.keep(sender, device, Field._make(field[:3]), *field[3:])
        self.counts.waiting, self.counts.fields = 0, []
        self._named = defaultdict(
            set, {cause: set(each["devices"]) for cause, each in self.counts.drops.items()}
        )
        self._told: set[str] = set()
        self.capacity, self._started = len(fleet) or live.max_devices or MOST_DEVICES, False
        self.tick = 0  # since the run began or resumed
        self.first_reading_at: float | None = None
        self.last_reading_at = self.tick_zero = time.monotonic()  # the latter is set as ticks begin
        self.doubts = Doubts(live)
        self.ready = threading.Event()  # the awaited devices are there, and each quantity has come
        self.overhear: Callable[[str, list[Fields]], None] | None = None  # is shown every sender's records

    def put(self, topic: str, payload: bytes, retained: bool = False) -> None:
        if self.topics.is_estimate(topic):
            return
        sender = self.topics.sender(topic)
        with self.lock:
            self.counts.messages += 1
            try:
                if sender is None:
                    raise DropError(Cause.BAD_ID, "its topic is from an older subscription of this client id")
                records = self.demultiplexer.records(payload)
            except DropError as error:
                self._drop(topic, Dropped(sender or "", error))
                return
            self.doubts.see_marks(records)
            if self.overhear:
                self.overhear(sender, records)
            due: dict[str, int] = {}  # by device: the ticks that this message's readings wait
            counted: dict[str, str] = {}  # by device: the quantity that stands for a message dropped whole
            for each in self.demultiplexer.split(sender, records):
                try:
                    if isinstance(each, Dropped):
                        raise each.error
                    self._admit(topic, each, retained, due)
                except DropError as error:
                    if error.cause not in _OF_ALL_QUANTITIES:
                        self._drop(topic, Dropped(each.device, error, each.quantity))
                    elif counted.setdefault(each.device, each.quantity) == each.quantity:
                        self._drop(topic, Dropped(each.device, error))

    def start(self, capacity: Callable[[int], int], resumed: bool = False) -> tuple[str, ...]:
        """The devices, in an order that does not depend on who spoke first. Newcomers follow them."""
        with self.lock:
            if not resumed:
                self.queues = {name: self.queues[name] for name in sorted(self.queues, key=natural)}
            self.capacity, self._started, self.overhear = capacity(len(self.queues)), True, None
            self.demultiplexer.start()
            return tuple(self.queues)

    def take(self, ticks: int) -> tuple[tuple[str, ...], Floats]:
        """The devices, and ticks × devices (× quantities): each one's oldest readings, then NaN."""
        with self.lock:
            queues = [queue for each in self.queues.values() for queue in each.values()]
            rows = np.full((ticks, len(queues)), np.nan)
            for row in rows:
                tick = self.tick = self.tick + 1
                row[:] = [queue.take(tick) if queue.waiting else np.nan for queue in queues]
                if tick % CHECK_EVERY == 0:
                    self._check_backlogs(queues)
            self.counts.waiting -= int(np.count_nonzero(~np.isnan(rows)))
            moments = self.tick_zero + self._live.tick_seconds * (self.tick - np.arange(ticks)[::-1])
            for place, queue in enumerate(queues):
                if queue.held:
                    rows[:, place] = list(map(queue.held.at, moments))
            self.counts.readings += int(np.count_nonzero(~np.isnan(rows)))
            return tuple(self.queues), self._in_parts(rows)

    def _in_parts(self, rows: Floats) -> Floats:
        layers: list[Floats] = []
        for place, wanted in enumerate(self._wanted.values()):
            own = rows[:, place :: len(self._wanted)]
            layers += [part(own) for part in PARTS] if wanted.kind == "angle" else [own]
        return np.stack(layers, axis=2) if layers[1:] else rows

    def now(self) -> float:
        return time.monotonic()

    def is_silent(self, device: str) -> bool:
        return all(queue.is_silent(self.tick) for queue in self.queues[device].values())

    def stats(self) -> MessageStats:
        with self.lock:
            stats = copy.deepcopy(self.counts)
            stats.cautions = self.doubts.cautions() or stats.cautions
            if outside := stats.drops.get(Cause.OUTSIDE):
                stats.outsiders = outside["devices"]
            heard = {name: any(queue.heard for queue in each.values()) for name, each in self.queues.items()}
            stats.silent = [name for name in heard if not heard[name]]
            stats.gone = [name for name in heard if heard[name] and self.is_silent(name)]
            for quantity in self._wanted:
                for sender, device, field in self.demultiplexer.kept(quantity):
                    stats.fields.append([sender, device, *field, *[quantity] * bool(quantity)])
                for name, queues in self.queues.items():
                    _add_outliers(stats.checks(quantity), name, queues[quantity].outliers.pending())
            return stats

    def _admit(self, topic: str, readings: Readings, retained: bool, due: dict[str, int]) -> None:
        device, quantity = readings.device, readings.quantity
        wanted, now = self._wanted[quantity], self.now()
        if retained and wanted.kind != "on-change":  # where it is the value that still stands
            if not (self._started or isinstance(self._live.devices, int)):  # it may be long gone
                self._queues_of(readings)
            raise DropError(Cause.RETAINED, "the broker had retained it, so it is not a new reading")
        values = [math.nan if value in wanted.missing else value for value in readings.values]
        usable = [value for value in values if not math.isnan(value)]
        if len(usable) < len(values):
            filtered = sum(map(math.isnan, readings.values))
            for cause, why, count in [
                (Cause.FILTERED, "it does not match live.where", filtered),
                (Cause.MISSING, "its value is one of live.missing", len(values) - len(usable) - filtered),
            ]:
                if count:
                    self._drop(topic, Dropped(device, DropError(cause, why), quantity), count)
        if not usable:
            self._interrupt(device, quantity)
            return
        if (queues := self._queues_of(readings)) is None:
            raise DropError(Cause.OUTSIDE, self._no_room())
        queue = queues[quantity]
        if (gateway := self.topics.gateway(topic)) or readings.stamp:
            queue.repeats = queue.repeats or Repeats()
            if queue.repeats.has(usable, readings.stamp, gateway):
                how = "with the same time and counter" if readings.stamp else "through another gateway"
                raise DropError(Cause.REPEATED, f"it has come before, {how}")
        if len(queue.waiting) >= LONGEST_QUEUE or (queue.waiting and self.counts.waiting >= MOST_WAITING):
            raise DropError(
                Cause.FLOODING,
                f"{len(queue.waiting):,} of its readings are waiting already, and a tick takes one. "
                "If it is meant to send so fast, lower live.tick_seconds",
            )
        if len(readings.together) > 1:
            queue.hold(due.setdefault(device, max(len(queues[each].waiting) for each in readings.together)))
        self.doubts.see(topic, readings, usable, now)
        self._enqueue(device, quantity, queue, queue.converted(values, now))
        if self._latest_only and queue.outruns and (stale := queue.shed()):
            self.counts.waiting -= stale
            error = DropError(
                Cause.STALE, "newer ones came before a tick took it, and the level now is wanted"
            )
            self._drop(topic, Dropped(device, error, quantity), stale)

    def _enqueue(self, device: str, quantity: str, queue: DeviceQueue, values: list[float]) -> None:
        self.last_reading_at = time.monotonic()
        self.first_reading_at = self.first_reading_at or self.last_reading_at
        queue.waiting.extend(values)
        queue.heard = True
        if queue.held:
            queue.spoke_at(self.tick + 1)
        self.counts.waiting += len(values)
        checks = self.counts.checks(quantity)
        for value in values:
            if len(recent := queue.recent) == recent.maxlen:
                checks.repeats += value == recent[-1]
                checks.repeats_by_chance += value == recent[0]
                checks.repeats_of += 1
            recent.append(value)
            if self._wanted[quantity].kind != "angle" and (found := queue.outliers.add(value)):
                _add_outliers(checks, device, found)
                self._tell_once(f"outliers {quantity}", outlier_advice({device: found}, quantity))
        if not (self._started or self.unheard):
            awaited = self._live.devices if isinstance(self._live.devices, int) else self.capacity
            if len(self.queues) >= awaited:
                self.ready.set()

    def _interrupt(self, device: str, quantity: str) -> None:
        """A reading that is lost ends the value that held, and spoils a counter's next step."""
        for name, queue in self.queues.get(device, {}).items():
            if quantity in ("", name):
                queue.converted([math.nan], self.now())

    def _new_queues(self, heard: bool = False) -> dict[str, DeviceQueue]:
        return {name: DeviceQueue(heard, each.kind) for name, each in self._wanted.items()}

    def _queues_of(self, readings: Readings) -> dict[str, DeviceQueue] | None:
        if (queues := self.queues.get(readings.device)) is None:
            if len(self.queues) >= self.capacity:
                return None
            queues = self.queues[readings.device] = self._new_queues()
            if self._started:
                self.counts.joined.append(readings.device)
        self.demultiplexer.keep(readings.sender, readings.device, readings.field, readings.quantity)
        self.unheard.discard(readings.quantity)
        return queues

    def _no_room(self) -> str:
        if isinstance(self._live.devices, tuple):
            return "its device is not listed in live.devices"
        return f"the fleet is full, at {self.capacity:,} devices. See live.max_devices"

    def _check_backlogs(self, queues: list[DeviceQueue]) -> None:
        for queue in queues:
            queue.check_backlog()
        if behind := [name for name, each in self.queues.items() for queue in each.values() if queue.outruns]:
            self.counts.behind = list(dict.fromkeys(self.counts.behind + behind))[:MOST_NAMED]
            self._tell_once("backlog", backlog_advice(dict.fromkeys(behind)))

    def _drop(self, topic: str, dropped: Dropped, count: int = 1) -> None:
        cause, device = dropped.error.cause, dropped.device[:200]
        if cause in _LOST:
            self._interrupt(device, dropped.quantity)
        what = "a reading" if dropped.quantity else "a message"
        part = f", in {quoted(dropped.quantity)}" if dropped.quantity else ""
        example = "" if cause in self._told else f"{quoted(topic)}{part}: {dropped.error}"
        devices = self.counts.count_drop(cause, example, count)["devices"]
        if device and device not in self._named[cause] and len(devices) < MOST_NAMED:
            self._named[cause].add(device)
            devices.append(device)
        self._tell_once(cause, f"Dropped {what} on {example}. Others like it are only counted.")

    def _tell_once(self, subject: str, text: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._tell(text)


def _add_outliers(stats: Checks, device: str, values: list[float]) -> None:
    if values and (device in stats.outliers or len(stats.outliers) < MOST_NAMED):
        stats.outliers[device] = list(dict.fromkeys(stats.outliers.get(device, []) + values))[:_MOST_OUTLIERS]
