"""A run's Prometheus metrics. See docs/metrics.md.

Realizations advance in lockstep, so a gauge is their mean and a counter is their sum.
"""

import threading
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import accumulate
from typing import Any, Self

import numpy as np
import psutil
from prometheus_client import Metric
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector

from colme_dist.arrays import Floats
from colme_dist.events import Observer, Progress, ShardLoad
from colme_dist.output.exporter import serve
from colme_dist.output.metric_families import family, labelled, single
from colme_dist.output.quantities import by_quantity
from colme_dist.scenario.method import FOLDS
from colme_dist.version import __version__

_ESTIMATORS = {"collaborative": "mse", "local": "mse_local", "oracle": "mse_oracle"}
_OPTIONS = ("track", "rewire", "thrifty", "robust")
_CUTS = {fold: f"cut_{fold}" for fold in FOLDS}
# By column of ticks.csv: the metric's name and its help.
_TRAFFIC = {
    "messages": ("messages_total", "Messages that agents sent."),
    "message_bytes": ("message_bytes_total", "Bytes of the messages that agents sent."),
    "messages_lost": ("messages_lost_total", "Messages that never arrived."),
    "bytes_lost": ("message_lost_bytes_total", "Bytes of the messages that never arrived."),
    "messages_expired": ("messages_expired_total", "Messages dropped for their age."),
    "bytes_expired": ("message_expired_bytes_total", "Bytes of the messages dropped for their age."),
    "messages_refused": ("messages_refused_total", "Messages dropped for their impossible numbers."),
}
_LINKS = {
    "links": ("links", "Links that are up."),
    "agents_alone": ("agents_alone", "Agents with no link that is up."),
    "wrong_links": ("wrong_links_ratio", "Share of the links between classes that are still up."),
    "lost_links": ("lost_links_ratio", "Share of the links within classes that are cut."),
}
# By field of ShardLoad.
_LOADS = {
    "busy_seconds": ("shard_busy_seconds_total", "Time that a shard spent computing."),
    "waiting_seconds": ("shard_waiting_seconds_total", "Time that a shard spent waiting for frames."),
    "frame_bytes": ("frame_bytes_total", "Bytes of the frames that a shard sent to other shards."),
    "memory_bytes": ("shard_memory_bytes", "Resident memory of a shard's process."),
}
_PERCENTILES = range(6, 100, 8)  # none falls between two of 2, 3, 4, 5 or 6 equal classes
_TICK_BUCKETS = [*(float(f"{digit}e{power}") for power in range(-5, 1) for digit in (1, 2.5, 5)), 10.0]


class Metrics(Observer, Collector):
    wants_estimates = True

    def __init__(self, host: str, port: int, others: Iterable[Any] = ()) -> None:
        """Those of the `others` that have metrics of their own are served too."""
        self._others = [other for other in others if hasattr(other, "collect")]
        self._address, self._stack = (host, port), ExitStack()
        self._lock = threading.Lock()  # a scrape sees all of a report, or none of it
        self._info: dict[str, Any] = {}
        self._tick = self._final_tick = self._recoveries = 0
        self._latest: dict[str, dict[str, float | None]] = {}  # both by quantity
        self._totals: dict[str, Counter[str]] = {}
        self._estimates: Floats | None = None
        self._shards: dict[int, ShardLoad] = {}
        self._ticks_by_bucket, self._tick_seconds = [0] * (len(_TICK_BUCKETS) + 1), 0.0

    def __enter__(self) -> Self:
        self._exporter = self._stack.enter_context(serve(*self._address, self))
        return self

    def __exit__(self, *error: Any) -> None:
        # Whoever interrupts a run wants it gone.
        self._exporter.lingers = bool(self._info) and self._tick == self._final_tick
        self._stack.__exit__(*error)

    def started(self, info: dict[str, Any]) -> None:
        with self._lock:
            self._info, self._recoveries = info, info["recoveries"]
            names = info.get("quantities", [""])
            self._latest, self._totals = {name: {} for name in names}, {name: Counter() for name in names}
            self._final_tick = info["scenario"]["ticks"]
            self._shards = {number: ShardLoad(**load) for number, load in enumerate(info["shards"])}

    def advanced(self, progress: Progress) -> None:
        latest, sums, counted = {}, {}, (*_CUTS.values(), "links_made", *_TRAFFIC)
        for name, rows in by_quantity(progress.rows).items():
            latest[name] = rows.filter(tick=progress.tick).mean().row(0, named=True)
            sums[name] = rows.select(column for column in counted if column in rows).sum().row(0, named=True)
        with self._lock:
            if progress.seconds:
                ticks = progress.tick - self._tick
                self._ticks_by_bucket[bisect_left(_TICK_BUCKETS, progress.seconds / ticks)] += ticks
                self._tick_seconds += progress.seconds
            self._tick, self._latest, self._estimates = progress.tick, latest, progress.estimates
            for name, each in sums.items():
                self._totals[name].update(each)
            self._shards = {number: replace(load) for number, load in enumerate(progress.shards)}

    def ended(self, info: dict[str, Any]) -> None:
        if info["status"] == "done":  # a live run is done whenever it is told to stop
            with self._lock:
                self._final_tick = self._tick

    def recovering(self) -> None:
        with self._lock:
            self._recoveries += 1

    def collect(self) -> list[Metric]:
        memory = psutil.Process().memory_info().rss
        others = [metric for other in self._others for metric in other.collect()] if self._info else []
        with self._lock:
            return [
                single("coordinator_memory_bytes", "Resident memory of the coordinator.", memory),
                *([*self._of_run(), *self._of_fleet(), *self._of_shards()] if self._info else []),
                *others,
            ]

    def _of_run(self) -> Iterator[Metric]:
        info, scenario = self._info, self._info["scenario"]
        algorithm = info["custom_algorithm"] or scenario["method"]["algorithm"]
        readings = "live" if scenario.get("live") else "recorded" if scenario.get("data") else "synthetic"
        about = {
            "scenario": info["name"],
            "readings": readings,
            "algorithm": algorithm,
            "rule": info.get("custom_rule") or scenario["method"]["rule"],
            "options": " ".join(f"--{key}" for key in _OPTIONS if scenario["method"].get(key)),
            "version": __version__,
        }
        yield family("run_info", "What is being run.", [(about, 1)])
        yield single(
            "agents",
            "Agents in the fleet.",
            info["agents"] if self._estimates is None else len(self._estimates),
        )
        yield single("tick", "The last tick done.", self._tick)
        yield single("final_tick", "The tick at which the run ends.", self._final_tick)
        yield single("recoveries_total", "Times the run was rebuilt after losing a shard.", self._recoveries)
        bounds = [*map(str, _TICK_BUCKETS), "+Inf"]
        yield HistogramMetricFamily(
            "colme_tick_duration_seconds",
            "Time that the slowest shard took for a tick.",
            list(zip(bounds, accumulate(self._ticks_by_bucket), strict=True)),
            self._tick_seconds,
        )

    def _of_fleet(self) -> Iterator[Metric]:
        errors, spread, cuts = [], [], []
        for place, name in enumerate(self._latest):
            of, latest, totals = {"quantity": name} if name else {}, self._latest[name], self._totals[name]
            errors += [(of | {"estimator": key}, latest.get(column)) for key, column in _ESTIMATORS.items()]
            spread += [
                (of | {"percentile": key}, value) for key, value in _percentiles(self._estimates, place)
            ]
            cuts += [(of | {"fold": fold}, totals[column]) for fold, column in _CUTS.items()]
        yield family("mse", "Mean squared error of the estimates.", errors)
        yield family("estimate", "The agents' estimates, in the first realization.", spread)
        yield family("links_cut_total", "Links cut, by the fold that first cut them.", cuts)
        # The rest is the same for every quantity.
        yield single("links_made_total", "Links made by rewiring, or for newcomers.", totals["links_made"])
        for column, (name, meaning) in _LINKS.items():
            yield single(name, meaning, latest.get(column))
        for column, (name, meaning) in _TRAFFIC.items():
            yield single(name, meaning, totals[column])

    def _of_shards(self) -> Iterator[Metric]:
        placed = [({"shard": number, "node": load.node}, 1) for number, load in self._shards.items()]
        yield family("shard_info", "The node that a shard runs on.", placed)
        for field, (name, meaning) in _LOADS.items():
            values = {number: getattr(load, field) for number, load in self._shards.items()}
            yield labelled(name, meaning, "shard", values)


def _percentiles(estimates: Floats | None, quantity: int) -> list[tuple[str, float]]:
    values = np.empty(0) if estimates is None else estimates.reshape(len(estimates), -1)[:, quantity]
    if not len(known := values[np.isfinite(values)]):
        return []
    return list(
        zip(map(str, _PERCENTILES), np.percentile(known, _PERCENTILES, method="nearest"), strict=True)
    )
