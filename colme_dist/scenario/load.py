"""From a preset's name, a TOML file or a dictionary, with overrides, to a `Scenario`."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from colme_dist.errors import InputError, did_you_mean
from colme_dist.scenario.method import for_tracking
from colme_dist.scenario.problems import explain
from colme_dist.scenario.scenario import Scenario
from colme_dist.scenario.text import decode

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario | None

PRESETS = {path.stem: path for path in sorted((Path(__file__).parent / "presets").glob("*.toml"))}
_LARGEST_FILE = 16 * 2**20
_AS_TYPED = str.maketrans("\xa0“”‘’", " \"\"''")
PATH_KEYS = (
    "data.path",
    "graph.path",
    "graph.positions",
    "live.ca_file",
    "live.cert_file",
    "live.key_file",
    "real.key_file",
    "real.replay",
)


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Paths in a file are relative to that file; all others to the working directory."""
    keys = _keys_of(source)
    overrides = overrides or {}
    if overrides.keys() & {"data.path", "live.broker"}:
        keys.pop("fleet", None)  # a preset's method on the user's readings
    if "data.path" in overrides:
        keys.pop("live", None)
    if overrides.get("method.track") is True and isinstance(method := keys.get("method"), dict):
        keys["method"] = for_tracking(method)  # tracking on a preset's fleet
    is_live = "live" in keys or "live.broker" in overrides
    for key, value in overrides.items():
        if is_live and key in ("data.kind", "data.where"):  # their flags serve both
            key = key.replace("data", "live")
        _assign(keys, key, copy.deepcopy(value))
    _anchor_paths(keys, Path.cwd())
    try:
        return Scenario.model_validate(keys)
    except ValidationError as error:
        raise InputError(explain(error)) from None


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`, where the value is TOML or a bare word."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"'{text}' is not KEY=VALUE. Write it like method.depth=3.")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value, a bare word, or a list of bare words such as `[mean,sd]`."""
    text = text.strip()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]") and "{" not in text:
            return [parse_value(item) for item in text[1:-1].split(",")]
        return text


def _keys_of(source: Source) -> dict[str, Any]:
    if source is None:
        return {}
    if isinstance(source, Scenario):
        return source.model_dump(mode="json", exclude_unset=True)
    if isinstance(source, Mapping):
        return copy.deepcopy(dict(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError("A scenario is a preset's name, a file or a dictionary. Pass readings as `data=`.")
    path = PRESETS.get(source, Path(source)) if isinstance(source, str) else Path(source)
    if not path.is_file():
        raise InputError(
            f"'{source}' is neither a preset nor a file.{did_you_mean(str(source), PRESETS)} "
            f"The presets are {', '.join(PRESETS)}."
        )
    keys = _read_toml(path)
    if "vary" in keys:
        raise InputError(f"{path} is a sweep file. Pass it to `colme sweep`, or use the scenario it names.")
    _anchor_paths(keys, path.parent)
    return keys


def _read_toml(path: Path) -> dict[str, Any]:
    not_data = "If it holds readings, pass it with --data."
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large to be a scenario. {not_data}")
        return parse_toml(decode(path.read_bytes(), str(path)))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    except tomllib.TOMLDecodeError as error:
        fix = "Mend that line." if path.suffix.lower() == ".toml" else not_data
        if re.search("Unescaped|hex value", str(error)):
            fix = "Put a Windows path in single quotes, as in 'C:\\data\\log.csv'."
        raise InputError(f"{path} is not valid TOML: {error}. {fix}") from None


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # perhaps pasted from a web page or a word processor
        return tomllib.loads(re.sub(r"(?m)^```\w*$", "", text).translate(_AS_TYPED))


def _assign(keys: dict[str, Any], dotted: str, value: Any) -> None:
    """Set a dotted key. A number picks an item of a list, from 1: `fleet.classes.2.sd`."""
    *parents, last = dotted.split(".")
    table: Any = keys
    for part in parents:
        slot = _slot(table, part, dotted)
        if isinstance(table, dict) and table.get(slot) is None:
            table[slot] = {}
        table = table[slot]
    table[_slot(table, last, dotted)] = value


def _slot(table: Any, part: str, dotted: str) -> Any:
    if isinstance(table, dict):
        return part
    if not isinstance(table, list):
        raise InputError(f"Cannot set {dotted}: what comes before '{part}' is a value. Drop '.{part}'.")
    if not (part.isdecimal() and 1 <= int(part) <= len(table)):
        raise InputError(f"Cannot set {dotted}: in place of '{part}', give a number from 1 to {len(table)}.")
    return int(part) - 1


def _anchor_paths(keys: dict[str, Any], folder: Path) -> None:
    def anchored(path: Any) -> Any:
        if isinstance(path, list | tuple):
            return [anchored(each) for each in path]
        if isinstance(path, str | os.PathLike):
            return os.path.normpath(folder.absolute() / os.path.expanduser(path))  # noqa: PTH111
        return path

    for name, key in (dotted.split(".") for dotted in PATH_KEYS):
        if isinstance(table := keys.get(name), dict) and key in table:
            table[key] = anchored(table[key])


def scenario_name(source: Source, scenario: Scenario) -> str:
    """What to call a run: after its data file, or else its preset or scenario file."""
    path = scenario.data.path[0] if scenario.data and scenario.data.path else source
    name = isinstance(path, str | os.PathLike) and Path(path).name.partition(".")[0]
    return name or ("live" if scenario.live else "run")
