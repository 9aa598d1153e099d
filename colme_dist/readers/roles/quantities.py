"""Some exports stack temperatures, humidities and more in one value column. Those must not be averaged."""

from collections import Counter

from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.measures import are_mixed, differ, is_surely_unit, measure_named
from colme_dist.readers.roles.agent_column import id_rank
from colme_dist.readers.spellings import Kind
from colme_dist.readers.table.columns import Column, determines
from colme_dist.readers.units import unit_spelled
from colme_dist.scenario.data import Data

ONE_QUANTITY = "If they are one quantity all the same, give --unit any."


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
                raise _mixed(column, str(column.text().min()))
        elif data.unit != "any":
            # Such labels may only be places or kinds of device, so it takes more to refuse them.
            is_evident = len(mentioned) > 1 and data.agent_column is None
            if by_name and (is_evident or differ(list(map(measure_named, labels)))):
                raise _mixed(column, str(column.text().min()))
            if are_mixed(labels):
                words = Counter(filter(None, (measure_named(cell).word for cell in column.sample)))
                raise _mixed(column, names.pattern_for(words.most_common(1)[0][0]), f" {ONE_QUANTITY}")


def _mixed(column: Column, kept: str, otherwise: str = "") -> InputError:
    return InputError(
        f"{column.source} mixes quantities: {column} holds {column.examples}. "
        f"Keep one, as in {column.as_filter(kept)}.{otherwise}"
    )
