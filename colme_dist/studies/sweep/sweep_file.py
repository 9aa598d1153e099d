"""A sweep file: a scenario, with the keys to set and those to vary. See docs/studies.md."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from colme_dist.errors import InputError, did_you_mean
from colme_dist.scenario.load import PATH_KEYS, PRESETS, Source, parse_toml
from colme_dist.scenario.problems import unknown_format
from colme_dist.scenario.text import decode

_FORMAT = 1
_KEYS = ("format", "scenario", "set", "vary")
_LARGEST_FILE = 2**20


class SweepFile(NamedTuple):
    scenario: Source
    fixed: dict[str, Any]
    varied: dict[str, Any]


def read_sweep_file(source: Source) -> SweepFile | None:
    """None for anything else, so that a broken file is explained as a scenario would be."""
    if not isinstance(source, str | os.PathLike) or source in PRESETS:
        return None
    path, keys = Path(source), {}
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_size <= _LARGEST_FILE:
            keys = parse_toml(decode(path.read_bytes()))
    if not keys.keys() & {"scenario", "set", "vary"}:
        return None
    if keys.get("format", _FORMAT) != _FORMAT:
        raise InputError(unknown_format(str(path), keys["format"], _FORMAT))
    if unknown := [key for key in keys if key not in _KEYS]:
        raise InputError(
            f"Unknown key '{unknown[0]}' in {path}.{did_you_mean(unknown[0], _KEYS)} "
            f"A sweep file has {', '.join(_KEYS)}; a scenario's own keys go under [set]."
        )
    scenario, tables = keys.get("scenario"), [keys.get("set", {}), keys.get("vary", {})]
    if not isinstance(scenario, str | None) or not all(isinstance(table, dict) for table in tables):
        raise InputError(
            f"In {path}, scenario must name a preset or a file, and [set] and [vary] are tables."
        )
    if scenario is not None and scenario not in PRESETS:
        scenario = path.parent / scenario
    fixed, varied = (dict(_dotted(table, path.parent)) for table in tables)
    return SweepFile(scenario, fixed, {key: values for key, values in varied.items() if values != {}})


def _dotted(table: dict[str, Any], folder: Path, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and value:  # `method = {}` is a value: it asks for the defaults
            yield from _dotted(value, folder, f"{prefix}{name}.")
        else:
            yield prefix + name, _anchored(prefix + name, value, folder)


def _anchored(key: str, value: Any, folder: Path) -> Any:
    """Paths in a file are relative to that file."""
    if isinstance(value, dict):
        return {name: _anchored(f"{key}.{name}", inner, folder) for name, inner in value.items()}
    if isinstance(value, list):
        return [_anchored(key, item, folder) for item in value]
    is_path = isinstance(value, str) and key in PATH_KEYS
    return str(folder / os.path.expanduser(value)) if is_path else value  # noqa: PTH111
