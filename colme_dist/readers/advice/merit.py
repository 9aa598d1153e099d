"""Whether a sensible fleet came out of a trial, and what it is like."""

import math
import re
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.readers import names
from colme_dist.readers.recording import Recording
from colme_dist.readers.ticks.readings import Readings
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, number, quoted_list


class Merit(NamedTuple):
    """Less is better, and earlier fields decide."""

    faults: int = 0
    force: int = 0  # settings that always work, as they turn a check off
    shortfall: int = 0  # of readings, in steps of √2
    unevenness: float = 0.0  # of the times
    flaws: tuple[str, ...] = ()

    def is_near(self, best: "Merit") -> bool:
        return self[:2] == best[:2] and self.shortfall <= best.shortfall + 1


@np.errstate(all="ignore")
def merit_of(parts: list[Readings], recording: Recording, data: Data, rows: int) -> Merit:
    layers = np.moveaxis(np.atleast_3d(recording.values), 2, 0)
    by_quantity = [[each[~np.isnan(each)] for each in layer.T[:100]] for layer in layers]
    found = {flaw for its in by_quantity for flaw, holds in _flaws(its, parts[0].wide).items() if holds}
    usual = np.median(list(map(len, by_quantity[0])))
    if (data.agent_column or data.wide) and 3 * usual < min(len(recording.agents), 15):
        found.add("each agent has only a few readings")
    if names.is_one_of(parts[0].keys[0], names.MAYBE_TIME, names.PERIOD):
        found.add("the agents are named after times")
    if parts[0].wide and len(set(map(names.measured, recording.agents[:100])) - {names.measured("")}) > 1:
        found.add("the readings are of unlike things")
    if data.encoding and re.search("[À-ɏ]{3}", " ".join(recording.agents)):
        found.add("the names look garbled")
    readings = sum(np.count_nonzero(~np.isnan(part.value)) for part in parts)
    times = np.unique(np.concatenate([part.time for part in parts]))
    if data.duplicates and sum(map(_cells_taken, parts)) < 0.7 * sum(len(part.time) for part in parts):
        found.add("many readings share an agent and a time")
    gaps = np.diff(times) if len(times) > 1 else np.ones(1)
    ragged = float(gaps.max() / np.median(gaps))
    return Merit(
        len(found),
        bool(data.duplicates) + 2 * (data.time_column == "none"),
        max(round(2 * math.log2(rows * len(layers) / readings)), -2),  # one more column may be the ids
        np.ptp(times) * ragged**2 if data.date_order else bool(data.time_column) and ragged > 5,
        tuple(sorted(found)),
    )


def _cells_taken(part: Readings) -> int:
    return len(np.unique(part.time + 1j * part.agent))


def _flaws(agents: list[Floats], is_wide: bool) -> dict[str, bool]:
    agents = [each for each in agents if len(each)]
    steps, every = np.concatenate([np.diff(each) for each in agents]), abs(np.concatenate(agents))
    sizes = np.array([abs(each).mean() for each in agents]) + np.median([each.std() for each in agents])
    are_whole = {not (each % 1).any() for each in agents if len(each) > 1}
    small, large = np.quantile(every[every > 0], [0.15, 0.85]) if every.any() else (0, 0)
    return {
        "most agents have one reading": np.median(list(map(len, agents))) < 2,
        "no agent's readings vary": len(steps) > 0 and not steps.any(),
        "the readings only count up": len(steps) > 2 and np.mean(steps == 1) > 0.8,
        "the readings are of unlike things": large > 1000 * small
        or (is_wide and (sizes.max() > 3 * sizes.min() or len(are_whole) > 1)),
    }


def described(recording: Recording) -> str:
    agents, values = recording.agents, recording.values
    some = quoted_list(agents, 3)
    told = [f"{counted(len(agents), 'agent')} ({some})", counted(len(values), "tick")]
    if recording.times is not None and recording.times[0] > 0 and recording.times[-1] < 1e11:
        days = (f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d}" for time in recording.times[[0, -1]])
        told[-1] += f" ({' to '.join(dict.fromkeys(days))})"
    span = f"readings from {number(np.nanmin(values), 4)} to {number(np.nanmax(values), 4)}"
    return ", ".join([*told, f"{len(recording.quantities)} quantities" if recording.quantities else span])
