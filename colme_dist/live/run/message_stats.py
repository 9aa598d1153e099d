"""What became of the messages: the `live` object in run.json."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self, TypedDict

from colme_dist.live.messages.drops import MALFORMED, Cause

MOST_NAMED = 1000  # devices, for each cause


class Drops(TypedDict):
    count: int
    devices: list[str]
    example: str  # the first, with its topic


@dataclass
class Checks:
    """What is odd about one quantity's readings."""

    repeats: int = 0  # readings that equal the one before,
    repeats_by_chance: int = 0  # and those that equal a much earlier one,
    repeats_of: int = 0  # among so many
    outliers: dict[str, list[float]] = field(default_factory=dict)  # the first few of each device


@dataclass
class MessageStats(Checks):
    messages: int = 0
    readings: int = 0  # that agents took
    waiting: int = 0  # readings that no tick has taken
    published: int = 0
    undelivered: str = ""  # a warning, if estimates did not come back
    cautions: list[str] = field(default_factory=list)  # about the kind of the readings, or their marks
    reconnections: int = 0
    drops: dict[str, Drops] = field(default_factory=dict)  # by cause
    # The same in fewer kinds.
    malformed: int = 0
    oversized: int = 0
    flooding: int = 0
    stale: int = 0
    retained: int = 0
    outside: int = 0
    missing: int = 0
    repeated: int = 0
    filtered: int = 0
    # Devices.
    outsiders: list[str] = field(default_factory=list)  # the first that were heard outside the fleet
    joined: list[str] = field(default_factory=list)  # after the start
    silent: list[str] = field(default_factory=list)  # have given no reading
    gone: list[str] = field(default_factory=list)  # have given none for long
    behind: list[str] = field(default_factory=list)  # send faster than ticks come
    fields: list[list[str]] = field(default_factory=list)  # what each reads, for a resumed run to keep to
    quantities: dict[str, Checks] = field(default_factory=dict)  # where there are several

    @classmethod
    def from_json(cls, keys: dict[str, Any]) -> Self:
        quantities = {name: Checks(**each) for name, each in keys.get("quantities", {}).items()}
        return replace(cls(**keys), quantities=quantities)

    def to_json(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in asdict(self).items()
            if value or key not in ("quantities", "undelivered", "cautions")
        }

    def checks(self, quantity: str) -> Checks:
        return self.quantities.get(quantity, self)

    def count_drop(self, cause: Cause, example: str, count: int) -> Drops:
        kind = "malformed" if cause in MALFORMED else cause
        setattr(self, kind, getattr(self, kind) + count)
        drops = self.drops.get(cause) or self.drops.setdefault(
            str(cause), Drops(count=0, devices=[], example=example)
        )
        drops["count"] += count
        return drops
