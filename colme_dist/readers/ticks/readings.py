"""Columns with roles to readings: whose each is, when it was taken, and its value."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from colme_dist.readers import names
from colme_dist.readers.measures import Measure
from colme_dist.readers.roles import Roles
from colme_dist.readers.roles.agent_column import repeated_rows, tells_apart
from colme_dist.readers.roles.time_columns import tells_time
from colme_dist.readers.roles.transposed import PER_DAY
from colme_dist.readers.spellings import Kind
from colme_dist.readers.table.columns import Column, as_label
from colme_dist.readers.ticks.cautions import sentinel_warnings
from colme_dist.readers.ticks.conversion import convert_units, quantity_column
from colme_dist.readers.ticks.numbers import read_numbers
from colme_dist.readers.ticks.slots import slot_times
from colme_dist.readers.ticks.times import Scale, read_times
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, flag, listed, quoted


@dataclass(frozen=True)
class Readings:
    source: str
    agents: list[str]
    agent: NDArray[np.int32]  # these three have one entry a reading; this one indexes `agents`
    time: NDArray[np.float64]
    value: NDArray[np.float64]  # NaN where the reading is missing
    scale: Scale = field(default_factory=Scale)
    wide: bool = False
    classes: set[tuple[str, str]] | None = None  # pairs of agent and class
    gaps: Counter[str] = field(default_factory=Counter)  # the cells taken as missing readings
    notes: list[str] = field(default_factory=list)
    measures: list[Measure] = field(default_factory=list)
    selector: str = ""  # the --where that picks its quantity, if a column names that
    unused: frozenset[str] = frozenset()  # the bare names of the other columns
    has_ids: bool = True  # its agents are named in the file, and not after it
    advice_on_repeats: str = ""
    is_relative: bool = False  # its times say nothing about those of other files


def readings_of(roles: Roles, data: Data, device: str | None) -> Readings:
    """`device` names the agent if the table does not."""
    table = roles.table
    numbers = read_numbers(table, roles.values, data)
    if data.unit and not np.isnan(numbers.values).all():  # once converted, -999 looks like a reading
        table.notes += sentinel_warnings(numbers.values)
    measures, values = convert_units(roles, numbers, data), numbers.values
    if roles.agent:
        agents, owner = roles.agent.labels()
    else:
        agents, owner = _column_agents(roles, device), np.zeros(len(table), np.int32)
    times, scale, how = read_times(table, roles.time, owner, data)

    usable = _usable_rows(roles, owner < 0, np.isnan(times), np.isfinite(values).sum(axis=0) > 0)
    classes = _classes(roles.label, agents, owner, usable) if roles.label else None
    if not usable.all():
        owner, times, values = owner[usable], times[usable], values[:, usable]
    if roles.layout == "wide":
        owner = np.repeat(np.arange(len(agents), dtype=np.int32), len(times))
        times = np.tile(times, len(agents))
    elif roles.layout == "transposed":
        owner = np.tile(owner, len(values))
        times, scale = slot_times(roles, times, scale, data)
    named = quantity_column(roles)
    return Readings(
        source=table.source,
        agents=agents,
        agent=owner,
        time=times.ravel(),
        value=values.ravel(),
        scale=scale,
        wide=roles.layout == "wide",
        classes=classes,
        gaps=numbers.gaps,
        notes=[*table.notes, *_described(roles, how)],
        measures=measures,
        selector=f"{named.name}={named.sample[0]}" if named else "",
        unused=frozenset(column.measure.bare for column in _unused(roles)[:100]),
        has_ids=roles.agent is not None or roles.layout == "wide",
        advice_on_repeats=_advice_on_repeats(roles),
        is_relative=table.is_relative,
    )


def _column_agents(roles: Roles, device: str | None) -> list[str]:
    if roles.layout != "wide":
        return [as_label(device or (roles.values[0].name if roles.layout == "long" else "") or "0")]
    agents = [as_label(column.name) or str(column.number) for column in roles.values]
    taken, seen = set(agents), Counter[str]()
    for i, name in enumerate(agents):
        seen[name] += 1
        if seen[name] > 1:
            while (other := f"{name} ({seen[name]})") in taken:
                seen[name] += 1
            agents[i] = other
    if twice := [quoted(name) for name, count in seen.items() if count > 1]:
        roles.table.notes.append(
            f"Several columns are named {listed(twice)}, so the later ones get (2), (3) and so on."
        )
    return agents


def _usable_rows(
    roles: Roles, nameless: NDArray[np.bool_], timeless: NDArray[np.bool_], filled: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The rows with an agent and a time. Any other is reported, or refused if many hold readings."""
    table = roles.table
    if (lost := timeless & filled).any():
        cell = " ".join(str(column.cells[int(lost.argmax())] or "") for column in roles.time).strip()
        table.skip_damaged(
            lost,
            f"the unreadable time {quoted(cell)}" if cell else "a reading but no time",
            "Mend the times, name another column with --time-column, "
            "or give --time-column none to take the rows in their order.",
        )
    table.skip_damaged(
        nameless & filled & ~timeless,
        f"a reading but no agent in {roles.agent}",
        "Fill the column in, or name another with --agent-column.",
    )
    if idle := int(((nameless | timeless) & ~filled).sum()):
        table.notes.append(f"Skipped {counted(idle, 'row')} with no reading and no time or agent.")
    return ~(nameless | timeless)


def _classes(
    column: Column, agents: list[str], owner: NDArray[np.int32], usable: NDArray[np.bool_]
) -> set[tuple[str, str]]:
    labels, codes = column.labels()
    pairs = pl.DataFrame({"agent": owner, "class": codes}).filter(usable & (codes >= 0)).unique()
    return {(agents[agent], labels[code]) for agent, code in pairs.rows()}


def _described(roles: Roles, how: str) -> list[str]:
    time = " and ".join(map(str, roles.time)) or "the order of the rows"
    time = f"time from {time}{f' ({how})' if how else ''}"
    if roles.layout == "transposed":
        layout = f"Transposed table: {f'agents from {roles.agent}' if roles.agent else 'one agent'}, "
        layout += f"{time} and " if roles.time else "time from "
        layout += f"the columns ({listed(map(str, roles.values), 3)})"
    elif roles.layout == "wide":
        layout = f"Wide table: one agent a column ({listed(map(str, roles.values), 4)}), {time}"
    else:
        layout = f"Long table: agents from {roles.agent}, " if roles.agent else "One agent: "
        layout += f"{time}, values from {roles.values[0]}"
    notes = [f"{layout}{f', classes from {roles.label}' if roles.label else ''}."]
    if unused := _unused(roles):
        notes.append(f"Not used: {listed(map(str, unused))}.")
    is_daily = [column.kind for column in roles.time] == [Kind.DATE]
    if roles.layout == "wide" and is_daily and len(roles.values) in PER_DAY:
        notes.append("If each column is a time of the day, and not an agent, give --transpose.")
    return notes


def _advice_on_repeats(roles: Roles) -> str:
    """Where a column that is not used tells apart the rows that share an agent and a time."""
    labels = [column for column in _unused(roles)[:20] if column.kind is Kind.TEXT or column.is_whole]
    keys = [*roles.time, *filter(None, [roles.agent])]
    if not (labels and roles.time) or 4 * (repeats := repeated_rows(keys)) < len(roles.table):
        return ""
    telling = [each for each in labels if 2 * each.distinct <= each.rows and tells_apart(each, keys, repeats)]
    if not telling:
        return ""
    column = min(telling, key=lambda each: each.distinct)
    if tells_time(column) or column.is_named(names.PERIOD):
        return (
            f"They differ in {column}, which seems to be part of the time. Write each time in one column, "
            "as in 2024-01-31 13:00, or give --time-column none to take the rows in their order."
        )
    keep = column.as_filter(column.labels()[0][0])
    advice = f"They differ in {column} ({column.examples}). Keep one, as in {keep}"
    if roles.layout == "wide":
        return f"{advice}."
    ids = ",".join(each.name or str(each.number) for each in (roles.agent, column) if each)
    return f"{advice}, or make each an agent with {flag('agent-column', ids)}."


def _unused(roles: Roles) -> list[Column]:
    used = {*roles.time, *roles.values, roles.agent, roles.label}
    parts = roles.agent.name.split("/") if roles.agent else []  # of ids that are joined
    unused = (
        column for column in roles.table.columns if column not in used and column.kind is not Kind.EMPTY
    )
    return [column for column in unused if len(parts) < 2 or column.name not in parts]
