"""The readings of several tables and quantities, joined into one set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from colme_dist.readers.names import natural
from colme_dist.readers.question import Question
from colme_dist.readers.ticks.grouping import Groups
from colme_dist.readers.ticks.readings import Readings
from colme_dist.readers.ticks.times import Scale
from colme_dist.scenario.data import Data
from colme_dist.wording import quoted


def merged(groups: Groups, data: Data) -> Readings:
    parts = _one_after_another([replace(part, quantity=name) for name, its in groups.items() for part in its])
    suspects = [part for part in parts if part.wide or (len(part.agents) == 1 and not data.agent_column)]
    for name in groups:
        _refuse_overlaps([part for part in suspects if part.quantity == name])
    return _joined(parts, tuple(groups)) if parts[1:] else parts[0]


def _one_after_another(parts: Sequence[Readings]) -> Sequence[Readings]:
    """Where each file counts from a moment of its own, an agent's later files follow its earlier ones."""
    files = Counter((part.quantity, agent) for part in parts for agent in part.agents)
    if not all(part.is_relative for part in parts) or max(files.values(), default=0) < 2:
        return parts
    taken, ordered = {part.quantity: Counter[str]() for part in parts}, []
    for part in parts:
        counts = taken[part.quantity]
        rows = pl.DataFrame({"agent": part.agent, "time": part.time})
        turns = rows.select(pl.col("time").rank("ordinal").over("agent") - 1).to_series().to_numpy()
        before = np.array([counts[agent] for agent in part.agents], float)
        sizes = np.bincount(part.agent, minlength=len(before)).tolist()
        counts.update(dict(zip(part.agents, sizes, strict=True)))
        ordered.append(replace(part, time=turns + before[part.agent], scale=Scale()))
    return ordered


def _joined(parts: Sequence[Readings], quantities: tuple[str, ...]) -> Readings:
    first = parts[0]
    if other := next((part for part in parts if part.scale != first.scale), None):
        fault = f"{first.source} and {other.source} tell the time in different ways"
        raise Question(f"{fault}, so they cannot be aligned.", time_column=...)
    timed = {part.keys[1]: part.source for part in parts}
    if other := next((part for part in parts if part.keys[0] and part.keys[0] in timed), None):
        name = other.keys[0]
        fault = f"{quoted(name)} seems to be the time in {timed[name]}, but the agent in {other.source}."
        raise Question(fault, agent_column=["none", name], time_column=[name])
    agents = list(dict.fromkeys(agent for part in parts for agent in part.agents))
    if not all(part.wide for part in parts):
        agents.sort(key=natural)
    index = {agent: i * len(quantities) for i, agent in enumerate(agents)}
    labelled = [part.classes for part in parts if part.classes is not None]
    places = [np.array([index[a] for a in p.agents], np.int32) + quantities.index(p.quantity) for p in parts]
    return Readings(
        first.source + " and the other files" * any(part.source != first.source for part in parts),
        agents,
        np.concatenate([its[part.agent] for its, part in zip(places, parts, strict=True)]),
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.value for part in parts]),
        first.scale,
        classes=set().union(*labelled) if labelled else None,
        gaps=sum((part.gaps for part in parts), Counter()),
        keys=first.keys,
        quantities=quantities,
    )


def _refuse_overlaps(parts: list[Readings]) -> None:
    """Files with the same agents are periods of one fleet, or else devices with like-named channels."""
    if len(parts) < 2:
        return
    latest: dict[str, tuple[float, str]] = {}
    for part in sorted((part for part in parts if len(part.time)), key=lambda part: part.time.min()):
        middle, end = np.median(part.time), part.time.max()
        for agent in part.agents:
            if agent in latest and latest[agent][0] > middle:
                fault = f"{latest[agent][1]} and {part.source} both have {quoted(agent)} for the same period."
                if part.wide:
                    raise Question(fault, value_column=...)
                raise Question(fault, agent_column=["none", *filter(None, part.keys[:1])])
            latest[agent] = end, part.source
