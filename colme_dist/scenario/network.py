"""The `[network]` and `[faults]` tables: what goes wrong between agents, and in them."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from colme_dist.core.arithmetic import LARGEST
from colme_dist.core.schedule import Schedule
from colme_dist.scenario.section import Section

RadioName = Literal[
    "802.15.4",
    "ble",
    "ble-legacy",
    "lorawan-dr0",
    "lorawan-dr1",
    "lorawan-dr2",
    "lorawan-dr3",
    "lorawan-dr4",
    "lorawan-dr5",
]
_FAULT_OF = {
    "lie": "liar",
    "offset": "offset",
    "drift": "drift",
    "noise": "noisy",
    "wild": "wild",
    "wild_chance": "wild",
}


class Partition(Section):
    start: int = Field(ge=1)
    end: int = Field(ge=1)
    share: float = Field(0.5, gt=0, lt=1)

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"it ends at tick {self.end}, before it starts at {self.start}. Swap the two.")
        return self


class Network(Section):
    loss: float = Field(0.0, ge=0, le=1)
    burst: float = Field(1.0, ge=1)
    delay: int = Field(0, ge=0, le=10_000)
    jitter: int = Field(0, ge=0, le=10_000)
    send_interval: int = Field(1, ge=1, le=1_000_000)
    max_age: int | None = Field(None, ge=1, le=1_000_000_000)
    partitions: tuple[Partition, ...] = ()
    broadcast: bool = False
    # These change no result. They say what the messages would cost a device.
    radio: RadioName | None = None
    tick_seconds: float | None = Field(None, ge=0.001, le=31_622_400)
    transmit_ma: float | None = Field(None, ge=1e-6, le=1e6)
    receive_ma: float | None = Field(None, ge=1e-6, le=1e6)
    volts: float | None = Field(None, ge=1e-6, le=1e6)

    @property
    def perfect(self) -> bool:
        return not (self.loss or self.delay or self.jitter or self.partitions or self.send_interval > 1)

    @property
    def timing(self) -> tuple[int, int, int, int | None]:
        return self.send_interval, self.delay, self.jitter, self.max_age

    @property
    def schedule(self) -> Schedule:
        return Schedule(*self.timing)

    @property
    def slowest(self) -> int:
        """The most ticks from sending a message to its arrival."""
        return self.schedule.slowest

    @property
    def age_limit(self) -> int:
        return self.schedule.age_limit(0)

    def sends_at(self, tick: int) -> bool:
        return self.schedule.sends_at(tick)

    @model_validator(mode="after")
    def _messages_can_be_used(self) -> Self:
        if self.age_limit < self.slowest:
            raise ValueError(
                f"messages take up to {self.slowest} ticks but expire after {self.max_age}. "
                f"Set max_age to {self.slowest} or more."
            )
        return self


class Faults(Section):
    missed: float = Field(0.0, ge=0, le=1)
    offline: float = Field(0.0, ge=0, lt=1)
    offline_ticks: float = Field(50.0, ge=1)
    late: float = Field(0.0, ge=0, le=1)
    late_until: int = Field(500, ge=2, le=1_000_000_000)
    faulty: float = Field(0.0, ge=0, le=1)
    faulty_from: int = Field(1, ge=1, le=1_000_000_000)
    fault: Literal["stuck", "offset", "drift", "noisy", "wild", "liar"] = "stuck"
    lie: Literal["shift", "crude", "subtle", "garbage"] = "shift"
    offset: float = Field(1.0, ge=-LARGEST, le=LARGEST)
    drift: float = Field(0.01, ge=-1e50, le=1e50)  # a tick
    noise: float = Field(5.0, ge=0, le=1e50)
    wild: float = Field(100.0, ge=-LARGEST, le=LARGEST)
    wild_chance: float = Field(0.0, ge=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _a_key_implies_its_fault(cls, keys: Any) -> Any:
        for key, fault in _FAULT_OF.items():
            if isinstance(keys, dict) and key in keys:
                return {"fault": fault, **keys}
        return keys

    @property
    def liars(self) -> bool:
        return bool(self.faulty) and self.fault == "liar"

    @property
    def reading_rate(self) -> float:
        """The readings that an agent takes in a tick, on average."""
        return (1 - self.missed) * (1 - self.offline)

    @property
    def churn(self) -> bool:
        """Whether agents are ever off the air."""
        return bool(self.offline or self.late)
