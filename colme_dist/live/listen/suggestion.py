"""The `colme run` command that fits what `colme listen` heard. Each candidate is tried."""

import json
import math
from collections import ChainMap, Counter
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

from colme_dist.errors import InputError
from colme_dist.live.listen.patterns import HOUSEKEEPING, gateway_level, largest_family, pattern_for
from colme_dist.live.listen.survey import Survey, Values, quantity_of
from colme_dist.live.listen.trial import Trial
from colme_dist.live.messages.field_choice import is_generic
from colme_dist.live.messages.topics import Topics, topic_regex
from colme_dist.live.run.discovery import LISTEN_SECONDS
from colme_dist.live.run.message_text import drop_causes
from colme_dist.readers import names
from colme_dist.scenario.live import Live, is_device_id
from colme_dist.scenario.load import parse_value
from colme_dist.wording import counted, flag, number, quoted, quoted_list

_MOST_FIELDS, _MOST_ID_FIELDS = 5, 3
_HEADROOM = 0.8  # of the time between the fastest device's readings


class Suggestion(NamedTuple):
    settings: dict[str, Any]  # keys of [live]
    arrivals: dict[str, list[float]]  # the seconds at which each device's readings came
    trial: Trial
    left_out: Counter[str]  # the readings of its quantity that it does not take, by topic

    @property
    def gives(self) -> str:
        return f"{counted(len(self.arrivals), 'device')}, {counted(self.trial.taken.total(), 'reading')}"

    def lines(self, seconds: float) -> Iterator[str]:
        field = self.settings.get("field")
        fields = field if isinstance(field, tuple) else filter(None, [field])
        what = " or ".join(map(quoted, fields)) or "a number"
        devices = sorted(self.arrivals, key=names.natural)
        yield f"{counted(len(devices), 'device')} gave {what}: {quoted_list(devices)}."
        if lost := self.left_out.total():
            yield (
                f"The command leaves out {lost:,} of the {lost + self.trial.taken.total():,} readings that "
                f"were heard, on {quoted_list(self.left_out, 3)}."
            )
            yield from (f"  Dropped: {line}" for line in drop_causes(self.trial.counts))
        else:
            yield f"The command takes all {counted(self.trial.taken.total(), 'reading')} that came."
        yield from self.trial.doubts.cautions()
        if max(map(len, self.arrivals.values())) < 2:
            yield "None spoke twice, so the tick length is a guess. Listen for more --seconds to know it."
        else:
            fastest = min(_period(times, seconds) for times in self.arrivals.values())
            yield f"The fastest sends a reading every {number(fastest, 2)} s, so a tick is a little shorter."

    def command(self, live: Live, assignments: list[str]) -> str:
        """`assignments` are the user's own, from --set."""
        own = {text.partition("=")[0].strip() for text in assignments}
        keys = {f"live.{key}": value for key, value in self.settings.items() if key != "topic"}
        found = [f"{key}={_spelt(value)}" for key, value in keys.items() if key not in own]
        flags = [flag("mqtt", live.broker), flag("topic", self.settings["topic"])]
        return " ".join(["colme run", *flags, *(flag("set", text) for text in assignments + found)])


def suggestions(survey: Survey, live: Live) -> list[Suggestion]:
    """For `live.field`, or else for the likeliest fields, with the best fleet first."""
    if isinstance(live.field, tuple):
        topics = {name: _topics_with(survey, name) for name in live.field}
        if unheard := [quoted(name) for name in topics if not topics[name]]:
            raise InputError(
                f"No message held {' or '.join(unheard)}. Check live.field, or listen for more --seconds."
            )
        found = [_for_field(survey, live, live.field, Values(dict(ChainMap(*topics.values()))))]
    else:
        ranked = sorted(survey.fields, key=lambda name: _rank(name, len(survey.fields[name].by_topic)))
        fields = filter(str.isprintable, [live.field] if live.field else ranked[:_MOST_FIELDS])
        found = [_for_field(survey, live, name, its) for name in fields if (its := _values(survey, name))]
    return sorted(
        filter(None, found),
        key=lambda each: _rank(str(each.settings.get("field", "")), len(each.arrivals), each.trial.is_dull),
    )


def _values(survey: Survey, name: str) -> Values | None:
    return survey.fields.get(name) or survey.fields.get(name.rpartition(".")[2])


def _topics_with(survey: Survey, name: str) -> dict[str, float]:
    """Those that have this field, or are named after it."""
    own = {topic: 0.0 for topic in survey.last if name in topic.split("/")}
    return own | (_values(survey, name) or Values()).by_topic


def _rank(name: str, devices: int, is_dull: bool = False) -> tuple[int, ...]:
    """Less is better."""
    words, is_known = names.words(name), bool(names.measured(name)) or is_generic(name)
    is_aside = bool(HOUSEKEEPING.search(words)) or (is_dull and not is_known)
    return is_aside, -devices, "temp" not in words, not is_known


def _for_field(survey: Survey, live: Live, name: str | tuple[str, ...], values: Values) -> Suggestion | None:
    """With the topics of one shape, or with all that have the field if that takes more."""
    every = [topic for topic in values.by_topic if topic.isprintable()]
    if not (family := largest_family(every, bare=_says_nothing(name))):
        return None
    settings: dict[str, Any] = {"field": name} if name else {}
    if len(values.units) > 1:
        physical = [unit for unit, _ in values.units.most_common() if unit not in ("lat", "lon", "%EL")]
        settings["unit"] = live.unit or (physical or list(values.units))[0]
    options = [{"topic": pattern_for(family, live.pattern)} | settings]
    if gateway := live.gateway or gateway_level(survey, family):
        options[0]["gateway"] = gateway
    elif not _says_nothing(name) and len(family) < len(every):
        levels = zip(*(topic.split("/")[:-1] for topic in every), strict=False)
        shared = [its[0] for its in takewhile(lambda its: len(set(its)) == 1, levels)]
        options.append({"topic": "/".join([*shared, "#"])} | settings)
    if not name:  # bare numbers of other quantities may lie on topics that no pattern can leave out
        matches = topic_regex(options[0]["topic"]).fullmatch
        senders = Topics(live.model_copy(update=options[0]))
        numeric = {topic for each in survey.fields.values() for topic in each.by_topic}
        if sum(1 for topic in numeric if matches(topic)) > len(family):
            ids = {senders.sender(topic) or "" for topic in family}
            options[0]["devices"] = sorted(filter(is_device_id, ids), key=names.natural)
    found = filter(None, (_tried(survey, live, each, _heard(survey, name, family[0])) for each in options))
    return max(found, key=lambda each: (each.trial.starts, each.trial.taken.total()), default=None)


def _says_nothing(name: str | tuple[str, ...]) -> bool:
    """Of the quantity, which is then for the topic to say."""
    return isinstance(name, str) and (not name or is_generic(name))


def _heard(survey: Survey, name: str | tuple[str, ...], like: str) -> Counter[str]:
    """How many readings of the quantity each topic had. A bare number's is in its topic."""
    bare = survey.counts[""]
    if _says_nothing(name):
        own = survey.counts[quantity_of(str(name))]
        return Counter({t: n for t, n in own.items() if names.measured(t) == names.measured(like)})
    fields = name if isinstance(name, tuple) else (name,)
    own = Counter({topic: count for topic, count in bare.items() if set(fields) & set(topic.split("/"))})
    return sum((survey.counts[each] for each in set(map(quantity_of, fields))), own)


def _tried(survey: Survey, live: Live, settings: dict[str, Any], heard: Counter[str]) -> Suggestion | None:
    trial = Trial(survey, live.model_copy(update=settings))
    while (key := trial.splitting_key) and len(settings.get("id_field", ())) < _MOST_ID_FIELDS:
        settings["id_field"] = [*settings.get("id_field", live.id_field or ()), key]
        trial = Trial(survey, live.model_copy(update=settings))
    if not (arrivals := trial.arrivals):
        return None
    if len(settings.get("id_field", ())) == 1:
        (settings["id_field"],) = settings["id_field"]
    period = min(_period(times, survey.seconds) for times in arrivals.values())
    settings["tick_seconds"] = _rounded_down(max(_HEADROOM * period, 0.001))
    if 1.5 * period > LISTEN_SECONDS:
        settings["listen_seconds"] = math.ceil(1.5 * period)
    return Suggestion(settings, arrivals, trial, heard - trial.taken)


def _period(times: list[float], seconds: float) -> float:
    """The mean time between a device's readings. One short burst says only how many came in `seconds`."""
    if len(set(times)) > 1 and (times[-1] - times[0] > min(1, seconds / 3) or len(set(times)) >= 8):
        return (times[-1] - times[0]) / (len(times) - times.count(times[0]))
    return seconds / max(len(times), 1)


def _rounded_down(seconds: float) -> float:
    step = 10 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{math.floor(seconds / step + 1e-9) * step:.2g}")


def _spelt(value: Any) -> str:
    """As --set reads it back. A name like `true` or `1.5` needs quotes to stay a name."""
    return (
        value
        if isinstance(value, str) and parse_value(value) == value
        else json.dumps(value, ensure_ascii=False)
    )
