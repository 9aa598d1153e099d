"""`live.where`: which of a message's readings count, by the marks beside them."""

import json
from collections import defaultdict
from collections.abc import Sequence

from colme_dist.live.messages.field_choice import named
from colme_dist.live.messages.payloads import Field, Fields
from colme_dist.readers import names
from colme_dist.scenario.readings import Condition


def mark_text(value: object) -> str:
    return (value if isinstance(value, str) else json.dumps(value))[:100].strip()


class Filter:
    def __init__(self, conditions: Sequence[str]) -> None:
        self._texts: dict[tuple[str, bool], list[str]] = defaultdict(list)
        for name, text, is_negated in map(Condition.of, conditions):
            self._texts[name, is_negated].append(text.strip())

    def passed(self, fields: Fields, reading: Field) -> list[bool]:
        """For each value of the reading. Of several fields with one name, the nearest to it decides."""
        passed = [True] * len(fields[reading])
        for (name, is_negated), texts in self._texts.items():
            nearest = max(named(fields, name), key=lambda mark: _in_common(mark, reading), default=None)
            marks = map(mark_text, fields[nearest]) if nearest else [""]
            fits = [any(_fits(mark, text) for text in texts) != is_negated for mark in marks]
            fits = fits if len(fits) == len(passed) else [all(fits)] * len(passed)
            passed = [one and other for one, other in zip(passed, fits, strict=True)]
        return passed


def _in_common(mark: Field, reading: Field) -> int:
    holder = mark.path.removesuffix(mark.name)
    return len(holder) if reading.path.startswith(holder) else -1


def _fits(mark: str, text: str) -> bool:
    return mark == text or ("*" in text and names.matches(mark, text))
