"""Columns with roles to readings: whose each is, when it was taken, and its value."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from colme_dist.arrays import Flags, Floats
from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.kinds.marks import marks_in, voiding
from colme_dist.readers.measures import Measure, agents_in, measure_named
from colme_dist.readers.roles import Roles
from colme_dist.readers.roles.quantities import refuse_mixed_quantities
from colme_dist.readers.roles.transposed import PER_DAY
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table.columns import Column, as_label, without
from colme_dist.readers.ticks.cautions import once_each
from colme_dist.readers.ticks.conversion import converted_numbers, quantity_column
from colme_dist.readers.ticks.shares import agents_of, shares_of
from colme_dist.readers.ticks.slots import slot_times
from colme_dist.readers.ticks.times import Scale, read_times
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, listed, quoted, quoted_list


@dataclass(frozen=True)
class Readings:
    source: str
    agents: list[str]
    agent: NDArray[np.int32]  # these three have one entry a reading; this one indexes `agents`
    time: Floats
    value: Floats  # NaN where the reading is missing
    scale: Scale = field(default_factory=Scale)
    wide: bool = False  # each of its agents is a column
    classes: set[tuple[str, str]] | None = None  # pairs of agent and class
    gaps: Counter[str] = field(default_factory=Counter)  # the cells taken as missing readings
    notes: list[str] = field(default_factory=list)
    measures: list[Measure] = field(default_factory=list)
    selector: str = ""  # the --where that picks its quantity, if a column names that
    unused: frozenset[str] = frozenset()  # the bare names of the other columns
    has_ids: bool = True  # its agents are named in the file, and not after it
    keys: tuple[str, str] = ("", "")  # the names of its columns of agents and of times
    marks: dict[str, Counter[str]] = field(default_factory=dict)  # of quality, by column
    is_relative: bool = False  # its times say nothing about those of other files
    quantity: str = ""  # among several, its label or its --value-column
    title: str = ""  # the name that this table suggests for it
    quantities: tuple[str, ...] = ("",)  # once merged, `agent` counts each agent's quantities in turn

    @property
    def names(self) -> tuple[str, ...]:
        """That a user may call its quantity by."""
        return self.quantity, self.title, *(each.bare for each in self.measures[:1])


def readings_of(roles: Roles, data: Data, device: str | None) -> list[Readings]:
    """One for each quantity. `device` names the agent if the table does not."""
    table, shares = roles.table, shares_of(roles)
    read, filled = {}, np.zeros(len(table), bool)
    for key, (share, rows) in shares.items():
        if data.may_have_several:
            refuse_mixed_quantities(share.table.columns, share.agent, data)
        read[key] = converted_numbers(share, data, is_alone=not key)
        if marks := voiding(data):
            is_good = share.table.lines.is_in(share.table.where(marks).lines.implode())
            read[key][0].values[:, ~is_good] = np.nan
        filled[rows] |= np.isfinite(read[key][0].values).any(axis=0)
    table.notes += once_each([(quoted(key), share.table.notes) for key, (share, _) in shares.items() if key])
    if len(shares) == 1 and device and (key := next(iter(shares))):  # hall_temp.csv goes with hall_hum.csv
        is_named = names.words(key) in names.words(device).split()
        device = (is_named and agents_in([measure_named(device)], key)[0]) or device
    if roles.agent:
        agents, owner = roles.agent.labels()
    else:
        agents, owner = _column_agents(roles, device), np.zeros(len(table), np.int32)
    # Times are read once, so that all quantities agree on them.
    series = owner * np.int32(len(shares) + 1) + roles.quantity.labels()[1] if roles.quantity else owner
    times, scale, how = read_times(table, roles.time, series, data)
    usable = _usable_rows(roles, owner < 0, np.isnan(times), filled)
    classes = _classes(roles.label, agents, owner, usable) if roles.label else None
    unused = _unused(roles)
    notes = [*table.notes, *_described(roles, how, unused)]

    def part(key: str) -> Readings:
        (share, rows), (numbers, measures) = shares[key], read.pop(key)
        ids, whose, when, values, its_scale = agents, owner[rows], times[rows], numbers.values, scale
        if not (kept := usable[rows]).all():
            whose, when, values = whose[kept], when[kept], values[:, kept]
        if roles.layout == "wide":
            ids = agents_of(share.values, key) if roles.groups else agents
            whose, when = np.repeat(np.arange(len(ids), dtype=np.int32), len(when)), np.tile(when, len(ids))
        elif roles.layout == "transposed":
            whose = np.tile(whose, len(values))
            when, its_scale = slot_times(share, when, scale, data)
        if data.holds_values:  # only a word such as `unavailable` ends a value, and an empty cell does not
            if not roles.time and roles.layout != "transposed":
                fix = f"Name those of {table.source} with --time-column."
                raise InputError(f"Readings on change need times. {fix}")
            said = np.array([each.text().is_not_null().to_numpy()[kept] for each in share.values]).ravel()
            whose, when, values = whose[said], when.ravel()[said], values.ravel()[said]
        named = quantity_column(share)
        return Readings(
            source=table.source,
            agents=ids,
            agent=whose,
            time=when.ravel(),
            value=values.ravel(),
            scale=its_scale,
            wide=roles.layout == "wide",
            classes=classes,
            gaps=numbers.gaps,
            notes=notes,
            measures=measures,
            selector=f"{named.name}={named.sample[0]}" if named else "",
            unused=frozenset(column.measure.bare for column in unused[:100]),
            has_ids=roles.agent is not None or roles.layout == "wide",
            keys=(roles.agent.name if roles.agent else "", roles.time[0].name if roles.time else ""),
            marks=marks_in(unused[:50], rows, np.isfinite(numbers.values).sum(axis=0)),
            is_relative=table.is_relative,
            quantity=key,
            title=_title(share, key, measures),
        )

    return list(map(part, shares))


def _title(share: Roles, key: str, measures: list[Measure]) -> str:
    column = share.values[0]
    if share.quantity or "*" in key:
        return key if share.quantity else " ".join(key.replace("*", " ").split()).strip(" _-.:/") or key
    is_converted = column.measure.unit and any(each.unit != column.measure.unit for each in measures)
    return (column.measure.bare if is_converted else column.name) or key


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
    if twice := quoted_list(name for name, count in seen.items() if count > 1):
        note = f"Several columns are named {twice}, so the later ones get (2), (3) and so on."
        roles.table.notes.append(note)
    return agents


def _usable_rows(roles: Roles, nameless: Flags, timeless: Flags, filled: Flags) -> Flags:
    """The rows with an agent and a time. Any other is reported, or refused if many hold readings."""
    table = roles.table
    if (lost := timeless & filled).any():
        cell = " ".join(str(column.cells[int(lost.argmax())] or "") for column in roles.time).strip()
        fault = f"the unreadable time {quoted(cell)}" if cell else "a reading but no time"
        fix = "Mend the times, name another column with --time-column, or give --time-column none"
        table.skip_damaged(lost, fault, f"{fix} to take the rows in their order.")
    fix = "Fill the column in, or name another with --agent-column."
    table.skip_damaged(nameless & filled & ~timeless, f"a reading but no agent in {roles.agent}", fix)
    if idle := int(((nameless | timeless) & ~filled).sum()):
        table.notes.append(f"Skipped {counted(idle, 'row')} with no reading and no time or agent.")
    return ~(nameless | timeless)


def _classes(column: Column, agents: list[str], owner: np.ndarray, usable: Flags) -> set[tuple[str, str]]:
    labels, codes = column.labels()
    pairs = pl.DataFrame({"agent": owner, "class": codes}).filter(usable & (codes >= 0)).unique()
    return {(agents[agent], labels[code]) for agent, code in pairs.rows()}


def _described(roles: Roles, how: str, unused: list[Column]) -> list[str]:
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
        layout += f"{time}, values from {listed(map(str, roles.values), 16)}"
    layout += f", quantities from {roles.quantity}" if roles.quantity else ""
    notes = [f"{layout}{f', classes from {roles.label}' if roles.label else ''}."]
    if unused:
        notes.append(f"Not used: {listed(map(str, unused))}.")
    is_daily = [column.kind for column in roles.time] == [CellKind.DATE]
    if roles.layout == "wide" and is_daily and len(roles.values) in PER_DAY:
        notes.append("If each column is a time of the day, and not an agent, give --transpose.")
    return notes


def _unused(roles: Roles) -> list[Column]:
    unused = without(roles.table.columns, [*roles.time, *roles.values, roles.agent, roles.label])
    # Columns that were joined have all their names in one.
    joined = roles.quantity.name.split("/") if roles.quantity else []
    joined += roles.agent.name.split("/") if roles.agent and "/" in roles.agent.name else []
    return [column for column in unused if column.kind is not CellKind.EMPTY and column.name not in joined]
