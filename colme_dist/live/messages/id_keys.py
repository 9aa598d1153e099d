"""Noticing that several devices share a topic, from a key in their messages that looks like an id."""

import re
from collections.abc import Collection
from functools import lru_cache

from colme_dist.live.messages.payloads import Field, Fields
from colme_dist.readers import names

_MOST_VALUES = 64  # a key with more, none of which came back, numbers the messages
_MOST_KEYS = 8
_MAY_BE_ID = re.compile(r"id|sid|name|channel|address|addr|eui|uuid")


class IdKeys:
    """The values that one sender's id-like keys have had."""

    __slots__ = ("_values", "shared_by")

    def __init__(self) -> None:
        self._values: dict[str, list[str | int]] = {}
        self.shared_by: str | None = None  # the key that proved to name several devices

    def observe(self, fields: Fields, readings: Collection[Field]) -> None:
        for field, values in fields.items():
            if not (_may_be_id(field) and field not in readings and self.shared_by is None):
                continue
            if field.path not in self._values and len(self._values) < _MOST_KEYS:
                self._values[field.path] = []
            for value in values:
                if type(value) in (str, int) and field.path in self._values:
                    self._note(field, value[:100] if isinstance(value, str) else value)

    def suspects(self) -> list[str]:
        """The keys that have had several values, and may yet prove to be ids."""
        return [path for path, its in self._values.items() if 1 < len(its) < _MOST_VALUES]

    def counts_up(self, path: str) -> bool:
        """As the numbers of messages do."""
        numbers = [value for value in self._values[path] if isinstance(value, int)]
        return bool(numbers) and numbers == sorted(numbers) and numbers[-1] - numbers[0] < 5 * len(numbers)

    def _note(self, field: Field, value: str | int) -> None:
        seen = self._values[field.path]
        if len(seen) == _MOST_VALUES or (seen and seen[-1] == value):
            return
        # A plain `id` may number the messages, so it names a device only once a value comes back.
        if value in seen or (
            seen and isinstance(value, str) and not _MAY_BE_ID.fullmatch(field.name.lower())
        ):
            self.shared_by = field.path
        seen.append(value)


@lru_cache(maxsize=4096)
def _may_be_id(field: Field) -> bool:
    words = names.words(field.name)
    if _MAY_BE_ID.fullmatch(words):
        return field.path == field.name or words == "id"  # a nested channel is likely the radio's
    return field.path.startswith("tags.") or (words != "unit" and names.DEVICE.fullmatch(words) is not None)
