"""A run in which some agents are real devices, or the log of some."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from colme_dist.devices.bridge import Bridge
from colme_dist.devices.correspondence import Correspondence
from colme_dist.devices.letter_log import LOG, LetterLog
from colme_dist.devices.portable.settings import KEY_VARIABLE, check_guarded, read_key
from colme_dist.devices.roster import Roster, listening_for
from colme_dist.errors import InputError, as_input_errors
from colme_dist.world.networks.stand_ins import Heard
from colme_dist.world.world import World


@dataclass(frozen=True)
class RealWorld(World):
    correspondence: Correspondence
    pace: float | None

    @property
    def tick_zero(self) -> float | None:
        """Logged ticks run at once. Time that was lost is not made up, as devices would hear none of it."""
        log = self.correspondence.log
        return time.monotonic() - log.ticks / self.pace if log and self.pace else None

    def info(self) -> dict[str, Any]:
        return super().info() | {"real": self.correspondence.counts()}

    def heard(self, first: int, last: int) -> dict[int, Heard]:
        return self.correspondence.heard(first, last)


@contextmanager
def with_devices(
    world: World, folder: Path | None, pace: float | None, earlier: dict[str, Any] | None
) -> Iterator[RealWorld]:
    real, roster = world.scenario.real, Roster(world)
    assert real is not None
    if roster.run_address is None:
        raise InputError(
            "Every agent is real, so nothing is left to emulate. Export the devices, and start them."
        )
    if real.replay:
        correspondence = Correspondence(world, roster, None, real.replay, earlier)
        yield RealWorld(**vars(_cut_to(correspondence.log, world)), correspondence=correspondence, pace=None)
        return
    pace = pace or 1 / roster.tick_seconds
    with ExitStack() as stack:
        bridge = stack.enter_context(_open_bridge(world, roster, 1 / pace))
        kept_in = folder or Path(stack.enter_context(TemporaryDirectory(prefix="colme-")))
        correspondence = Correspondence(world, roster, bridge, kept_in / LOG, earlier)
        note = f"Real devices reach this run at {real.address}. Its ticks last {1 / pace:g} s."
        if abs(pace * roster.tick_seconds - 1) > 0.01:
            note += f" Those of exported devices last {roster.tick_seconds:g} s, by network.tick_seconds."
        noted = replace(world, notes=(*world.notes, note))
        yield RealWorld(**vars(noted), correspondence=correspondence, pace=pace)


def _cut_to(log: LetterLog | None, world: World) -> World:
    assert log is not None
    if not log.ticks:
        raise InputError(f"{log.path} is empty: its run ended before the first tick. Run again.")
    if log.ticks >= world.ticks:
        return world
    note = f"The log of the devices ends after {log.ticks:,} of the {world.ticks:,} ticks asked for."
    scenario = world.scenario.model_copy(update={"ticks": log.ticks})
    return replace(world, scenario=scenario, ticks=log.ticks, notes=(*world.notes, note))


def _open_bridge(world: World, roster: Roster, tick_seconds: float) -> Bridge:
    real = world.scenario.real
    assert real is not None
    with as_input_errors():
        listen = real.listen or listening_for(real.address)
        key = read_key(str(real.key_file) if real.key_file else None)
        check_guarded(
            listen, key, real.keyless, f"Set real.key_file or {KEY_VARIABLE}, or else real.keyless=true"
        )
        return Bridge(roster, listen, key, tick_seconds)
