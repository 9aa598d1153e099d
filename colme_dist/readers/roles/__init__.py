"""Each column's role, as the user gave it, else as names and contents show, else ask."""

from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.kinds.marks import voiding
from colme_dist.readers.roles import quantities, row_keys, time_columns, transposed
from colme_dist.readers.roles.agent_column import find_agent, from_tags, id_rank, joined, refuse_possible_ids
from colme_dist.readers.roles.value_columns import find_readings, is_wide, refuse_sites, the_value
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table import NoReadingsError, Table
from colme_dist.readers.table.columns import Column, determines, numeric, without
from colme_dist.scenario.data import Data


@dataclass(frozen=True)
class Roles:
    table: Table
    time: list[Column]  # none if the rows are taken in their order
    agent: Column | None
    values: list[Column]
    label: Column | None  # the true class
    layout: Literal["long", "wide", "transposed"] = "long"  # in the last two, a column is an agent or a time
    groups: dict[str, list[Column]] = field(default_factory=dict)  # `values` by --value-column, if several
    quantity: Column | None = None  # names each row's quantity


def assign_roles(table: Table, data: Data) -> Roles:
    if data.wide and data.transpose:
        raise InputError("--wide makes each column an agent, and --transpose each row. Give one of them.")
    if data.quantity_column is not None and data.value_columns[1:]:
        fault = "--quantity-column says what one column of readings holds."
        raise InputError(f"{fault} Give --value-column once.")
    wanted = tuple(each for each in data.where if each not in voiding(data))
    table, groups = _given_values(table.where(wanted, quantities.kept_quantities(data)), data)
    values = [column for its in groups.values() for column in its]
    named = _given(table, data.quantity_column)
    ids = _given(table, data.agent_column)
    agent, label = joined(ids), joined(_given(table, data.class_column))
    if data.wide and (agent or (values and "*" not in str(data.value_column))):
        raise InputError("--wide makes each column an agent, so leave out --agent-column and --value-column.")
    free = without(table.columns, [*ids, *values, label, *named])
    if quantity := joined(named):  # units differ between an agent's rows then, and are no ids
        free = [column for column in free if not quantities.holds_units(column)]

    time = _given(table, data.time_column)
    if len(time) == 1:
        time = time_columns.completed(time[0], free)
    if clash := next((c for c in [*ids, *values] if c in time or (c in ids and c in values)), None):
        raise InputError(f"{clash} is given two roles. The agent, time and value need a column each.")
    if clash := next((c for c in named if c in time or c in values), None):
        raise InputError(f"{clash} is given two roles. --quantity-column needs a column of names.")
    several = groups if data.value_columns[1:] else {}
    roles = Roles(table, time, agent, values, label, groups=several, quantity=quantity)
    if data.transpose:
        return _transposed(roles, without(free, time), data)
    if data.time_column is None:
        roles = replace(roles, time=time_columns.find_time(free, has_value=bool(values)))
    free = without(free, roles.time)
    if data.wide:
        return _wide(replace(roles, values=values or find_readings(table, free, data)), free, data)
    if not values:
        transposed.refuse_times_across(free, roles.time, agent)
        refuse_sites(table)
    return _long_or_wide(roles, free, data)


def _is_none(table: Table, wanted: object) -> bool:
    return wanted is None or (str(wanted).lower() == "none" and not table.named("none"))


def _given(table: Table, wanted: str | int | None) -> list[Column]:
    """The columns that a user names: none, one, or several with commas between."""
    return [] if wanted is None or _is_none(table, wanted) else table.several(wanted)


def _given_values(table: Table, data: Data) -> tuple[Table, dict[str, list[Column]]]:
    """The columns for each --value-column that the table has."""
    if _is_none(table, data.value_column):
        return table, {}
    quantities.check_count(data.value_columns, "Give --value-column less often")
    groups, faults = {}, []
    for wanted in data.value_columns:
        try:
            groups[str(wanted)] = table.readings_named(wanted)
        except NoReadingsError as fault:
            faults.append(fault)
    if not groups:
        raise faults[0]
    values = [column for its in groups.values() for column in its]
    if len(set(values)) < len(values):
        twice = next(column for column in values if values.count(column) > 1)
        raise InputError(f"{twice} is given as two quantities. Let only one --value-column match it.")
    if len(values) == len(groups) and any(column.is_tag for column in table.columns):
        is_filled = pl.select(pl.any_horizontal(each.cells.is_not_null() for each in values)).to_series()
        table = table if is_filled.all() else table.filter(is_filled)  # the other rows belong to other series
    return table, {key: [table.columns[each.number - 1] for each in its] for key, its in groups.items()}


def _with_agent(roles: Roles, agent: Column | None, data: Data) -> Roles:
    quantity = roles.quantity
    if quantity and (agent is quantity or (not agent and data.agent_column is None and id_rank(quantity))):
        agent, quantity = quantities.split_ids(quantity) or (agent, quantity)
        if agent is quantity:
            raise InputError(
                f"{agent} cannot name both agent and quantity, as hall/temp would. Give each its own column."
            )
    if not data.may_have_several:  # else the rows of each are checked
        quantities.refuse_mixed_quantities(roles.table.columns, agent, data)
    return replace(roles, agent=agent, quantity=quantity)


def _with_classes(roles: Roles, free: list[Column], data: Data) -> Roles:
    classes = _class_columns(free)
    if data.class_column is None and roles.agent and classes and determines(roles.agent, classes[0]):
        return replace(roles, label=classes[0])
    return roles


def _class_columns(free: list[Column]) -> list[Column]:
    return [column for column in free if column.is_named(names.CLASS) and column.sample]


def _long_or_wide(roles: Roles, columns: list[Column], data: Data) -> Roles:
    table, agent, free = roles.table, roles.agent, without(columns, _class_columns(columns))
    if data.agent_column is None:
        tags = [column for column in free if column.is_tag]
        keys = [*roles.time, roles.quantity] if roles.time and roles.quantity else roles.time
        agent = from_tags(tags) if tags else find_agent(free, keys, has_value=bool(roles.values))
        free = without(free, [agent])
    roles = _with_classes(_with_agent(roles, agent, data), columns, data)
    agent = roles.agent

    numbers = roles.values or find_readings(table, free, data)
    has_many_agents = agent is not None and agent.distinct > 1
    wide = len(numbers) > max(len(roles.groups), 1)
    wide = wide and (not has_many_agents if roles.values else is_wide(numbers, agent))
    groups = roles.groups or {"": numbers}
    if not wide:
        groups = {key: [the_value(table, its, agent, roles.time)] for key, its in groups.items()}
    values = [column for its in groups.values() for column in its]
    is_spelled_out = values[0].has_header and None not in (data.time_column, data.value_column)
    all_alike = wide and all(column.is_whole for column in numbers)
    if not (agent or data.agent_column or is_spelled_out or all_alike):
        refuse_possible_ids(free if wide else without(free, values), roles.time)
    if wide and not roles.values and not any(map(time_columns.may_tell_time, roles.time)):
        transposed.refuse_named_rows(free)
    roles = replace(roles, values=values, groups=roles.groups and groups)
    return _wide(roles, free, data) if wide else roles


def _wide(roles: Roles, free: list[Column], data: Data) -> Roles:
    """Each value column is an agent, as are the named columns with no reading."""
    if roles.label:
        source = roles.table.source
        raise InputError(f"{source} has a column for each agent; --class-column needs a row for each.")
    silent = (
        [] if data.value_column else [each for each in free if each.kind is CellKind.EMPTY and each.words]
    )
    silent = [column for column in silent if data.wide or not column.is_named(names.REMARK)]
    values = sorted([*roles.values, *silent], key=lambda column: column.number)
    if data.time_column is None:
        time_columns.refuse_several_clocks(roles.table.columns, roles.time, values)
    return replace(roles, agent=None, values=values, layout="wide")


def _transposed(roles: Roles, columns: list[Column], data: Data) -> Roles:
    slots = roles.values or transposed.time_slots(columns)
    free = without(columns, slots + _class_columns(columns))
    if not roles.values:
        transposed.refuse_second_series(slots, free)
    time = row_keys.row_times(free) if data.time_column is None else roles.time
    free = without(free, time)
    agent = row_keys.row_agents(free, has_slots=bool(slots)) if data.agent_column is None else roles.agent
    if not slots:  # a time at which no agent has a reading is still a time
        refuse_sites(roles.table)
        free = without(free, [agent])
        unnamed = [column for column in numeric(free) if not column.has_header]
        slots = unnamed or find_readings(roles.table, free, data)
        slots += [
            c for c in free if c.kind is CellKind.EMPTY and slots[0].number < c.number < slots[-1].number
        ]
        slots.sort(key=lambda column: column.number)
    roles = _with_agent(roles, agent, data)
    if not (agent := roles.agent) and not time and len(roles.table) > 1 and not roles.quantity:
        agent = row_keys.row_numbers(slots[0])
    roles = replace(roles, time=time, agent=agent, values=slots, layout="transposed")
    return _with_classes(roles, columns, data)
