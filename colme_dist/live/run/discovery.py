"""Finding the devices before the first tick, and refusing a start whose numbers would be wrong."""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from colme_dist.devices.numbers import as_number
from colme_dist.errors import InputError
from colme_dist.live.messages.demultiplexer import quantity, split_by
from colme_dist.live.messages.drops import Cause
from colme_dist.live.messages.field_choice import CHOOSE_FIELD, choose_unit, is_generic, is_metadata
from colme_dist.live.messages.payloads import Fields
from colme_dist.live.run.inbox import Inbox
from colme_dist.live.run.message_text import drop_causes, dropped_text
from colme_dist.readers import names
from colme_dist.scenario.live import MOST_DEVICES, Live
from colme_dist.wording import counted, listed, quoted, quoted_list

LISTEN_SECONDS, WAIT_SECONDS = 10.0, 60.0  # for whoever speaks, and for devices that are expected
_SETTLE_SECONDS = 0.25  # for the rest of a burst, which may show that the first messages were misread
_MOST_HEARD = 200  # fields, or units
_LOOK = "`colme listen` shows what the broker carries."


class Heard:
    """The senders that have each numeric field, and each unit."""

    def __init__(self) -> None:
        self.fields: dict[str, set[str]] = defaultdict(set)
        self.units: dict[str, set[str]] = defaultdict(set)

    def add(self, sender: str, records: list[Fields]) -> None:
        for record in records:
            for field, values in record.items():
                if as_number(values[0]) is not None and not is_metadata(field.name):
                    _add(self.fields, field.name, sender)
                    if field.unit:
                        _add(self.units, field.unit, sender)


def _add(senders: dict[str, set[str]], key: str, sender: str) -> None:
    if (key in senders or len(senders) < _MOST_HEARD) and len(senders[key]) < MOST_DEVICES:
        senders[key].add(sender[:200])


def discover(live: Live, inbox: Inbox, heard: Heard, tell: Callable[[str], None]) -> list[str]:
    """Listen until the fleet is known. Return notes for the user."""
    seconds = live.listen_seconds or (WAIT_SECONDS if live.devices else LISTEN_SECONDS)
    tell(f"Listening to '{live.topic}' at {live.broker} for {'up to ' * bool(live.devices)}{seconds:g} s.")
    began = time.monotonic()
    if inbox.ready.wait(seconds):
        time.sleep(_SETTLE_SECONDS)
    seconds = time.monotonic() - began
    with inbox.lock:
        if problem := ambiguity(live, inbox, heard):
            raise InputError(f"{problem} {_LOOK}")
        if not inbox.queues or (live.devices and not inbox.first_reading_at):
            raise InputError(
                f"No device gave a reading on '{live.topic}' at {live.broker} in {seconds:.0f} s. "
                f"{_why_none(inbox, heard)} {_LOOK}"
            )
        if unheard := [quoted(name) for name in live.quantities if name in inbox.unheard]:
            raise InputError(
                f"No device gave {' or '.join(unheard)} in {seconds:.0f} s. Correct or shorten live.field, "
                f"or raise live.listen_seconds if it comes rarely. {_why_none(inbox, heard)} {_LOOK}"
            )
        return [*_fleet_notes(live, inbox), *_pace_notes(live, inbox, seconds), *inbox.doubts.cautions()]


def ambiguity(live: Live, inbox: Inbox, heard: Heard) -> str | None:
    """What the user must say before the messages can be read."""
    senders, kept = inbox.demultiplexer.senders, list(inbox.demultiplexer.kept())

    def unread(cause: Cause) -> set[str]:
        drops = inbox.counts.drops.get(cause)
        dropped = set(drops["devices"] if drops else ()) - senders.keys()
        return dropped.intersection(live.devices) if isinstance(live.devices, tuple) else dropped

    for name, sender in senders.items():
        if key := sender.id_keys.shared_by:
            return (
                f"Several devices share the topic of {quoted(name)}. {split_by(key)}. "
                "If they are one device, set live.id_field=[]."
            )
    if not live.field:
        quantities = {quantity(sender, field) for sender, _, field in kept} - {""}
        undecided = unread(Cause.SEVERAL_FIELDS)
        # Among bare numbers, which no field could name, a few status messages are only dropped.
        if len(quantities) > 1 or (undecided and (quantities or len(undecided) >= len(senders))):
            return f"It is not clear which field to read. Heard: {_counts(heard.fields)}. {CHOOSE_FIELD}."
    for name in live.quantities:
        units = defaultdict(set)
        for _, device, field in inbox.demultiplexer.kept(name):
            if field.unit:
                units[field.unit].add(device)
        if len(units) > 1:
            return f"{quoted(name)} comes in several units. Heard: {_counts(units)}. {choose_unit(name)}."
    if len({field.unit for _, _, field in kept} - {""}) > 1 or unread(Cause.SEVERAL_UNITS):
        fix = choose_unit("FIELD" if live.quantities else "")
        return f"Readings come in several units. Heard: {_counts(heard.units)}. {fix}."
    return None


def _why_none(inbox: Inbox, heard: Heard) -> str:
    if not inbox.counts.messages:
        return (
            "No message came at all. Check the topic and that this user may read it, "
            "or raise live.listen_seconds if the devices speak rarely."
        )
    fields = f" Heard: {_counts(heard.fields)}." if heard.fields else ""
    if not inbox.counts.drops:
        return fields.lstrip()
    return f"Messages dropped: {dropped_text(inbox.counts)}. {' '.join(drop_causes(inbox.counts))}{fields}"


def _fleet_notes(live: Live, inbox: Inbox) -> list[str]:
    devices, kept = sorted(inbox.queues, key=names.natural), list(inbox.demultiplexer.kept())
    notes = [f"{counted(len(devices), 'device')} on '{live.topic}': {quoted_list(devices, 4)}."]
    for wanted in live.wanted:
        fields = [field for _, _, field in inbox.demultiplexer.kept(wanted.name)]
        if paths := sorted({field.path for field in fields} - {""}):
            unit = next((f", in {quoted(field.unit)}" for field in fields if field.unit), "")
            share = f", on {counted(len(fields), 'device')}" * bool(wanted.name)
            notes.append(f"Readings from {quoted_list(paths, 4)}{unit}{share}.")
    if isinstance(live.devices, int) and len(devices) < live.devices:
        notes.append(f"{live.devices:,} were expected. To wait longer, raise live.listen_seconds.")
    for name, sender in inbox.demultiplexer.senders.items():
        if keys := sender.id_keys.suspects():
            notes.append(f"Several devices may share the topic of {quoted(name)}. {split_by(keys[0])}.")
            break
    mentioned = {
        names.measured(device): device
        for _, device, field in kept
        if not field.path or is_generic(field.path)
    }
    if len(examples := [device for words, device in mentioned.items() if words]) > 1:
        notes.append(
            f"Topics such as {quoted_list(examples, 3)} seem to carry different quantities. "
            "If so, narrow --topic to one."
        )
    return notes


def _pace_notes(live: Live, inbox: Inbox, seconds: float) -> list[str]:
    most = max(queue.backlog for queues in inbox.queues.values() for queue in queues.values())
    if most <= 2 + 1.5 * seconds / live.tick_seconds:
        return []
    return [
        "Some devices send faster than ticks come, and a tick takes one reading from each. "
        f"To keep up, set live.tick_seconds to {max(seconds / most, 0.001):.2g} or less."
    ]


def _counts(senders: Mapping[str, Collection[str]]) -> str:
    ordered = sorted(senders, key=lambda key: -len(senders[key]))
    return listed(
        (
            f"{quoted(key) if key else 'a bare number'} ({counted(len(senders[key]), 'device')})"
            for key in ordered
        ),
        20,
    )
