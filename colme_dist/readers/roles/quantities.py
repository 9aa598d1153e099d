"""Some exports stack temperatures, humidities and more in one value column. Those must be kept apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from colme_dist.core.wire.layout import MOST_QUANTITIES
from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.measures import Measure, agents_in, are_mixed, differ, is_surely_unit, measure_named
from colme_dist.readers.roles.agent_column import id_rank
from colme_dist.readers.spellings import Kind
from colme_dist.readers.table.columns import Column, as_label, determines
from colme_dist.readers.units import unit_spelled
from colme_dist.scenario.data import Data
from colme_dist.wording import flag, listed, quoted

ONE_QUANTITY = "If they are one quantity all the same, give --unit any."
_ID_AND_QUANTITY = r"^(.+)[/:]([^/:]+)$", r"^(.+)[_. -]([^_. -]+)$"


def check_count(quantities: Sequence[object], fix: str) -> None:
    if len(quantities) > MOST_QUANTITIES:
        raise InputError(
            f"There are {len(quantities):,} quantities ({listed(map(quoted, quantities), 4)}), and a run "
            f"takes at most {MOST_QUANTITIES}. {fix}."
        )


def kept_quantities(data: Data) -> list[str]:
    """What --where asks of the quantity column, unless that may hold ids too."""
    name = names.folded(str(data.quantity_column))
    if data.quantity_column in (None, data.agent_column) or names.is_one_of(name, names.DEVICE, names.PLACE):
        return []
    conditions = (condition.partition("=") for condition in data.where)
    return [as_label(text) for column, _, text in conditions if names.folded(column) == name]


def split_ids(column: Column) -> tuple[Column, Column] | None:
    """The agents and the quantities in ids such as `hall/temp`."""
    for form in _ID_AND_QUANTITY:
        ids, quantities = (replace(column, cells=column.text().str.extract(form, i)) for i in (1, 2))
        is_crossed = column.distinct == 1 or min(ids.distinct, quantities.distinct) < column.distinct
        if is_crossed and ids.cells.count() == column.cells.count():
            return ids, quantities
    return None


def offer_all(flags: Sequence[str]) -> str:
    return f" Or take them all, with {' '.join(flags)}." if 1 < len(flags) <= MOST_QUANTITIES else ""


def offer_patterns(measures: list[Measure]) -> str:
    """For a wide table, if a pattern for each quantity takes every column once and finds the same agents."""
    patterns = sorted({names.pattern_for(each.word) for each in measures})[: MOST_QUANTITIES + 1]
    agents = [agents_in([m for m in measures if names.matches(m.name, each)], each) for each in patterns]
    are_apart = all(all(its) and len(set(its)) == len(its) for its in agents)
    works = are_apart and sum(map(len, agents)) == len(measures) and set(agents[0]).intersection(*agents)
    return offer_all([flag("value-column", each) for each in patterns]) if works else ""


def holds_units(column: Column) -> bool:
    if column.kind is not Kind.TEXT:
        return False
    cells = set(column.sample)
    if not column.is_named(names.UNIT_COLUMN):
        return all(map(unit_spelled, cells)) and any(map(is_surely_unit, cells))
    # A column called unit may hold machines, be they A and B.
    return (
        not id_rank(column)
        or cells <= {"C", "F", "K"}
        or any(len(cell) > 1 and unit_spelled(cell) for cell in cells)
    )


def refuse_mixed_quantities(columns: list[Column], agent: Column | None, data: Data) -> None:
    """Refuse a column whose labels say that the rows are of different quantities."""
    for column in columns:
        if column.kind is not Kind.TEXT or column.is_named(names.REMARK):
            continue
        labels = sorted(set(column.sample))
        mentioned = set(map(names.measured, labels))
        # A column called unit may hold machines.
        by_name = column.is_named(names.QUANTITY_COLUMN) and not id_rank(column) and column.distinct > 1
        by_cells = len(mentioned) > 1 and all(mentioned)
        if not (by_name or by_cells or are_mixed(labels)):
            continue
        is_per_agent = agent is not None and determines(agent, column)
        if column is not agent and holds_units(column) and (not agent or is_per_agent or data.unit):
            continue  # units are compared later
        if not is_per_agent:
            if by_name or by_cells:
                raise _mixed(column, str(column.text().min()), _offer(column, agent, data))
        elif data.unit != "any":
            # Such labels may only be places or kinds of device, so it takes more to refuse them.
            is_evident = len(mentioned) > 1 and data.agent_column is None
            if by_name and (is_evident or differ(list(map(measure_named, labels)))):
                raise _mixed(column, str(column.text().min()), _offer(column, agent, data))
            if are_mixed(labels):
                words = Counter(filter(None, (measure_named(cell).word for cell in column.sample)))
                otherwise = f"{_offer(column, agent, data)} {ONE_QUANTITY}"
                raise _mixed(column, names.pattern_for(words.most_common(1)[0][0]), otherwise)


def _offer(column: Column, agent: Column | None, data: Data) -> str:
    halves = split_ids(column) if column is agent else None
    if halves:
        is_split = are_mixed(halves[1].labels()[0]) and halves[1].distinct <= MOST_QUANTITIES
        flags = f"{column.as_flag('agent')} {column.as_flag('quantity')}" if is_split else ""
    else:
        flags = column.as_flag("quantity") if column.distinct <= MOST_QUANTITIES else ""
    return f" Or take them all, with {flags}." if flags and not data.may_have_several else ""


def _mixed(column: Column, kept: str, otherwise: str) -> InputError:
    return InputError(
        f"{column.source} mixes quantities: {column} holds {column.examples}. "
        f"Keep one, as in {column.as_filter(kept)}.{otherwise}"
    )
