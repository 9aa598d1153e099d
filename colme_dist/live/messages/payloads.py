"""The fields in a message: a bare number, JSON or SenML."""

import json
import re
from contextlib import suppress
from datetime import datetime
from enum import Flag, auto
from functools import lru_cache
from typing import Any, NamedTuple

from colme_dist.devices.numbers import NUMBER, as_number
from colme_dist.live.messages.drops import Cause, DropError
from colme_dist.readers import names, senml
from colme_dist.readers.units import as_unit, unit_spelled
from colme_dist.wording import quoted

LARGEST_PAYLOAD = 64 * 1024
_TEXT_OR_NAN = re.compile(r'("(?:[^"\\]|\\.)*+"?)|-?\b(?:nan|inf)\b')
_LONGEST_PATH = 500
_UNIT_KEYS = frozenset({"unit", "Unit", "units", "uom", "unit_of_measurement", "TempUnit"})
_NAMELESS_SENML = {"v", "t", "u", "bv", "bt", "bu"}


class Lists(Flag):
    """How those inside a message are read."""

    BATCHES = auto()  # as readings of several probes or times, if their items have labels or times
    PLACES = auto()  # as fields that are named by their places


class Field(NamedTuple):
    path: str  # the keys that lead to it, with dots between, or its whole SenML name
    name: str  # the last key, or the SenML name without its base
    unit: str = ""


class Batched(Field):
    """One from a list of objects that each have a time or a label. Its values are in time order."""

    __slots__ = ()


BARE = Field("", "")
Fields = dict[Field, list[Any]]  # each one's values, from first to last


def records_in(payload: bytes, lists: Lists = Lists.BATCHES) -> list[Fields]:
    """The fields of each object in a batch, or of the one message. A SenML pack counts as one."""
    if len(payload) > LARGEST_PAYLOAD:
        raise DropError(
            Cause.OVERSIZED, f"it has {len(payload):,} bytes, and the limit is {LARGEST_PAYLOAD:,}"
        )
    try:
        text = payload.decode().strip("\ufeff\0 \t\r\n")
        if NUMBER.fullmatch(text):
            return [{BARE: [float(text)]}]
        if records := list(filter(None, _records(_parsed(text), lists))):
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


@lru_cache(maxsize=4096)
def is_time(name: str) -> bool:
    return names.is_one_of(name, names.TIME)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        if not text.startswith(("{", "[")):
            raise
    return json.loads(_TEXT_OR_NAN.sub(lambda found: found[1] or "null", text))  # as C's printf writes them


def _are_objects(items: list[Any]) -> bool:
    return bool(items) and all(type(each) is dict for each in items)


def _in_time_order(items: list[Any]) -> list[Any] | None:
    """None unless all are objects with a time."""
    if _are_objects(items) and (key := next(filter(is_time, items[0]), None)):
        with suppress(KeyError, TypeError, ValueError):
            return sorted(items, key=lambda each: _moment(each[key]))
    return None


def _by_label(items: list[Any]) -> dict[str, list[Any]]:
    """Objects that say whose they are, or what they measure, under that text. Empty unless all do."""
    first = items[0] if _are_objects(items) else {}
    keys = [key for key, text in first.items() if _is_label(key, type(text).__name__)]
    groups: dict[str, list[Any]] = {}
    for each in items if keys else ():
        groups.setdefault(".".join(str(each.get(key, ""))[:100] for key in keys), []).append(each)
    return groups


@lru_cache(maxsize=4096)
def _is_label(name: str, kind: str) -> bool:
    """A number under a plain `id` may count the items."""
    is_device = names.is_one_of(name, names.DEVICE) and name not in _UNIT_KEYS
    if kind == "int":
        return is_device and name.lower() != "id"
    return kind == "str" and (
        is_device or name.lower() in ("name", "type", "metric", "parameter", "variable")
    )


def _moment(time: Any) -> Any:
    return number if (number := as_number(time)) is not None else datetime.fromisoformat(time)


def _records(document: Any, lists: Lists) -> list[Fields]:
    by_place = Lists.PLACES in lists
    objects = document if isinstance(document, list) else [document]
    if any(map(_is_senml, objects[:2])):
        return [_measurements(objects)]
    if all(isinstance(each, dict) for each in objects):
        ordered = _in_time_order(objects) if objects[1:] else None
        return [_leaves(each, "", "", lists) for each in ordered or objects]
    if len(objects) == 1 and not (by_place and objects is document):
        return [{BARE: objects}]
    return [_leaves(dict(enumerate(objects)), "", "", lists)] if by_place else []  # [x, y, z] is no batch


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
    base, short_names = "", {}
    for record in pack:
        base, name = record.get("bn", base), record.get("n", "")
        short_names[f"{base}{name}"] = re.split("[:/]", str(name or base))[-1]
    fields: Fields = {}
    for each in measurements:
        name = short_names.get(each.name, each.name)
        field = Field(
            each.name[-_LONGEST_PATH:], name[-_LONGEST_PATH:], standard_unit((each.unit or "")[:50])
        )
        if each.value is not None or each.sum is None:  # a running total is no reading
            fields.setdefault(field, []).append(each.value)
    if measurements and not fields:
        raise DropError(Cause.SENML, "it holds only SenML sums (s), which are no values (v)")
    return fields


def _leaves(holder: dict[Any, Any], prefix: str, unit: str, lists: Lists) -> Fields:
    """The values in an object. Those of inner objects, and of lists if asked, get dotted paths."""
    if not _UNIT_KEYS.isdisjoint(holder):
        unit = next((holder[key] for key in holder if key in _UNIT_KEYS and type(holder[key]) is str), unit)
    fields: Fields = {}
    for key, value in holder.items():
        path = f"{prefix}{key}"[-_LONGEST_PATH:]
        if type(value) is list and Lists.BATCHES in lists and (probes := _by_label(value)):
            for label, its in probes.items():
                fields |= _batched(_in_time_order(its) or its, f"{path}.{label}.", unit, lists)
        elif type(value) is list and Lists.BATCHES in lists and (batch := _in_time_order(value)):
            fields |= _batched(batch, f"{path}.", unit, lists)
        elif type(value) is dict or (Lists.PLACES in lists and type(value) is list):
            inner = value if type(value) is dict else dict(enumerate(value))
            fields |= _leaves(inner, f"{path}.", unit, lists)
        else:
            name = str(key)[-_LONGEST_PATH:]
            fields[Field(path, name, unit and _stated_unit(name, unit[:50]))] = [value]
    return fields


def _batched(batch: list[Any], prefix: str, unit: str, lists: Lists) -> Fields:
    # ThingsBoard puts each moment's readings under `values`, which is no part of a probe's name.
    moments = [each["values"] if type(each.get("values")) is dict else each for each in batch]
    together = merged([_leaves(each, prefix, unit, lists) for each in moments])
    return {Batched(*field): values for field, values in together.items()}
