"""The last stage: the readings of one table or many, to a recording with its notes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers.names import measured, natural
from colme_dist.readers.question import Question
from colme_dist.readers.recording import Recording
from colme_dist.readers.ticks.cautions import gap_warnings, lookalike_warnings, sentinel_warnings
from colme_dist.readers.ticks.grouping import by_quantity
from colme_dist.readers.ticks.kinds import doubts, kinds_of, laid_out
from colme_dist.readers.ticks.mixing import refuse_mixing
from colme_dist.readers.ticks.readings import Readings
from colme_dist.readers.ticks.times import MICROSECONDS, Scale
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, listed, quoted

_MOST_NOTES = 12


def assemble(parts: Sequence[Readings], data: Data, notes: list[str]) -> Recording:
    cautions: list[str] = []
    groups = by_quantity(parts, data, cautions)
    for its in groups.values():
        refuse_mixing(its, data)
    notes += _table_notes(parts) + cautions
    parts = _one_after_another([replace(part, quantity=name) for name, its in groups.items() for part in its])
    for name in groups:
        its = [part for part in parts if part.quantity == name]
        _refuse_overlaps(
            [part for part in its if part.wide or (len(part.agents) == 1 and not data.agent_column)]
        )
    readings = _merged(parts, tuple(groups))
    gaps = sorted(readings.gaps.items(), key=lambda gap: (-gap[1], gap[0]))
    marks = listed((f"{quoted(text)} ({count:,})" for text, count in gaps), 5)
    missing = np.isnan(readings.value)
    if missing.all():
        raise InputError(
            f"{readings.source} has no readings: the value column holds {marks or 'nothing'}. "
            "Name a column of numbers with --value-column."
        )
    if empty := int(missing.sum()) - readings.gaps.total():
        marks = ", ".join(filter(None, [marks, f"empty ({empty:,})" if empty > 0 else ""]))
    if marks:
        notes.append(f"Missing readings: {marks}.")
    if not data.unit:  # else each table was checked before its conversion
        for place, name in enumerate(groups):
            own = readings.value[readings.agent % len(groups) == place] if name else readings.value
            notes += [f"{quoted(name)}: " * (len(groups) > 1) + note for note in sentinel_warnings(own)]

    kinds = kinds_of(groups, data)
    values, times, layers = laid_out(readings, groups, kinds, data, notes)
    several = tuple(name for name, _ in layers) if layers[1:] else ()
    units = tuple(_unit_of(groups.get(key, [])) for _, key in layers)
    counts = np.count_nonzero(~np.isnan(values), axis=0).sum(axis=1)
    agents = tuple(agent for agent, count in zip(readings.agents, counts, strict=True) if count)
    if silent := [agent for agent, count in zip(readings.agents, counts, strict=True) if not count]:
        notes.append(
            f"Left out {counted(len(silent), 'agent')} with no reading: {listed(map(quoted, silent))}."
        )
        values = np.ascontiguousarray(values[:, counts > 0])
    notes += lookalike_warnings(agents) + lookalike_warnings(several)
    ids = [agent for part in parts[:1000] if part.has_ids and not part.wide for agent in part.agents[:1000]]
    if len(set(filter(None, map(measured, ids[:1000])))) > 1:
        notes.append("By their names, the agents measure different quantities. --where keeps only some rows.")
    if several:
        notes += gap_warnings(~np.isnan(values), several, is_binned=data.every is not None)
    is_sparse = 2 * len(readings.value) < values.size and data.every is None
    if is_sparse and 2 * (~np.isnan(values)).any(axis=2).sum(axis=0).max() < len(values):
        notes.append("Every agent misses most ticks. If their clocks differ a little, --every aligns them.")
    totals = (
        counted(len(agents), "agent"),
        *([f"{len(several)} quantities ({listed(map(quoted, several), 16)})"] if several else []),
        counted(int(counts.sum()), "reading"),
        counted(len(values), "tick"),
    )
    notes.append(f"{', '.join(totals)}.")
    notes += doubts(groups, kinds)
    values = values if several else values[..., 0]
    return Recording(
        agents,
        values,
        _classes(readings, agents),
        tuple(notes),
        quantities=several,
        units=units if any(units) else (),
        times=times / MICROSECONDS if times is not None and readings.scale.dated else None,
        is_aligned=times is not None,
    )


def _unit_of(parts: Sequence[Readings]) -> str:
    units = {measure.unit.symbol for part in parts for measure in part.measures if measure.unit}
    return units.pop() if len(units) == 1 else ""


def _table_notes(parts: Sequence[Readings]) -> list[str]:
    """Each note once, with the files it is about unless it is about all."""
    sources: dict[str, dict[str, None]] = {}
    for part in parts:
        for note in part.notes:
            sources.setdefault(note, {})[part.source] = None
    files = len({part.source for part in parts})
    notes = [note if len(its) == files else f"{listed(its, 2)}: {note}" for note, its in sources.items()]
    if files == 1:
        return notes
    notes, rest = notes[:_MOST_NOTES], notes[_MOST_NOTES:]
    if rest:
        skips = sum("Skipped" in note for note in rest)
        notes.append(
            f"And {counted(len(rest), 'more note')} on single files, {skips:,} of them on skipped rows."
        )
    return [f"{files:,} files.", *notes]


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
        counts.update(
            dict(zip(part.agents, np.bincount(part.agent, minlength=len(before)).tolist(), strict=True))
        )
        ordered.append(replace(part, time=turns + before[part.agent], scale=Scale()))
    return ordered


def _merged(parts: Sequence[Readings], quantities: tuple[str, ...]) -> Readings:
    first = parts[0]
    if len(parts) == 1:
        return first
    if other := next((part for part in parts if part.scale != first.scale), None):
        fault = (
            f"{first.source} and {other.source} tell the time in different ways, so they cannot be aligned."
        )
        raise Question(fault, time_column=...)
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
    return Readings(
        first.source + " and the other files" * any(part.source != first.source for part in parts),
        agents,
        np.concatenate(
            [
                np.array([index[a] for a in part.agents], np.int32)[part.agent]
                + quantities.index(part.quantity)
                for part in parts
            ]
        ),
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


def _classes(readings: Readings, agents: tuple[str, ...]) -> tuple[str, ...] | None:
    if readings.classes is None:
        return None
    labels: dict[str, list[str]] = {}
    for agent, label in sorted(readings.classes):
        labels.setdefault(agent, []).append(label)
    for agent in agents:
        if len(its := labels.get(agent, [])) != 1:
            raise InputError(
                f"In {readings.source}, agent {quoted(agent)} has "
                f"{f'the classes {listed(map(quoted, its))}' if its else 'no class'}. "
                "Give each agent one class, or run with --class-column none."
            )
    return tuple(labels[agent][0] for agent in agents)
