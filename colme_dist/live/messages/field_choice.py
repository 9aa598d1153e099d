"""Which of a message's fields hold readings."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from colme_dist.devices.numbers import as_number
from colme_dist.live.messages.drops import Cause, DropError
from colme_dist.live.messages.payloads import BARE, Batched, Field, Fields
from colme_dist.readers import names
from colme_dist.readers.spellings import CellKind, kind_of
from colme_dist.scenario.live import Wanted, setting
from colme_dist.wording import quoted, quoted_list

CHOOSE_FIELD = "Name the reading with --set live.field=NAME"
_NOT_READINGS = (names.TIME, names.COUNTER, names.DEVICE, names.NOT_A_VALUE)
_SEPARATORS = ".:/"


def choose_unit(quantity: str) -> str:
    return f"Choose one with {setting('unit', quantity, 'UNIT')}"


def choose(fields: Fields, quantity: Wanted) -> list[Field]:
    """The field with the reading, or one for each probe where several have the wanted name."""
    name, wanted, unit, *_ = quantity
    found = named(fields, wanted) if wanted else [field for field in fields if _may_be_read(fields, field)]
    if not found:
        return found
    found = [field for field in found if not isinstance(field, Batched)] or found  # such as gateways' reports
    if unit:
        stated, found = found, _in_unit(found, unit)
        if not found:
            raise DropError(Cause.OTHER_UNIT, f"it is in {_units(stated)}, not {quoted(unit)}")
    if len(found) > 1 and not wanted:
        found = [field for field in found if is_generic(field.name)] or found
    if len(found) > 1:
        paths = {field.path for field in found}
        if len(paths) > 1 and not wanted:
            raise DropError(Cause.SEVERAL_FIELDS, f"it has several numbers, {_paths(found)}. {CHOOSE_FIELD}")
        if len(paths) < len(found):
            raise DropError(Cause.SEVERAL_UNITS, f"it has the units {_units(found)}. {choose_unit(name)}")
    return found


def lacking(fields: Fields, wanted: Iterable[Wanted]) -> DropError:
    """For a message that has nothing to choose."""
    asked = " or ".join(quoted(each.field) for each in wanted if each.field)
    if list(fields) == [BARE]:
        return DropError(Cause.NO_FIELD, f"it is a bare value, with no field {asked}")
    return DropError(
        Cause.NO_FIELD, f"it has no {f'field {asked}' if asked else 'reading'} among {_paths(fields)}"
    )


def named(fields: Fields, wanted: str) -> list[Field]:
    """The fields with this whole path, or else those whose paths end in it as a whole name."""
    return [field for field in fields if field.path == wanted] or [
        field
        for field in fields
        if field.name == wanted
        or (field.path.endswith(wanted) and field.path[-len(wanted) - 1] in _SEPARATORS)
    ]


def probe_of(field: Field, wanted: str | None) -> str:
    """What comes before the name in a field's path: `P-1` in `P-1.Temperature`."""
    return field.path.removesuffix(wanted or field.name).rstrip(f"{_SEPARATORS}_- ")


@lru_cache(maxsize=4096)
def is_generic(name: str) -> bool:
    """Whether a name, like `value`, says that it holds the reading but not of what."""
    return names.is_one_of(name, names.VALUE)


@lru_cache(maxsize=4096)
def is_metadata(name: str) -> bool:
    """Whether a name is that of a time, a counter, an id or a flag."""
    return bool(names.words(name)) and names.is_one_of(name, *_NOT_READINGS)


def _may_be_read(fields: Fields, field: Field) -> bool:
    return field == BARE or (_is_number_or_gap(fields[field][0]) and not is_metadata(field.name))


def _is_number_or_gap(value: Any) -> bool:
    """A gap counts, or the battery level beside a failed reading would be taken in its place."""
    if value is None or type(value) in (int, float) or as_number(value) is not None:
        return True
    return isinstance(value, str) and kind_of(value[:100]) in (CellKind.GAP, CellKind.EMPTY)


def _in_unit(fields: list[Field], unit: str) -> list[Field]:
    if not any(field.unit for field in fields):
        return fields
    return [field for field in fields if field.unit == unit]


def _paths(fields: Fields | list[Field]) -> str:
    return quoted_list(dict.fromkeys(field.path for field in fields))


def _units(fields: list[Field]) -> str:
    return quoted_list(dict.fromkeys(field.unit or "none" for field in fields))
