"""From the topics that were heard to a subscription: which belong together, and what differs among them."""

import re
from collections import Counter, defaultdict
from contextlib import suppress

from colme_dist.live.listen.survey import Survey
from colme_dist.live.messages.drops import DropError
from colme_dist.live.messages.payloads import merged, records_in
from colme_dist.readers import names

HOUSEKEEPING = re.compile(
    r"\b(?:batt\w*|link ?quality|lqi|rssi|snr|signal|uptime|heap|freq\d*|noise|voltage|brightness|color"
    r"|channel|f ?cnt|f ?port|dr|version|protocol|transition|timeout|calibration)\b"
)
_ADDRESS = 8  # characters, in an id that no two devices would share


def largest_family(topics: list[str], bare: bool) -> list[str]:
    """Topics of one shape. That of a bare number also says what it measures."""
    endings = Counter(topic.rpartition("/")[2] for topic in topics)
    families = defaultdict(list)
    for topic in topics:
        ending = topic.rpartition("/")[2]
        says = (ending if endings[ending] > 1 else "", names.measured(topic)) if bare else ()
        families[topic.count("/"), *says].append(topic)
    return max(
        families.values(),
        key=lambda family: (not HOUSEKEEPING.search(names.words(family[0]) * bare), len(family)),
        default=[],
    )


def pattern_for(topics: list[str], asked: str) -> str:
    """With a + for each level that differs, or that the user left open."""
    columns = list(zip(*(topic.split("/") for topic in topics), strict=True))
    left_open = {place for place, level in enumerate(asked.split("/")) if level == "+"}
    levels = [
        "+" if len(set(column)) > 1 or place in left_open else column[0]
        for place, column in enumerate(columns)
    ]
    if "+" not in levels:
        levels[min(1, len(levels) - 1)] = "+"
    return "/".join(levels)


def gateway_level(survey: Survey, topics: list[str]) -> int | None:
    """The one in which topics differ that name the same device, as its messages do too."""

    def plain(text: object) -> str:
        return re.sub(r"[\W_]", "", str(text)).lower()

    by_id = defaultdict(list)
    for topic in topics:
        with suppress(DropError):
            fields = merged(records_in(survey.last[topic]))
            ids = {
                plain(its[0]) for field, its in fields.items() if names.is_one_of(field.name, names.DEVICE)
            }
            for level in ids.intersection(map(plain, topic.split("/"))):
                by_id[level].append(topic.split("/"))
    if not (heard_twice := [each for name, each in by_id.items() if len(each) > 1 and len(name) >= _ADDRESS]):
        return None
    levels = {
        k
        for each in heard_twice
        for k, column in enumerate(zip(*each, strict=True), 1)
        if len(set(column)) > 1
    }
    is_last = levels == {len(heard_twice[0][0])}  # which would rather name a quantity
    return levels.pop() if len(levels) == 1 and len(by_id) > 1 and not is_last else None
