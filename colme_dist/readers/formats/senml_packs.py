"""SenML packs in a JSON file, to a table."""

from typing import Any

from colme_dist.readers import senml
from colme_dist.readers.formats.in_memory import Record, table_of_records
from colme_dist.readers.table import NoReadingsError, Table
from colme_dist.scenario.data import Data
from colme_dist.wording import counted


def senml_table(packs: list[list[Any]], source: str, data: Data, is_stream: bool = False) -> Table:
    """`is_stream` says that the one pack was written a record at a time."""
    resolved = [list(senml.resolve(pack)) for pack in packs]
    every = [each for pack in resolved for each in pack]
    relative = [each for each in every if each.is_relative]
    repeats = len({(each.name, each.time, each.unit) for each in relative}) < len(relative)
    # Each pack has a "now" of its own (RFC 8428, 4.5.3), so only the order of the packs is known.
    in_order = bool(relative) and (len(packs) > 1 or len(relative) < len(every) or (is_stream and repeats))
    has_times = not in_order and any(each.time is not None for each in every)
    if in_order and not is_stream:  # a pack is sent after the dates in it, and no time means now
        every = [m for pack in resolved for m in sorted(pack, key=lambda m: (m.is_relative, m.time or 0))]

    field = "sum" if data.value_column == "sum" else "value"
    kept = [each for each in every if field == "sum" or each.value is not None or each.sum is None]
    if every and not kept:
        raise NoReadingsError(
            f"{source} holds only SenML sums (s), which are running totals and not values (v). "
            "For their use, give --value-column sum --kind counter."
        )

    def record(each: senml.Measurement) -> Record:
        time = (each.time or 0.0) if has_times else None
        cells = {"name": each.name, "time": time, "unit": each.unit, field: getattr(each, field)}
        return {key: None if cell is None else str(cell) for key, cell in cells.items()}

    table = table_of_records(map(record, kept), source)
    table.is_relative = len(relative) == len(every) or in_order
    table.notes.append("SenML, in the order of its packs." if in_order else "SenML.")
    if sums := len(every) - len(kept):
        table.notes.append(f"Skipped {counted(sums, 'record')} with a sum and no value.")
    return table
