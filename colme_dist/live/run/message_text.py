"""What became of the messages, in words."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from colme_dist.live.run.message_stats import MessageStats
from colme_dist.scenario.live import setting
from colme_dist.scenario.toml_text import REPLAY
from colme_dist.wording import counted, listed, quoted, quoted_list


def dropped_text(stats: MessageStats) -> str:
    """The dropped messages by kind, or nothing if there are none."""
    kinds = {
        "malformed": stats.malformed,
        "oversized": stats.oversized,
        "flooding": stats.flooding,
        "stale": stats.stale,
        "retained": stats.retained,
        "from outside the fleet": stats.outside,
        "missing": stats.missing,
        "repeated": stats.repeated,
        "filtered": stats.filtered,
    }
    return ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)


def drop_causes(stats: MessageStats) -> Iterator[str]:
    """A line for each cause of a drop, with its devices."""
    for drops in stats.drops.values():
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
        "Dropped": f"\n{'':13}".join([dropped_text(stats), *drop_causes(stats)]),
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
