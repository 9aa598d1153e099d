"""The readings of one table or many, to a recording with its notes."""

from collections.abc import Sequence

import numpy as np

from colme_dist.errors import InputError
from colme_dist.readers.names import measured
from colme_dist.readers.recording import Recording
from colme_dist.readers.ticks.cautions import gap_warnings, lookalike_warnings, once_each, sentinel_warnings
from colme_dist.readers.ticks.grouping import by_quantity
from colme_dist.readers.ticks.kinds import doubts, kinds_of, lay_out_splitting_angles
from colme_dist.readers.ticks.merging import merged
from colme_dist.readers.ticks.mixing import refuse_mixing
from colme_dist.readers.ticks.readings import Readings
from colme_dist.readers.ticks.times import MICROSECONDS
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, listed, quoted, quoted_list

_MOST_NOTES = 12


def assemble(parts: Sequence[Readings], data: Data, notes: list[str], is_trial: bool = False) -> Recording:
    cautions: list[str] = []
    groups = by_quantity(parts, data, cautions)
    for its in groups.values():
        refuse_mixing(its, data)
    notes += _table_notes(parts) + cautions
    readings = merged(groups, data)
    notes += _missing_notes(readings)
    if not data.unit:  # else each table was checked before its conversion
        for place, name in enumerate(groups):
            own = readings.value[readings.agent % len(groups) == place] if name else readings.value
            notes += [f"{quoted(name)}: " * (len(groups) > 1) + note for note in sentinel_warnings(own)]

    kinds = kinds_of(groups, data)
    values, times, layers = lay_out_splitting_angles(readings, groups, kinds, data, notes)
    several = tuple(name for name, _ in layers) if layers[1:] else ()
    units = tuple(_unit_of(groups.get(key, [])) for _, key in layers)
    counts = np.count_nonzero(~np.isnan(values), axis=0).sum(axis=1)
    agents = tuple(agent for agent, count in zip(readings.agents, counts, strict=True) if count)
    if silent := [quoted(agent) for agent, count in zip(readings.agents, counts, strict=True) if not count]:
        notes.append(f"Left out {counted(len(silent), 'agent')} with no reading: {listed(silent)}.")
        values = np.ascontiguousarray(values[:, counts > 0])
    notes += lookalike_warnings(agents) + lookalike_warnings(several)
    parts = [part for its in groups.values() for part in its]
    ids = [agent for part in parts[:1000] if part.has_ids and not part.wide for agent in part.agents[:1000]]
    if len(set(filter(None, map(measured, ids[:1000])))) > 1:
        notes.append("By their names, the agents measure different quantities. --where keeps only some rows.")
    if several:
        notes += gap_warnings(~np.isnan(values), several, is_binned=data.every is not None)
    is_sparse = 2 * len(readings.value) < values.size and data.every is None
    if is_sparse and 2 * (~np.isnan(values)).any(axis=2).sum(axis=0).max() < len(values):
        notes.append("Every agent misses most ticks. If their clocks differ a little, --every aligns them.")
    named = [f"{len(several)} quantities ({quoted_list(several, 16)})"] if several else []
    totals = counted(int(counts.sum()), "reading"), counted(len(values), "tick")
    notes.append(", ".join([counted(len(agents), "agent"), *named, *totals]) + ".")
    notes += [] if is_trial else doubts(groups, kinds)  # they are slow, and a trial shows no notes
    return Recording(
        agents,
        values if several else values[..., 0],
        _classes(readings, agents),
        tuple(notes),
        quantities=several,
        units=units if any(units) else (),
        times=times / MICROSECONDS if times is not None and readings.scale.dated else None,
        is_aligned=times is not None,
    )


def _missing_notes(readings: Readings) -> list[str]:
    gaps = sorted(readings.gaps.items(), key=lambda gap: (-gap[1], gap[0]))
    marks = listed((f"{quoted(text)} ({count:,})" for text, count in gaps), 5)
    if (missing := np.isnan(readings.value)).all():
        fault = f"{readings.source} has no readings: the value column holds {marks or 'nothing'}."
        raise InputError(f"{fault} Name a column of numbers with --value-column.")
    if (empty := int(missing.sum()) - readings.gaps.total()) > 0:
        marks += f"{', ' if marks else ''}empty ({empty:,})"
    return [f"Missing readings: {marks}."] if marks else []


def _unit_of(parts: Sequence[Readings]) -> str:
    units = {measure.unit.symbol for part in parts for measure in part.measures if measure.unit}
    return units.pop() if len(units) == 1 else ""


def _table_notes(parts: Sequence[Readings]) -> list[str]:
    notes = once_each([(part.source, part.notes) for part in parts], most=2)
    if (files := len({part.source for part in parts})) == 1:
        return notes
    notes, rest = notes[:_MOST_NOTES], notes[_MOST_NOTES:]
    if rest:
        more, skips = counted(len(rest), "more note"), sum("Skipped" in note for note in rest)
        notes.append(f"And {more} on single files, {skips:,} of them on skipped rows.")
    return [f"{files:,} files.", *notes]


def _classes(readings: Readings, agents: tuple[str, ...]) -> tuple[str, ...] | None:
    if readings.classes is None:
        return None
    labels: dict[str, list[str]] = {}
    for agent, label in sorted(readings.classes):
        labels.setdefault(agent, []).append(label)
    for agent in agents:
        if len(its := labels.get(agent, [])) != 1:
            held = f"the classes {quoted_list(its)}" if its else "no class"
            fix = "Give each agent one class, or run with --class-column none."
            raise InputError(f"In {readings.source}, agent {quoted(agent)} has {held}. {fix}")
    return tuple(labels[agent][0] for agent in agents)
