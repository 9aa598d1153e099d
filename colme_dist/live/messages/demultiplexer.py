"""From messages to devices' readings, such that no device and no fleet mixes quantities or units.

A *sender* is what a message's topic and `id_field` name. It is one device, or one for each of its probes.
A quantity goes by the `name` of its `Wanted`.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from colme_dist.devices.numbers import as_number
from colme_dist.live.messages.drops import Cause, DropError
from colme_dist.live.messages.field_choice import (
    CHOOSE_FIELD,
    choose,
    choose_unit,
    is_generic,
    lacking,
    named,
    probe_of,
)
from colme_dist.live.messages.filters import Filter
from colme_dist.live.messages.id_keys import IdKeys
from colme_dist.live.messages.payloads import (
    Field,
    Fields,
    Lists,
    merged,
    records_in,
    standard_unit,
)
from colme_dist.live.messages.repeats import stamp_of
from colme_dist.live.messages.topics import joined
from colme_dist.readers import names
from colme_dist.scenario.live import LONGEST_ID, Live, Wanted, is_device_id
from colme_dist.wording import flag, quoted


class Readings(NamedTuple):
    """What one message says of one quantity of one device."""

    device: str
    sender: str
    field: Field
    values: list[float]  # NaN for those that `live.where` leaves out
    quantity: str
    together: Collection[str]  # the quantities of its message
    stamp: str  # see `repeats.py`


class Dropped(NamedTuple):
    device: str
    error: DropError
    quantity: str = ""  # if the others of its message may still be read


@dataclass(slots=True)
class Sender:
    # By quantity, and by the path of their readings.
    devices: dict[str, dict[str, tuple[str, Field]]] = field(default_factory=lambda: defaultdict(dict))
    id_keys: IdKeys = field(default_factory=IdKeys)


class Demultiplexer:
    def __init__(self, live: Live, watch_ids: bool = False) -> None:
        """Shared topics are watched for unless `id_field` is set; with `watch_ids`, even then."""
        self._watches_ids, self._id_fields = watch_ids or live.id_field is None, live.id_field
        # Longer names choose first, so that `temp` never takes the readings of `cpu.temp`.
        self._wanted = {
            each.name: each._replace(unit=each.unit and standard_unit(each.unit))
            for each in sorted(live.wanted, key=lambda each: -len(each.name))
        }
        paths = [*(each.field or "" for each in live.wanted), *(live.id_field or ())]
        by_place = any(part.isdecimal() for path in paths for part in path.split("."))
        self._filter = Filter(live.where) if live.where else None
        self._lists = Lists.PLACES if by_place else Lists.BATCHES
        self.senders: dict[str, Sender] = {}  # only those of the fleet, so that strangers cost no memory
        self._fleet: dict[str, dict[str, str]] = {}  # each quantity's traits, once the fleet has started

    def records(self, payload: bytes) -> list[Fields]:
        return records_in(payload, self._lists)

    def split(self, sender: str, records: list[Fields]) -> Iterator[Readings | Dropped]:
        """Call `keep` for each device that is admitted, before asking for the next."""
        node, _, last = sender.rpartition("/")
        if node and last and last in self._wanted:  # a topic for each quantity, as in hall/humidity
            sender, records = node, [_renamed(fields, last) for fields in records]
        for fields in records if self._id_fields else [merged(records)]:
            name = sender
            try:
                name = joined(sender, *self._ids(fields)) if self._id_fields else sender
                yield from self._split_record(name, fields)
            except DropError as error:
                yield Dropped(name, error)

    def keep(self, sender: str, device: str, field: Field, wanted: str = "") -> None:
        """From now on, this device's readings of the wanted quantity come from this field alone."""
        devices = (self.senders.get(sender) or self.senders.setdefault(sender, Sender())).devices[wanted]
        if field.path not in devices or (field.unit and not devices[field.path][1].unit):
            devices[field.path] = device, field
            if self._fleet:
                self._fleet[wanted] = _traits(sender, field) | self._fleet[wanted]

    def kept(self, wanted: str = "") -> Iterator[tuple[str, str, Field]]:
        """The other arguments of every `keep` of one quantity so far."""
        for name, sender in self.senders.items():
            yield from ((name, device, field) for device, field in sender.devices[wanted].values())

    def start(self) -> None:
        """From now on, newcomers must measure what the fleet does."""
        for wanted in self._wanted:
            self._fleet[wanted] = {
                key: value
                for name, _, each in self.kept(wanted)
                for key, value in _traits(name, each).items()
            }

    def _split_record(self, name: str, fields: Fields) -> Iterator[Readings | Dropped]:
        read: list[Field] = []
        chosen, left, refused, is_new = {}, fields, False, name not in self.senders
        for wanted in self._wanted.values():
            try:
                if found := choose(left, wanted):
                    chosen[wanted.name] = found
                    read += found
            except DropError as error:
                refused = True
                yield Dropped(name, error, wanted.name)
            if wanted.name:
                taken = named(left, wanted.name)
                left = {field: values for field, values in left.items() if field not in taken}
        if not chosen:
            if refused:
                return
            raise lacking(fields, self._wanted.values())
        self._check_unshared(name, fields, read)
        stamp = stamp_of(fields)
        for key, found in chosen.items():
            for each in found:
                device = name
                try:
                    device = self._device(name, each, self._wanted[key], several=len(found) > 1)
                    yield Readings(device, name, each, self._values(fields, each), key, chosen, stamp)
                except DropError as error:
                    yield Dropped(device, error, key)
        if is_new and name in self.senders and self._watches_ids:
            self.senders[name].id_keys.observe(fields, read)

    def _values(self, fields: Fields, reading: Field) -> list[float]:
        if self._filter is None:
            return _numbers(fields[reading])
        marked = zip(fields[reading], self._filter.passed(fields, reading), strict=True)
        return [_numbers([value])[0] if has_passed else math.nan for value, has_passed in marked]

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

    def _device(self, name: str, field: Field, wanted: Wanted, several: bool) -> str:
        known = sender.devices[wanted.name] if (sender := self.senders.get(name)) else {}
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
            if not _are_probes(field, other, wanted.field):
                advice = "" if wanted.field else f". {CHOOSE_FIELD}"
                raise DropError(Cause.OTHER_FIELD, f"it holds {_shown(field)}, after {_shown(other)}{advice}")
            device = self._of_probe(name, field, wanted) or joined(name, probe_of(field, wanted.field))
        else:
            device = self._of_probe(name, field, wanted) or name
        if not is_device_id(device):
            raise DropError(Cause.BAD_ID, f"its id is empty, not printable or over {LONGEST_ID} characters")
        self._check_fits_fleet(name, field, wanted)
        return device

    def _of_probe(self, name: str, field: Field, wanted: Wanted) -> str | None:
        """The device that has another quantity from this field's probe, and still lacks this one."""
        devices, probe = self.senders.get(name, Sender()).devices, probe_of(field, wanted.field)
        taken = {device for device, _ in devices[wanted.name].values()}
        for key, known in devices.items():
            for device, other in known.values():
                if device not in taken and probe_of(other, key) == probe:
                    return device
        return None

    def _check_fits_fleet(self, name: str, field: Field, wanted: Wanted) -> None:
        fleet, own = self._fleet.get(wanted.name, {}), _traits(name, field)
        if field.unit and fleet.get("unit", field.unit) != field.unit:
            text = f"it is in {quoted(field.unit)}, and the fleet in {quoted(fleet['unit'])}"
            raise DropError(Cause.OTHER_UNIT, f"{text}. {choose_unit(wanted.name)}")
        if not wanted.field and "quantity" in fleet.keys() & own and fleet["quantity"] != own["quantity"]:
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


def _are_probes(one: Field, other: Field, wanted: str | None) -> bool:
    alike = wanted or (one.name == other.name and not is_generic(one.name))
    return bool(alike and probe_of(one, wanted) and probe_of(other, wanted))


def _renamed(fields: Fields, name: str) -> Fields:
    """With a name for the reading that has none."""
    return {
        Field(name, name, field.unit) if field.path in ("", "value") else field: values
        for field, values in fields.items()
    }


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
