"""Some exports stack temperatures, humidities and more in one value column. Those must be kept apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from colme_dist.core.wire.layout import MOST_QUANTITIES
from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.measures import are_mixed, differ, is_surely_unit, measure_named
from colme_dist.readers.question import ONE_QUANTITY, Question
from colme_dist.readers.roles.agent_column import id_rank
from colme_dist.readers.spellings import CellKind
from colme_dist.readers.table.columns import Column, as_label, determines
from colme_dist.readers.units import unit_spelled
from colme_dist.scenario.data import Data
from colme_dist.wording import quoted_list

_ID_AND_QUANTITY = r"^(.+)[/:]([^/:]+)$", r"^(.+)[_. -]([^_. -]+)$"


def check_count(quantities: Sequence[object], fix: str) -> None:
    if len(quantities) > MOST_QUANTITIES:
        raise InputError(
            f"There are {len(quantities):,} quantities ({quoted_list(quantities, 4)}), and a run "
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


def holds_units(column: Column) -> bool:
    if column.kind is not CellKind.TEXT:
        return False
    cells = set(column.sample)
    if not column.is_named(names.UNIT_COLUMN):
        return all(map(unit_spelled, cells)) and any(map(is_surely_unit, cells))
    # A column called unit may hold machines, be they A and B.
    has_units = cells <= {"C", "F", "K"} or any(len(cell) > 1 and unit_spelled(cell) for cell in cells)
    return has_units or not id_rank(column)


def refuse_mixed_quantities(columns: list[Column], agent: Column | None, data: Data) -> None:
    """Refuse a column whose labels say that the rows are of different quantities."""
    for column in columns:
        if column.kind is not CellKind.TEXT or column.is_named(names.REMARK):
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
        # Labels that go with the agent may be places or kinds of device, so it takes more to refuse them.
        is_evident = len(mentioned) > 1 and data.agent_column is None
        is_mixed = (by_name and (is_evident or differ(list(map(measure_named, labels))))) or are_mixed(labels)
        if (is_mixed and data.unit != "any") if is_per_agent else (by_name or by_cells):
            words = Counter(filter(None, (measure_named(cell).word for cell in column.sample)))
            patterns = [names.pattern_for(word) for word, _ in words.most_common(2) if column is agent]
            fault = f"{column.source} mixes quantities: {column} holds {column.examples}."
            where = map(column.equal_to, patterns + labels[:3])
            raise Question(fault, ONE_QUANTITY * is_per_agent, where=where, quantity_column=[column.key])
