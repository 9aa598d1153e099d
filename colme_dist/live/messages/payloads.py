"""The fields in a message: a bare number, JSON or SenML."""

import json
import re
from functools import lru_cache
from typing import Any, NamedTuple

from colme_dist.live.messages.drops import Cause, DropError
from colme_dist.readers import names, senml
from colme_dist.readers.units import as_unit, unit_spelled
from colme_dist.wording import quoted

LARGEST_PAYLOAD = 64 * 1024
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_LARGEST = 1e60  # fourth powers of readings must stay finite
_LONGEST_PATH = 500
_UNIT_KEYS = frozenset({"unit", "Unit", "units", "uom", "unit_of_measurement", "TempUnit"})
_NAMELESS_SENML = {"v", "t", "u", "bv", "bt", "bu"}


class Field(NamedTuple):
    path: str  # the keys that lead to it, with dots between, or its whole SenML name
    name: str  # the last key, or the SenML name without its base
    unit: str = ""


BARE = Field("", "")
Fields = dict[Field, list[Any]]  # each one's values, from first to last


def records_in(payload: bytes, enter_lists: bool = False) -> list[Fields]:
    """The fields of each object in a batch, or of the one message. A SenML pack counts as one."""
    if len(payload) > LARGEST_PAYLOAD:
        raise DropError(
            Cause.OVERSIZED, f"it has {len(payload):,} bytes, and the limit is {LARGEST_PAYLOAD:,}"
        )
    try:
        text = payload.decode().strip("\ufeff\0 \t\r\n")
        if _NUMBER.fullmatch(text):
            return [{BARE: [float(text)]}]
        if records := list(filter(None, _records(json.loads(text), enter_lists))):
            return records
    except (ValueError, RecursionError):
        pass
    shown = quoted(payload[:80].decode(errors="replace"))
    raise DropError(Cause.UNREADABLE, f"{shown} is no number, JSON or SenML")


def merged(records: list[Fields]) -> Fields:
    if len(records) == 1:
        return records[0]
    fields: Fields = {}
    for record in records:
        for field, values in record.items():
            fields.setdefault(field, []).extend(values)
    return fields


def as_number(value: Any) -> float | None:
    if type(value) is str and _NUMBER.fullmatch(value.strip()):
        value = float(value)
    return float(value) if type(value) in (int, float) and abs(value) <= _LARGEST else None


@lru_cache(maxsize=256)
def standard_unit(text: str) -> str:
    """One spelling for each, so that Cel and °C are not taken for two units. %RH and % are two."""
    unit = as_unit(text)
    return text.strip() if unit.kind == "share" else unit.symbol


@lru_cache(maxsize=1024)
def _stated_unit(name: str, text: str) -> str:
    """What a JSON object's `unit` says of one of its fields. A flat or a rack may be called a unit too."""
    unit, words = unit_spelled(text), names.words(name)
    applies = unit and (names.VALUE.fullmatch(words) or ("temp" in words) == (unit.kind == "temperature"))
    return standard_unit(text) if applies else ""


def _records(document: Any, enter_lists: bool) -> list[Fields]:
    objects = document if isinstance(document, list) else [document]
    if any(map(_is_senml, objects[:2])):
        return [_measurements(objects)]
    if all(isinstance(each, dict) for each in objects):
        return [_leaves(each, "", "", enter_lists) for each in objects]
    if len(objects) == 1 and not (enter_lists and objects is document):
        return [{BARE: objects}]
    return [_leaves(dict(enumerate(objects)), "", "", True)] if enter_lists else []  # [x, y, z] is no batch


def _is_senml(record: Any) -> bool:
    """Devices leave the name out, as the topic has it."""
    return type(record) is dict and (
        senml.is_senml(record) or ("v" in record and record.keys() <= _NAMELESS_SENML)
    )


def _measurements(pack: list[Any]) -> Fields:
    try:
        measurements = sorted(senml.resolve(pack), key=lambda each: each.time or 0)
    except senml.SenMLError as error:
        raise DropError(Cause.SENML, str(error)) from None
    base, names = "", {}
    for record in pack:
        base, name = record.get("bn", base), record.get("n", "")
        names[f"{base}{name}"] = re.split("[:/]", str(name or base))[-1]
    fields: Fields = {}
    for each in measurements:
        name = names.get(each.name, each.name)
        field = Field(
            each.name[-_LONGEST_PATH:], name[-_LONGEST_PATH:], standard_unit((each.unit or "")[:50])
        )
        if each.value is not None or each.sum is None:  # a running total is no reading
            fields.setdefault(field, []).append(each.value)
    if measurements and not fields:
        raise DropError(Cause.SENML, "it holds only SenML sums (s), which are no values (v)")
    return fields


def _leaves(holder: dict[Any, Any], prefix: str, unit: str, enter_lists: bool) -> Fields:
    """The values in an object. Those of inner objects, and of lists if asked, get dotted paths."""
    if not _UNIT_KEYS.isdisjoint(holder):
        unit = next((holder[key] for key in holder if key in _UNIT_KEYS and type(holder[key]) is str), unit)
    fields: Fields = {}
    for key, value in holder.items():
        path = f"{prefix}{key}"[-_LONGEST_PATH:]
        if type(value) is dict or (enter_lists and type(value) is list):
            inner = value if type(value) is dict else dict(enumerate(value))
            fields |= _leaves(inner, f"{path}.", unit, enter_lists)
        else:
            name = str(key)[-_LONGEST_PATH:]
            fields[Field(path, name, unit and _stated_unit(name, unit[:50]))] = [value]
    return fields
