"""Validation errors, put in the words of a scenario file."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import ValidationError

from colme_dist.errors import did_you_mean
from colme_dist.scenario.scenario import Scenario
from colme_dist.scenario.section import Section

_PLAIN_TYPES = {
    "tuple_type": "a list, like [a, b]",
    "model_type": "a table of keys",
    "too_short": "a list that is not empty",
    "string_too_short": "text that is not empty",
    "path_type": "a path",
}
_OTHER_NAMES = {"normal": "gaussian", "t": "student-t"}


def explain(error: ValidationError) -> str:
    """One line for each key that is wrong."""
    by_key: dict[str, list[Any]] = defaultdict(list)
    for problem in error.errors():
        if problem["type"] != "default_factory_not_called":  # which only follows from another problem
            by_key[_dotted(problem)].append(problem)
    # A list whose only item is wrong is also reported as too short.
    causes = [key for key in by_key if not any(other.startswith(f"{key}.") for other in by_key)]
    return "\n".join(_describe(key, by_key[key]) for key in causes)


def known_keys(section: type[Section] = Scenario, prefix: str = "") -> Iterator[str]:
    """Every dotted key, without the numbers of list items."""
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                yield from known_keys(kind, f"{prefix}{name}.")


def _dotted(problem: Any) -> str:
    parts = [str(part + 1) if isinstance(part, int) else part for part in problem["loc"]]
    if problem["type"] != "extra_forbidden":
        # For a key that takes several types, pydantic appends the type that it tried.
        while parts and _unnumbered(".".join(parts)) not in known_keys():
            parts.pop()
    return ".".join(parts)


def _unnumbered(key: str) -> str:
    return re.sub(r"\.\d+", "", key)


def _describe(key: str, problems: list[Any]) -> str:
    first = problems[0]
    if first["type"] == "extra_forbidden":
        return _unknown(key)
    if first["type"] == "missing":
        return f"{key} is missing. Add it to the scenario."
    if first["type"] == "value_error":
        return f"In {key or 'the scenario'}: {first['ctx']['error']}"
    if key == "format":
        return unknown_format("This scenario", first["input"], 1)
    wanted = " or ".join(
        _PLAIN_TYPES.get(each["type"]) or re.sub(r"^\w+ should (be )?|, (unable|got) .*", "", each["msg"])
        for each in problems
    )
    wanted = re.sub(r"\d{13,}", lambda digits: f"{float(digits[0]):g}", wanted)
    meant = str(first["input"]).lower()
    hint = did_you_mean(_OTHER_NAMES.get(meant, meant), re.findall(r"'([^']+)'", wanted))
    return f"{key} cannot be {first['input']!r}: it must be {wanted}.{hint}"


def _unknown(key: str) -> str:
    table, _, name = _unnumbered(key).rpartition(".")
    known = list(known_keys())
    siblings = [each.rpartition(".")[2] for each in known if each.rpartition(".")[0] == table]
    elsewhere = [f" Did you mean '{each}'?" for each in known if each.rpartition(".")[2] == name.lower()]
    hint = elsewhere[0] if elsewhere else did_you_mean(name.lower(), siblings)
    return f"Unknown key '{key}'.{hint} The keys there are {', '.join(siblings)}."


def unknown_format(what: str, given: object, known: int) -> str:
    fix = "Upgrade colme-dist." if isinstance(given, int) and given > known else f"Write format = {known}."
    return f"{what} has format {given!r}, and this version reads {known}. {fix}"
