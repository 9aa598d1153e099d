"""Users' rules and algorithms in a sweep: as values of `method.rule`, and with keys such as `rule.width`."""

import copy
import inspect
from collections.abc import Mapping
from typing import Any

from colme_dist.errors import InputError, did_you_mean
from colme_dist.scenario.custom import PARTS, Custom
from colme_dist.scenario.parameters import attributes_of, label, parameters_of, plain


def is_users(value: Any) -> bool:
    """A class counts too, so that it is refused with the right hint."""
    return isinstance(value, (*PARTS.values(), type))


def is_parameter(key: str) -> bool:
    part, dot, _ = key.partition(".")
    return bool(dot) and part in PARTS


def taken_out(keys: Mapping[str, Any], for_all: Custom) -> tuple[dict[str, Any], dict[str, Any]]:
    """A point's scenario keys, and its instances by part."""
    rest, found = {key: value for key, value in keys.items() if not is_parameter(key)}, for_all.parts
    if isinstance(rest.get("method"), Mapping):
        rest["method"] = dict(rest["method"])
    for part in PARTS:
        for table, key in (rest.get("method"), part), (rest, f"method.{part}"):
            if not isinstance(table, dict) or key not in table:
                continue
            if part in for_all.parts:
                raise InputError(
                    f"`{part}=` is for every point, so method.{part} cannot be set or varied too. To compare "
                    f"yours with others, drop `{part}=`, and list it among the values of method.{part}."
                )
            found.pop(part, None)
            if is_users(table[key]):
                found[part] = table.pop(key)
    return rest, found


def with_parameters(instances: dict[str, Any], keys: Mapping[str, Any]) -> Custom:
    """Each point has copies of its own."""
    parts = Custom(**instances).parts
    return Custom(**{part: _changed(each, _parameters_in(keys, part)) for part, each in parts.items()})


def check_parameter(key: str, instances: list[Any]) -> None:
    part, _, name = key.partition(".")
    if not instances:
        raise InputError(
            f"{key} would be a parameter of your own {part}, and no point has one. From Python, pass "
            f"`{part}=`, or list it among the values of method.{part}."
        )
    names = list(dict.fromkeys(name for each in instances for name in attributes_of(each)))
    if name not in names:
        hint = did_you_mean(name, names) or f" Its attributes are: {', '.join(names) or 'none'}."
        raise InputError(f"Cannot vary {key}: your {part} has no attribute '{name}'.{hint}")
    values = {(type(each), repr(parameters_of(each).get(name))) for each in instances}
    if len(values) > len(dict(values)):
        raise InputError(f"{key} would undo the '{name}' of the instances that you list. Give it in one way.")


def short_names(instances: list[Any]) -> dict[int, str]:
    """By id(): the class, with the parameters that tell it from others of that name, or else a number."""
    names: dict[int, str] = {}
    described = [(id(each), type(each).__name__, parameters_of(each)) for each in instances]
    for place, name, ours in described:
        theirs = [each for _, other, each in described if other == name]
        telling = {
            key: value for key, value in ours.items() if any(each.get(key) != value for each in theirs)
        }
        name = label(name, telling).removesuffix("()")
        names.setdefault(place, f"{name} #{len(names) + 1}" if name in names.values() else name)
    return names


def _parameters_in(keys: Mapping[str, Any], part: str) -> dict[str, Any]:
    return {key.partition(".")[2]: value for key, value in keys.items() if key.startswith(f"{part}.")}


def _arguments_of(kind: type) -> dict[str, inspect.Parameter]:
    """Of its constructor, and of those that it passes `**keywords` on to."""
    found: dict[str, inspect.Parameter] = {}
    for base in kind.__mro__[:-1]:
        own = inspect.signature(base).parameters.values()
        found |= {each.name: each for each in own if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
        if all(each.kind != each.VAR_KEYWORD for each in own):
            break
    return found


def _changed(instance: Any, wanted: dict[str, Any]) -> Any:
    """Its constructor runs again if it takes any of them, since other attributes may follow from those."""
    changed, name = copy.copy(instance), type(instance).__name__
    wanted = {key: value for key, value in wanted.items() if key in attributes_of(instance)}
    taken = _arguments_of(type(instance))
    try:
        if wanted.keys() & taken.keys():
            arguments = {key: wanted[key] if key in wanted else getattr(instance, key) for key in taken}
            changed.__init__(**arguments)
            if altered := [
                key for key, each in arguments.items() if plain(getattr(changed, key)) != plain(each)
            ]:
                raise ValueError(f"its constructor alters '{altered[0]}'")
        for key in wanted.keys() - taken.keys():
            setattr(changed, key, wanted[key])
    except Exception as error:
        raise InputError(
            f"Cannot make a {name} with other parameters: {error}. Keep each of its constructor's arguments "
            "in an attribute of the same name, or list instances in `vary`."
        ) from None
    return changed
