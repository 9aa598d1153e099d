"""What became of the messages: the `live` object in run.json, and the same in words."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypedDict

from colme_dist.live.messages.drops import MALFORMED, Cause
from colme_dist.scenario.live import setting
from colme_dist.scenario.toml_text import REPLAY
from colme_dist.wording import counted, listed, quoted, quoted_list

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

    def dropped(self) -> str:
        """The dropped messages by kind, or nothing if there are none."""
        kinds = {
            "malformed": self.malformed,
            "oversized": self.oversized,
            "flooding": self.flooding,
            "stale": self.stale,
            "retained": self.retained,
            "from outside the fleet": self.outside,
            "missing": self.missing,
            "repeated": self.repeated,
            "filtered": self.filtered,
        }
        return ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)

    def causes(self) -> Iterator[str]:
        """A line for each cause of a drop, with its devices."""
        for drops in self.drops.values():
            devices = f" from {quoted_list(drops['devices'], 4)}" if drops["devices"] else ""
            yield f"{drops['count']:,}{devices}, as on {drops['example']}."


def outlier_advice(outliers: dict[str, list[float]], quantity: str) -> str:
    values = [f"{value:.15g}" for value in sorted({value for each in outliers.values() for value in each})]
    fix = setting("missing", quantity, f"[{','.join(values[:8])}]")
    whose = f" for {quoted(quantity)}" if quantity else ""
    return (
        f"{quoted_list(outliers, 4)} sent {listed(values)}{whose}, far from the usual readings. "
        f"If such a value is an error code, drop it with {fix}."
    )


def backlog_advice(devices: Iterable[str]) -> str:
    return (
        f"Readings from {quoted_list(devices, 4)} come faster than ticks take them. "
        "Lower live.tick_seconds: `colme listen` finds a length that fits."
    )


def summarize_live(counts: dict[str, Any], folder: Path) -> str:
    """The lines that follow the closing summary."""
    stats = MessageStats.from_json(counts)
    odd = {name: each.outliers for name, each in (stats.quantities or {"": stats}).items() if each.outliers}
    heard = f"{counted(stats.messages, 'message')}; {counted(stats.readings, 'reading')} used"
    heard += f", {stats.waiting:,} still waiting for a tick" if stats.waiting else ""
    heard += f"; {counted(stats.reconnections, 'reconnection')}" if stats.reconnections else ""
    unheard = "no reading, so nothing was published, and an estimate in the results rests on peers alone"
    lines = {
        "Heard": heard,
        "Dropped": f"\n{'':13}".join([stats.dropped(), *stats.causes()]),
        "Outliers": f"\n{'':11}".join(outlier_advice(outliers, name) for name, outliers in odd.items()),
        "Broker": stats.undelivered,
        "Backlog": stats.behind and backlog_advice(stats.behind),
        "Joined": quoted_list(stats.joined),
        "Outside": quoted_list(stats.outsiders),
        "Silent": stats.silent and f"{quoted_list(stats.silent)}: {unheard}",
        "Gone": quoted_list(stats.gone),
        "Replay": f"colme run {shlex.quote(str(folder / REPLAY))}",
    }
    return "\n".join(f"  {topic:<9}{text}" for topic, text in lines.items() if text)
