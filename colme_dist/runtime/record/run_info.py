"""run.json: what a run is, and how far it has come."""

import hashlib
import json
import platform
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from colme_dist.events import ShardLoad
from colme_dist.result import FORMAT
from colme_dist.version import __version__
from colme_dist.world.world import World

_OF_USERS_CODE = ("algorithm_parameters", "algorithm_code", "custom_rule", "rule_parameters", "rule_code")


@dataclass
class Counters:
    """The totals that a checkpoint carries over."""

    setup_seconds: float = 0.0
    tick_seconds: float = 0.0
    frame_bytes: int = 0
    recoveries: int = 0


@dataclass
class RunRecord:
    fixed: dict[str, Any]  # what `describe` gives
    counters: Counters = field(default_factory=Counters)
    shards: list[ShardLoad] = field(default_factory=list)
    largest_message: int | None = None  # bytes; known once the shards have stopped

    def info(self, status: str, tick: int, traffic: dict[str, int]) -> dict[str, Any]:
        progress = {"status": status, "ticks": tick, **asdict(self.counters), **traffic}
        progress["largest_message_bytes"] = self.largest_message
        return {**self.fixed, **progress, "shards": [asdict(shard) for shard in self.shards]}


def describe(world: World, name: str) -> dict[str, Any]:
    """What stays the same from a run's start to its end, however often it is resumed."""
    return {
        "format": FORMAT,
        "status": "running",
        "name": name,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "started_version": __version__,
        "scenario": world.scenario.model_dump(mode="json", exclude_none=True),
        **world.custom.described(),
        "data_fingerprint": world.fingerprint(),
        "notes": list(world.notes),
        "agents": world.agents,
        **({"quantities": list(world.quantities)} if world.quantities else {}),
        **({"units": list(world.recording.units)} if world.recording and world.recording.units else {}),
    }


def identity(description: dict[str, Any]) -> str:
    """What ties a checkpoint to its run."""
    decisive = [description[key] for key in ("scenario", "custom_algorithm", "data_fingerprint")]
    decisive += [description[key] for key in _OF_USERS_CODE if key in description]
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()


def versions() -> dict[str, str]:
    found = {"colme-dist": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "ray"):
        with suppress(PackageNotFoundError):  # some platforms have no Ray
            found[package] = version(package)
    return found
