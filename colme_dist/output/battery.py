"""What the radio takes from a battery in a day, beside sending each reading to a gateway."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colme_dist.output.airtime import RadioCost
from colme_dist.wording import duration, number

_HOURS, _READING_BYTES, _VOLTS = 24, 4, 3.0
_JOULES = 3.6  # in a milliamp-hour at one volt


@dataclass(frozen=True)
class Battery:
    """Charges are in milliamp-hours a day, for the average agent."""

    cost: RadioCost
    network: Mapping[str, Any]  # the scenario's keys

    @property
    def transmit_ma(self) -> float:
        return float(self.network.get("transmit_ma") or self.cost.radio.transmit_ma)

    @property
    def receive_ma(self) -> float:
        return float(self.network.get("receive_ma") or self.cost.radio.receive_ma)

    @property
    def volts(self) -> float:
        return float(self.network.get("volts") or _VOLTS)

    @property
    def always_listening(self) -> float:
        """Devices that share no clock cannot know when a neighbour will speak."""
        return self._charge(listening=1)

    @property
    def scheduled(self) -> float:
        """If it woke for its neighbours' frames and no longer."""
        return self._charge(listening=(self.cost.duty_cycle or 0) * self.cost.sends.hearers)

    @property
    def gateway(self) -> float:
        """One frame at each tick with a reading, and no listening."""
        sends = self.cost.sends
        seconds = self.cost.radio.airtime(np.ones(1), np.full(1, float(_READING_BYTES * sends.quantities)))[0]
        return float(_HOURS * self.transmit_ma * sends.reading_rate * seconds / (self.cost.tick_seconds or 1))

    def energy(self, charge: float) -> str:
        return f"{number(charge * _JOULES * self.volts)} J ({number(charge)} mAh)"

    def describe(self) -> str:
        if (self.cost.duty_cycle or 1) >= 1:
            return ""
        text = (
            f"On {self.cost.radio.title}, with ticks of {duration(self.cost.tick_seconds or 0)}, the radio "
            f"takes {self.energy(self.always_listening)} a day if it always listens, and "
            f"{self.energy(self.scheduled)} if it wakes only for its neighbours. "
            f"Sending every reading to a gateway takes {self.energy(self.gateway)}"
        )
        if self.gateway < self.scheduled:
            text += f", so that is cheaper, at least {number(self.scheduled / self.gateway, 2)} times."
        elif self.gateway < self.always_listening:
            text += ", so that is cheaper unless devices can schedule their listening."
        else:
            text += ", which is more."
        return (
            f"{text} This is for {number(self.transmit_ma)} mA to transmit and {number(self.receive_ma)} "
            f"mA to receive, at {number(self.volts)} V: set network.transmit_ma, "
            "receive_ma and volts to your own."
        )

    def _charge(self, listening: float) -> float:
        sending = self.cost.duty_cycle or 0
        return _HOURS * (self.transmit_ma * sending + self.receive_ma * max(min(listening, 1 - sending), 0))
