"""What a sweep varies: from `--vary` or a sweep file to each point's overrides."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from colme_dist.errors import InputError
from colme_dist.scenario.custom import BUILT_IN, Custom
from colme_dist.scenario.load import Source, load_scenario, parse_value
from colme_dist.scenario.parameters import attributes_of, code_digest
from colme_dist.scenario.problems import known_keys
from colme_dist.studies.naming import as_text, point_name
from colme_dist.studies.sweep import users_methods
from colme_dist.studies.sweep.sweep_file import SweepFile, read_sweep_file
from colme_dist.studies.sweep.users_methods import is_parameter, is_users

MOST_POINTS = 10_000
_PIECES = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.S)  # a quoted text, or one character


@dataclass(frozen=True)
class Grid:
    scenario: Source
    fixed: dict[str, Any]
    varied: dict[str, list[Any]]
    custom: Custom = BUILT_IN  # for every point

    def points(self) -> Iterator[dict[str, Any]]:
        """Each combination of the varied values. The last key changes fastest."""
        for values in product(*self.varied.values()):
            yield dict(zip(self.varied, values, strict=True))

    def overrides(self, point: dict[str, Any]) -> dict[str, Any]:
        """Whole tables come first, or they would wipe out the keys set in them."""
        keys = users_methods.taken_out(self.fixed | point, self.custom)[0]
        return dict(sorted(keys.items(), key=lambda item: item[0].count(".")))

    def instances(self, point: dict[str, Any]) -> dict[str, Any]:
        """The user's own, by part, before any parameter is set."""
        return users_methods.taken_out(self.fixed | point, self.custom)[1]

    def shown(self, value: Any) -> Any:
        """A varied value, with a name in place of any instance."""
        if isinstance(value, Mapping):
            return {key: self.shown(each) for key, each in value.items()}
        return self._names[id(value)] if is_users(value) else value

    def name(self, point: dict[str, Any]) -> str:
        """Without the parameters that it has no use for."""
        used = {
            f"{part}.{key}" for part, each in self.instances(point).items() for key in attributes_of(each)
        }
        kept = {key: self.shown(each) for key, each in point.items() if key in used or not is_parameter(key)}
        return point_name(kept or point)

    @cached_property
    def _names(self) -> dict[int, str]:
        values = [each for values in self.varied.values() for each in values]
        values += [each for table in values if isinstance(table, Mapping) for each in table.values()]
        return users_methods.short_names(list(filter(is_users, values)))


def make_grid(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any],
    custom: Custom = BUILT_IN,
) -> Grid:
    """What is given here wins over a sweep file."""
    if both := vary.keys() & overrides.keys():
        raise InputError(f"{min(both)} is both set and varied. Drop its --set or its --vary.")
    base = read_sweep_file(scenario) or SweepFile(scenario, {}, {})
    varied = {key: values for key, values in base.varied.items() if key not in overrides} | dict(vary)
    grid = Grid(
        base.scenario,
        base.fixed | dict(overrides),
        {key: _listed(key, varied[key]) for key in varied},
        custom,
    )
    if not grid.varied:
        if grid.scenario is not None:
            # A sweep file that is missing or broken says more.
            load_scenario(grid.scenario, grid.overrides({}))
        raise InputError("A sweep needs something to vary, like --vary network.loss=0,0.1,0.2.")
    if (count := math.prod(map(len, grid.varied.values()))) > MOST_POINTS:
        raise InputError(
            f"This grid has {count:,} points, and {MOST_POINTS:,} is the most. Vary fewer values."
        )
    _check_keys(grid)
    return grid


def parse_axes(texts: Iterable[str]) -> dict[str, list[Any]]:
    """From `KEY=A,B,C`. A comma within brackets, braces or quotes is part of its value."""
    axes: dict[str, list[Any]] = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"'{text}' is not KEY=A,B,C. Write it like network.loss=0,0.1,0.2.")
        if key in axes:
            raise InputError(f"{key} is varied twice. List all its values in one --vary.")
        items, nesting = [""], 0
        for piece in _PIECES.findall(values):
            nesting += (piece in ("[", "{")) - (piece in ("]", "}"))
            if piece == "," and not nesting:
                items.append("")
            else:
                items[-1] += piece
        if nesting:
            raise InputError(
                f"The brackets in '{text}' do not match. Close them, and quote the whole for your shell."
            )
        if not all(item.strip() for item in items):
            raise InputError(f"'{text}' has an empty value. Write it like network.loss=0,0.1,0.2.")
        axes[key] = [parse_value(item) for item in items]
    return axes


def _listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"To vary {key}, give a list of its values, like [{as_text(values)}, ...].")
    plain = [
        each.item() if isinstance(each, np.generic) else each for each in islice(values, MOST_POINTS + 1)
    ]
    if len(plain) > MOST_POINTS:
        raise InputError(f"{key} has too many values: {MOST_POINTS:,} is the most. Vary fewer.")
    if not plain:
        raise InputError(f"{key} has no values to take. List some, or do not vary it.")
    return list({_identity(value): value for value in plain}.values())


def _identity(value: Any) -> str:
    if isinstance(value, Mapping):
        return as_text({key: _identity(each) for key, each in value.items()})
    is_instance = is_users(value) and not isinstance(value, type)
    return f"{type(value).__name__} {code_digest(value)}" if is_instance else as_text(value)


def _check_keys(grid: Grid) -> None:
    """A wrong value spoils its own points, but a misspelt key is a mistake in the sweep."""
    known = set(known_keys())
    listed = {
        (part, id(each)): each for point in grid.points() for part, each in grid.instances(point).items()
    }
    customs = [
        Custom(**{part: each}).parts for (part, _), each in listed.items()
    ]  # which refuses a faulty one
    for key in filter(is_parameter, grid.fixed | grid.varied):
        part = key.partition(".")[0]
        users_methods.check_parameter(key, [each[part] for each in customs if part in each])
    for key, values in grid.varied.items():
        for value in () if is_parameter(key) else values:
            if any(re.sub(r"\.\d+", "", each) not in known for each in _keys_within(key, value)):
                try:
                    load_scenario(grid.scenario, grid.overrides({key: value}))
                except InputError as error:
                    raise InputError(f"Cannot vary {key}. {error}") from None


def _keys_within(key: str, value: Any) -> Iterator[str]:
    yield key
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _keys_within(f"{key}.{name}", inner)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _keys_within(key, item)
