"""Live devices as a world for the agents."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.live.run.feed import Feed
from colme_dist.live.run.readings_log import by_device
from colme_dist.readers.recording import Growth, Recording
from colme_dist.scenario.custom import Custom
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.world import World, make_world

DEFAULT_TICKS = 1_000_000


@dataclass(frozen=True)
class LiveWorld(World):
    """Its recording has the first devices' names but no readings, so there is no truth to score against."""

    feed: Feed

    @property
    def tick_zero(self) -> float:
        return self.feed.tick_zero

    @property
    def growth(self) -> Growth | None:
        return self.feed.log.growth if self.feed.log else super().growth

    @property
    def names(self) -> tuple[str, ...]:
        return self.feed.devices

    def times(self, ticks: int) -> Floats:
        """By this machine's own time of day. Those from before the run was resumed are not known."""
        zero = time.time() + time.localtime().tm_gmtoff - time.monotonic() + self.feed.tick_zero
        numbers = np.arange(1, ticks + 1)
        return np.where(
            numbers > self.feed.resumed_at, round(zero) + numbers * self.feed.tick_seconds, np.nan
        )

    def info(self) -> dict[str, Any]:
        return super().info() | {"live": self.feed.stats().to_json()}

    def readings(self, first: int, last: int) -> Floats:
        return self.feed.readings(first, last)


def live_world(
    scenario: Scenario, feed: Feed, growth: Growth | None, notes: list[str], custom: Custom
) -> LiveWorld:
    scenario = scenario.model_copy(update={"ticks": scenario.ticks or DEFAULT_TICKS})
    founders = feed.devices[: growth.founders] if growth else feed.devices
    values = by_device(np.empty((0, len(founders) * (len(feed.quantities) or 1))), feed.quantities)
    with feed.inbox.lock:
        kept = map(feed.inbox.demultiplexer.kept, feed.quantities or [""])  # none for the parts of an angle
        units = tuple(max((field.unit for *_, field in each), default="") for each in kept)
    recording = Recording(founders, values, None, tuple(notes), growth, feed.quantities, units * any(units))
    return LiveWorld(**vars(make_world(scenario, recording, custom)), feed=feed)
