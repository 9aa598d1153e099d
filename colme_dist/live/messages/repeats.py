"""One reading that comes twice: sent again with its own time and counter, or heard by two gateways."""

import re
from collections import deque
from functools import lru_cache

from colme_dist.live.messages.payloads import Fields, is_time
from colme_dist.readers import names

_RECENT = 32  # messages
_FRAME_COUNTER = re.compile(r"f ?cnt(?: up)?|(?:frame|msg|message|packet) (?:counter|count|id|no)|cnt")


def stamp_of(fields: Fields) -> str:
    """A message's times and counters, if it has both. A time alone may be too coarse to tell by."""
    times = [values for field, values in fields.items() if is_time(field.name)]
    counters = times and [values for field, values in fields.items() if _is_counter(field.name)]
    return repr([times[0], counters[0]])[:200] if counters else ""


@lru_cache(maxsize=4096)
def _is_counter(name: str) -> bool:
    words = names.words(name)
    return len(words) > 2 and bool(names.COUNTER.fullmatch(words) or _FRAME_COUNTER.fullmatch(words))


class Repeats:
    """Of one device's readings of one quantity."""

    __slots__ = ("_recent",)

    def __init__(self) -> None:
        self._recent: deque[tuple[int, set[str]]] = deque(maxlen=_RECENT)  # with the gateways that brought it

    def has(self, values: list[float], stamp: str, gateway: str) -> bool:
        """Whether these have come before. With no stamp, equal values from one gateway are new ones."""
        mark = hash((stamp, *values))
        for other, gateways in self._recent:
            if other == mark and (stamp or gateway not in gateways):
                gateways.add(gateway)
                return True
        self._recent.append((mark, {gateway}))
        return False
