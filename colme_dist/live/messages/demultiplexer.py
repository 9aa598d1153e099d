"""From messages to devices' readings, such that no device and no fleet mixes quantities or units.

A *sender* is what a message's topic and `id_field` name. It is one device, or one for each of its probes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from colme_dist.live.messages.drops import Cause, DropError
from colme_dist.live.messages.field_choice import (
    CHOOSE_FIELD,
    CHOOSE_UNIT,
    choose,
    is_generic,
    named,
    probe_of,
)
from colme_dist.live.messages.id_keys import IdKeys
from colme_dist.live.messages.payloads import Field, Fields, as_number, merged, records_in, standard_unit
from colme_dist.live.messages.topics import joined
from colme_dist.readers import names
from colme_dist.scenario.live import LONGEST_ID, Live, is_device_id
from colme_dist.wording import flag, quoted


class Readings(NamedTuple):
    """What one message says of one device."""

    device: str
    sender: str
    field: Field
    values: list[float]


class Dropped(NamedTuple):
    device: str
    error: DropError


@dataclass(slots=True)
class Sender:
    devices: dict[str, tuple[str, Field]] = field(default_factory=dict)  # by the path of their readings
    id_keys: IdKeys = field(default_factory=IdKeys)


class Demultiplexer:
    def __init__(self, live: Live, watch_ids: bool = False) -> None:
        """Shared topics are watched for unless `id_field` is set; with `watch_ids`, even then."""
        self._watches_ids = watch_ids or live.id_field is None
        self._field, self._id_fields = live.field, live.id_field
        self._unit = live.unit and standard_unit(live.unit)
        paths = [live.field or "", *(live.id_field or ())]
        self._enters_lists = any(part.isdecimal() for path in paths for part in path.split("."))
        self.senders: dict[str, Sender] = {}  # only those of the fleet, so that strangers cost no memory
        self._fleet: dict[str, str] | None = None  # its quantity and its unit, once it has started

    def records(self, payload: bytes) -> list[Fields]:
        return records_in(payload, self._enters_lists)

    def split(self, sender: str, records: list[Fields]) -> Iterator[Readings | Dropped]:
        """Call `keep` for each device that is admitted, before asking for the next."""
        for fields in records if self._id_fields else [merged(records)]:
            name = sender
            try:
                name = joined(sender, *self._ids(fields)) if self._id_fields else sender
                chosen = choose(fields, self._field, self._unit)
                self._check_unshared(name, fields, chosen)
            except DropError as error:
                yield Dropped(name, error)
                continue
            is_new = name not in self.senders
            for each in chosen:
                device = name
                try:
                    device = self._device(name, each, several=len(chosen) > 1)
                    yield Readings(device, name, each, _numbers(fields[each]))
                except DropError as error:
                    yield Dropped(device, error)
            if is_new and name in self.senders and self._watches_ids:
                self.senders[name].id_keys.observe(fields, chosen)

    def keep(self, sender: str, device: str, field: Field) -> None:
        """From now on, this device's readings come from this field alone."""
        devices = (self.senders.get(sender) or self.senders.setdefault(sender, Sender())).devices
        if field.path not in devices or (field.unit and not devices[field.path][1].unit):
            devices[field.path] = device, field
            if self._fleet is not None:
                self._fleet = _traits(sender, field) | self._fleet

    def kept(self) -> Iterator[tuple[str, str, Field]]:
        """The arguments of every `keep` so far."""
        for name, sender in self.senders.items():
            yield from ((name, device, field) for device, field in sender.devices.values())

    def start(self) -> None:
        """From now on, newcomers must measure what the fleet does."""
        self._fleet = {
            key: value for name, _, each in self.kept() for key, value in _traits(name, each).items()
        }

    def _ids(self, fields: Fields) -> Iterator[str]:
        for key in self._id_fields or ():
            found = [fields[each][0] for each in named(fields, key)]
            if len(found) != 1 or type(found[0]) not in (str, int) or found[0] == "":
                raise DropError(Cause.BAD_ID, f"it has no single id in {quoted(key)}")
            yield str(found[0])

    def _check_unshared(self, name: str, fields: Fields, chosen: list[Field]) -> None:
        if self._watches_ids and (sender := self.senders.get(name)):
            sender.id_keys.observe(fields, chosen)
            if key := sender.id_keys.shared_by:
                raise DropError(Cause.SHARED_TOPIC, f"several devices share its topic. {split_by(key)}")

    def _device(self, name: str, field: Field, several: bool) -> str:
        known = sender.devices if (sender := self.senders.get(name)) else {}
        if field.path in known:
            device, first = known[field.path]
            if field.unit == first.unit or not field.unit:
                return device
            if first.unit:
                raise DropError(
                    Cause.OTHER_UNIT, f"it is in {quoted(field.unit)}, after {quoted(first.unit)}"
                )
        elif known or several:
            _, other = next(iter(known.values()), (name, field))
            if not self._are_probes(field, other):
                advice = "" if self._field else f". {CHOOSE_FIELD}"
                raise DropError(Cause.OTHER_FIELD, f"it holds {_shown(field)}, after {_shown(other)}{advice}")
            device = joined(name, probe_of(field, self._field))
        else:
            device = name
        if not is_device_id(device):
            raise DropError(Cause.BAD_ID, f"its id is empty, not printable or over {LONGEST_ID} characters")
        self._check_fits_fleet(name, field)
        return device

    def _are_probes(self, one: Field, other: Field) -> bool:
        alike = self._field or (one.name == other.name and not is_generic(one.name))
        return bool(alike and probe_of(one, self._field) and probe_of(other, self._field))

    def _check_fits_fleet(self, name: str, field: Field) -> None:
        fleet, own = self._fleet or {}, _traits(name, field)
        if field.unit and fleet.get("unit", field.unit) != field.unit:
            text = f"it is in {quoted(field.unit)}, and the fleet in {quoted(fleet['unit'])}. {CHOOSE_UNIT}"
            raise DropError(Cause.OTHER_UNIT, text)
        if not self._field and "quantity" in fleet.keys() & own and fleet["quantity"] != own["quantity"]:
            text = f"it holds {_shown(field)}, and the fleet {quoted(fleet['quantity'])}. {CHOOSE_FIELD}"
            raise DropError(Cause.OTHER_FIELD, text)


def split_by(key: str) -> str:
    """How to tell apart the devices that share a topic."""
    return f"Tell them apart by their {quoted(key)}: {flag('set', f'live.id_field={key}')}"


def quantity(sender: str, field: Field) -> str:
    """What a field's name says that it measures. Nothing, for a name like `value` or the device's own."""
    name = probe_of(field, None).rpartition(".")[2] if is_generic(field.name) else field.name
    return "" if name in sender.split("/") else _quantity(name)


@lru_cache(maxsize=4096)
def _quantity(name: str) -> str:
    is_serial = re.search(r"\d", name) and not names.measured(name)
    return "" if is_serial else re.sub(r"\btemp\b", "temperature", names.words(name))


def _traits(sender: str, field: Field) -> dict[str, str]:
    return {
        key: value for key, value in [("quantity", quantity(sender, field)), ("unit", field.unit)] if value
    }


def _shown(field: Field) -> str:
    return quoted(field.path) if field.path else "a bare number"


def _numbers(values: list[object]) -> list[float]:
    numbers = [number for number in map(as_number, values) if number is not None]
    if len(numbers) < len(values):
        wrong = next(value for value in values if as_number(value) is None)
        shown = "null" if wrong is None else "a list" if isinstance(wrong, list) else quoted(wrong)
        raise DropError(Cause.NOT_A_NUMBER, f"{shown} is not a usable number")
    return numbers
