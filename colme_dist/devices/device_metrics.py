"""The Prometheus metrics of one device. See docs/metrics.md."""

from collections.abc import Callable, Iterator
from typing import Any

from prometheus_client import Metric
from prometheus_client.registry import Collector

from colme_dist.output.metric_families import family, labelled

# By key of its status: the metric's name and its help.
_METRICS = {
    "tick": ("ticks_total", "Ticks of the device's own clock."),
    "readings": ("readings_total", "Readings that it took."),
    "local_mean": ("local_mean", "The mean of its own readings."),
    "estimate": ("estimate", "Its estimate."),
    "standard_error": ("standard_error", "A standard error that holds on average over a fleet."),
    "low": ("low", "The lower end of a 95% interval that holds for each device."),
    "high": ("high", "The upper end of that interval."),
    "links": ("links", "Links that are up, and over which it holds a message."),
    "received": ("messages_total", "Messages from its neighbours that passed the seal."),
    "backlog": ("backlog_readings", "Readings that wait for a tick."),
}


class DeviceMetrics(Collector):
    def __init__(self, status: Callable[[], dict[str, Any]]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status()
        for key, (name, text) in _METRICS.items():
            value = status.get(key)
            each = enumerate(value, 1) if isinstance(value, list) else ()
            yield family(f"device_{name}", text, [({"quantity": k}, x) for k, x in each] or [({}, value)])
        yield labelled(
            "device_dropped_total", "What it could not use, by cause.", "cause", status.get("dropped", {})
        )
