"""The Prometheus metrics of a live run. They are read at each scrape, as ticks may be far apart."""

import time
from collections.abc import Iterator

import numpy as np
from prometheus_client import Metric
from prometheus_client.registry import Collector

from colme_dist.events import Observer, Progress
from colme_dist.health.verdicts import SILENT, WORDS
from colme_dist.live.messages.drops import Cause
from colme_dist.live.run.feed import Feed
from colme_dist.output.metric_families import family, labelled, single

_NAMED = 20  # odd sensors


class LiveMetrics(Observer, Collector):
    def __init__(self, feed: Feed) -> None:
        self._feed, self._tick, self._words = feed, 0, np.empty((0, 1), int)

    def advanced(self, progress: Progress) -> None:
        self._tick = progress.tick
        if progress.health:
            words = progress.health["health"]
            self._words = words.reshape(len(words), -1)[: len(self._feed.devices)]

    def collect(self) -> list[Metric]:
        with self._feed.inbox.lock:
            return [*self._of_broker(), *self._of_readings(), *self._of_health()]

    def _of_health(self) -> Iterator[Metric]:
        counts, odd, feed = [], [], self._feed
        for quantity, words in zip(feed.quantities or [""], self._words.T, strict=False):
            of = {"quantity": quantity} if quantity else {}
            counts += [(of | {"health": word}, np.count_nonzero(words == k)) for k, word in enumerate(WORDS)]
            first = np.flatnonzero(words >= SILENT)[:_NAMED]
            odd += [(of | {"device": feed.devices[k], "health": WORDS[words[k]]}, 1) for k in first]
        yield family("live_sensors", "Sensors, by the verdict on their health.", counts)
        yield family("live_odd_sensor", "1 for each of the first odd sensors.", odd[:_NAMED])

    def _of_broker(self) -> Iterator[Metric]:
        connection, counts = self._feed.connection, self._feed.inbox.counts
        reconnections = counts.reconnections + connection.reconnections
        drops = {cause: counts.drops[cause]["count"] if cause in counts.drops else 0 for cause in Cause}
        yield single("live_connected", "1 while subscribed at the broker, else 0.", int(connection.up))
        yield single("live_reconnections_total", "Times the broker was reached again.", reconnections)
        yield single("live_messages_total", "Messages heard from the broker.", counts.messages)
        yield single("live_published_total", "Estimates published.", counts.published + connection.published)
        yield labelled("live_dropped_total", "Messages or readings dropped, by cause.", "cause", drops)

    def _of_readings(self) -> Iterator[Metric]:
        feed, inbox, now = self._feed, self._feed.inbox, time.monotonic()
        queues = [queue for each in inbox.queues.values() for queue in each.values()]
        silent = sum(map(inbox.is_silent, inbox.queues))
        longest = max((len(queue.waiting) for queue in queues), default=0) * feed.tick_seconds
        lag = max(now - feed.tick_zero - (self._tick + 1) * feed.tick_seconds, 0)
        yield single("live_readings_total", "Readings that agents took.", inbox.counts.readings)
        yield single(
            "live_reading_age_seconds", "Time since any device's last reading.", now - inbox.last_reading_at
        )
        yield single("live_devices", "Devices in the fleet.", len(inbox.queues))
        yield single("live_silent_devices", "Devices with no reading yet, or none for long.", silent)
        yield single("live_backlog_readings", "Readings that wait for a tick.", inbox.counts.waiting)
        yield single("live_backlog_seconds", "Time that ticks need to take the longest queue.", longest)
        yield single("live_tick_seconds", "The length of a tick.", feed.tick_seconds)
        yield single("live_lag_seconds", "Time by which the next tick is overdue.", lag)
