"""What an agent's messages cost in radio frames, airtime and duty cycle. See docs/radios.md."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.output.findings import Findings
from colme_dist.output.radios import RADIOS, Radio
from colme_dist.wording import duration, number, percent

_HOUR = 3600
_TICK_LENGTHS = np.geomspace(0.001, 86_400, 2000)  # about 1% apart


class Sends(NamedTuple):
    """What the average agent sends, in each span of a run."""

    messages: Floats
    volume: Floats  # bytes
    ends: Floats  # the last tick of each span
    largest: int  # the bytes of the largest message
    busiest: float | None = None  # the bytes of the agent that sends most over the average, if known
    hearers: float = 1.0  # of each message
    quantities: int = 1
    reading_rate: float = 1.0  # the share of ticks with a reading


def sends_of(found: Findings) -> Sends | None:
    """None if nothing was sent, or the run is from before the largest message was recorded."""
    info, agents = found.result.info, found.result.agents
    if not found.per_agent["messages"] or not (largest := info.get("largest_message_bytes")):
        return None
    is_broadcast, mean_bytes = found.scenario["network"].get("broadcast"), found.per_agent["message_bytes"]
    return Sends(
        messages=found.by_realization("messages").mean(axis=1) / info["agents"],
        volume=found.by_realization("message_bytes").mean(axis=1) / info["agents"],
        ends=np.arange(1.0, found.ticks + 1),
        largest=largest,
        busiest=agents["message_bytes"].to_numpy().max() / mean_bytes if len(agents) else None,
        hearers=max(2 * np.nanmean(found.means["links"]) / info["agents"], 1) if is_broadcast else 1,
        quantities=info.get("dimensions", 1),
        reading_rate=min(agents["readings"].to_numpy().mean() / found.ticks, 1) if len(agents) else 1,
    )


def tick_length(scenario: Mapping[str, Any], times: Floats | None = None) -> float | None:
    """In seconds, if it is stated, or else the median by the `times` of some ticks."""
    stated = scenario["network"].get("tick_seconds") or (scenario.get("live") or {}).get("tick_seconds")
    if stated or times is None or not times.size:
        return stated
    ticks, seconds = np.diff(times)
    return float(np.quantile(seconds / ticks, 0.5, weights=ticks, method="inverted_cdf")) or None


@dataclass(frozen=True)
class RadioCost:
    radio: Radio
    sends: Sends
    tick_seconds: float | None

    @classmethod
    def named_in(
        cls, scenario: Mapping[str, Any], sends: Sends | None, times: Floats | None = None
    ) -> "RadioCost | None":
        name = scenario["network"].get("radio")
        return cls(RADIOS[name], sends, tick_length(scenario, times)) if name and sends else None

    @classmethod
    def of(cls, found: Findings, otherwise: str | None = None) -> "RadioCost | None":
        """On the radio that the run names, or else on this one."""
        network = {"radio": otherwise} | found.scenario["network"]
        return cls.named_in(found.scenario | {"network": network}, sends_of(found), found.times)

    @property
    def frames(self) -> int:
        """The radio frames of the largest message."""
        return math.ceil(self.sends.largest / self.radio.payload)

    @property
    def airtime(self) -> float:
        """The average agent's seconds on the air, over the run."""
        return float(self._so_far[-1])

    @property
    def duty_cycle(self) -> float | None:
        """The average agent's, over the run."""
        return self.tick_seconds and self.airtime / (self.sends.ends[-1] * self.tick_seconds)

    def peak(self, tick_seconds: float) -> float:
        """The duty cycle of the busiest agent in the busiest hour. Thrifty agents send most at the start."""
        return self._busiest(self._so_far, tick_seconds)

    def has_time(self, tick_seconds: float) -> bool:
        """Whether the radio can send so many radio frames, with the pauses that it needs between them."""
        frames = np.maximum(self.sends.messages, self.sends.volume / self.radio.payload)
        return self._busiest(np.r_[0, frames.cumsum()] * self.radio.least_interval, tick_seconds) <= 1

    def _busiest(self, so_far: Floats, tick_seconds: float) -> float:
        ticks = np.r_[0, self.sends.ends]
        window = np.clip(_HOUR / tick_seconds, 1, ticks[-1])
        starts = np.clip(np.r_[ticks, ticks - window], 0, ticks[-1] - window)
        on_air = np.interp(starts + window, ticks, so_far) - np.interp(starts, ticks, so_far)
        return float((self.sends.busiest or 1) * on_air.max() / (window * tick_seconds))

    @property
    def shortest_tick(self) -> float | None:
        """The shortest at which the peak is within the limit, if any up to a day is."""
        first = bisect_left(
            _TICK_LENGTHS,
            True,
            key=lambda each: self.peak(each) <= self.radio.duty_limit and self.has_time(each),
        )
        return float(_TICK_LENGTHS[first]) if first < len(_TICK_LENGTHS) else None

    def describe_fit(self) -> str:
        frame = f"a frame of {self.radio.payload} bytes"
        fit = f"fits {frame}" if self.frames == 1 else f"does not fit {frame}, and takes {self.frames:,}"
        largest = f"the largest message ({self.sends.largest:,} bytes)"
        return f"On {self.radio.title}, {largest} {fit}.{self.radio.caution}"

    def describe(self) -> str:
        radio, about = self.radio, "about" if self.frames == 1 else "at least"
        text = f"{self.describe_fit()} An agent transmits for {about} {duration(self.airtime)} in all."
        if self.tick_seconds is None:
            return f"{text} Set network.tick_seconds for the duty cycle."
        peak, whose = self.peak(self.tick_seconds), " of the busiest agent" * bool(self.sends.busiest)
        text += f" With ticks of {duration(self.tick_seconds)}, that is a duty cycle of "
        text += f"{share(self.duty_cycle)}, and {share(peak)} in the busiest hour{whose}."
        limit = f"the band's limit of {percent(radio.duty_limit)}" if radio.duty_limit < 1 else ""
        if peak <= radio.duty_limit and self.has_time(self.tick_seconds):
            # A message that is split takes more than is counted here, so nothing can be promised of it.
            return text + f" That is within {limit}." * bool(limit and self.frames == 1)
        if peak <= radio.duty_limit:
            text += f" But it advertises at most every {duration(radio.least_interval)}"
        else:
            text += f" That is over {limit}" if limit else " No radio can do that"
        if tick := self.shortest_tick:
            return f"{text}: it takes ticks of {about} {duration(tick)}."
        return f"{text}, even with ticks of a day."

    @cached_property
    def _so_far(self) -> Floats:
        """The airtime at the start, and at the end of each span."""
        return np.r_[0, self.radio.airtime(self.sends.messages, self.sends.volume).cumsum()]


def share(duty_cycle: float | None) -> str:
    """Unlike a share of agents, it can be tiny and still matter, or pass 100%."""
    return "–" if duty_cycle is None else f"{number(100 * duty_cycle)}%"
