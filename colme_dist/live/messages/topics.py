"""From a topic to the id of its sender, and from a device's id to the topic of its estimates."""

import re

from colme_dist.errors import InputError
from colme_dist.scenario.live import Live

_WILDCARDS = {"+": "([^/]*)", "#": "(.*)"}


def topic_regex(pattern: str) -> re.Pattern[str]:
    """It has a group for each wildcard. As in MQTT, `a/#` matches `a` too."""
    levels = "/".join(_WILDCARDS.get(level) or re.escape(level) for level in pattern.split("/"))
    return re.compile(levels.replace("/(.*)", "(?:/(.*))?"), re.DOTALL)


def joined(*parts: str) -> str:
    """An id made of parts that a topic or a message gave."""
    return "/".join(filter(None, parts)).strip("/")


def escaped(device: str) -> str:
    """An id as levels of a topic, which can hold no wildcard. No two ids come to the same."""
    return re.sub("[+#]|%(?=2[35B])", lambda found: f"%{ord(found[0]):X}", device)


class Topics:
    def __init__(self, live: Live) -> None:
        levels, self._gateway = live.pattern.split("/"), live.gateway
        self._readings = topic_regex(live.pattern)
        self._skipped = levels[: live.gateway - 1].count("+") if live.gateway else None  # among the wildcards
        self._before, _, self._after = live.estimates.partition("+")
        any_id = "/".join(
            _WILDCARDS[level]
            for place, level in enumerate(levels, 1)
            if level in _WILDCARDS and place != live.gateway
        )
        self._estimates = re.compile(re.escape(self._before) + any_id + re.escape(self._after))
        self._own: set[str] = set()  # an id from a message may have more levels than the wildcards
        if self.is_estimate(re.sub("[+#]", "\0", live.pattern)):
            raise InputError(
                f"Estimates on '{live.estimates}' could not be told from readings on '{live.topic}'. "
                "Set live.estimates to a topic that the devices do not publish to."
            )

    def sender(self, topic: str) -> str | None:
        """What the topic has in place of the wildcards, if it matches."""
        match = self._readings.fullmatch(topic)
        return (
            joined(*(part for k, part in enumerate(match.groups("")) if k != self._skipped))
            if match
            else None
        )

    def gateway(self, topic: str) -> str:
        return topic.split("/")[self._gateway - 1] if self._gateway else ""

    def estimate_of(self, device: str) -> str:
        self._own.add(topic := self._before + escaped(device) + self._after)
        return topic

    def is_estimate(self, topic: str) -> bool:
        return topic in self._own or self._estimates.fullmatch(topic) is not None
