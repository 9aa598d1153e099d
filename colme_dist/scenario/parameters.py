"""What tells one user's rule or algorithm from another: its class, its attributes and its code."""

import hashlib
import inspect
import json
import math
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = (
    *(sysconfig.get_path(each) for each in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parents[1]) + os.sep,
)
_NO_PARAMETERS = ("CUT", "compiled", "message_size", "memory_size", "_abc_impl", "__annotate__")
_WRAPPED = ("__wrapped__", "func", "pyfunc")  # where decorators keep a function
_LONGEST = 200  # characters. A longer value is recorded as a digest
_DEEPEST = 8


def parameters_of(instance: object) -> dict[str, Any]:
    """Its attributes and those of its class, as JSON has them."""
    values = {name: plain(value) for name, value in attributes_of(instance).items()}
    texts = {name: json.dumps(value) for name, value in values.items()}
    return {
        name: values[name] if len(text) <= _LONGEST else f"#{_digest(text)}" for name, text in texts.items()
    }


def attributes_of(instance: object) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for each in reversed(type(instance).__mro__):
        for name, value in vars(each).items():
            is_data = inspect.ismemberdescriptor(value) or not hasattr(value, "__get__")
            if is_data and not name.startswith("__") and hasattr(instance, name):
                found[name] = getattr(instance, name)
    found |= getattr(instance, "__dict__", {})
    return {name: value for name, value in found.items() if name not in _NO_PARAMETERS}


def label(name: str, parameters: Mapping[str, Any]) -> str:
    """Much as it would be typed."""
    return f"{name.rpartition('.')[2]}({', '.join(f'{key}={value!r}' for key, value in parameters.items())})"


def labels_in(info: Mapping[str, Any]) -> dict[str, str]:
    """Of the user's algorithm and rule that a run.json names."""
    return {
        part: label(str(name), info.get(f"{part}_parameters", {})).removesuffix("()")
        for part in ("algorithm", "rule")
        if (name := info.get(f"custom_{part}"))
    }


def code_digest(instance: Any) -> str:
    """It changes with the methods, and with any function or constant of the user's that they name."""
    sizes = plain([instance.message_size, instance.memory_size])
    return _digest(repr([sizes, *_code_behind(instance, _package_of(type(instance)), {})]))


def _digest(text: str | bytes) -> str:
    return hashlib.sha256(text if isinstance(text, bytes) else ascii(text).encode()).hexdigest()[:12]


def plain(value: Any, depth: int = 0) -> Any:
    inner = partial(plain, depth=depth + 1)
    if isinstance(value, np.ndarray | np.generic):
        is_large = value.size > _LONGEST and not value.dtype.hasobject
        value = f"#{_digest(str(value.shape).encode() + value.tobytes())}" if is_large else value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int | str | None):
        return value
    if depth > _DEEPEST:
        return type(value).__name__
    if isinstance(value, Mapping):
        return {str(key): inner(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(inner, value))
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=repr)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if name := getattr(value, "__name__", None):
        if "<" not in getattr(value, "__qualname__", ""):
            return str(name)
        return f"{name}#{_digest(repr([*_code_behind(value, _package_of(value), {})]))}"  # a lambda, or local
    if _is_users(type(value)) and hasattr(value, "__dict__"):
        return label(type(value).__name__, inner(vars(value)))
    # An address differs from one process to the next.
    return type(value).__name__ if " at 0x" in repr(value) else repr(value)


def _package_of(thing: Any) -> str:
    return str(thing.__name__ if inspect.ismodule(thing) else thing.__module__).partition(".")[0]


def _is_users(thing: Any, home: str = "") -> bool:
    """`home` is a package of the user's that may be installed like any library."""
    path = getattr(sys.modules.get(package := _package_of(thing)), "__file__", None)
    return package == home or (
        not path.startswith(LIBRARIES) if path else package not in sys.stdlib_module_names
    )


def _code_behind(thing: Any, home: str, seen: dict[int, Any]) -> Iterator[Any]:
    """Bytecode rather than source, which a notebook lacks, and which may be newer than what is running."""
    thing = getattr(thing, "py_func", None) or getattr(thing, "__func__", thing)
    inside: list[Any] = []
    if isinstance(thing, int | float | str | None):
        yield thing
        return
    if id(thing) in seen:
        return
    seen[id(thing)] = thing
    if isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names
        inside = list(thing.co_consts)
    elif isinstance(thing, list | tuple):
        inside = list(thing)
    elif isinstance(thing, property):
        inside = [thing.fget]
    elif inspect.isfunction(thing) and _is_users(thing, home):
        names = sorted(_names_in(thing.__code__))
        inside = [thing.__code__, thing.__defaults__, thing.__kwdefaults__]
        with suppress(ValueError):  # a variable that is not yet set
            inside += [cell.cell_contents for cell in thing.__closure__ or ()]
        named = [thing.__globals__[name] for name in names if name in thing.__globals__]
        modules = [each for each in named if isinstance(each, ModuleType) and _is_users(each, home)]
        inside += named + [vars(each)[name] for each in modules for name in names if name in vars(each)]
    elif isinstance(thing, type):
        members = [each for base in thing.__mro__ if _is_users(base, home) for each in vars(base).items()]
        inside = [
            value
            for name, value in members
            if name not in _NO_PARAMETERS and (hasattr(value, "__get__") or not name.startswith("__"))
        ]
    elif wrapped := [each for name in _WRAPPED if inspect.isfunction(each := getattr(thing, name, None))]:
        inside = [*wrapped, *[plain(thing)] * isinstance(thing, partial)]
    elif isinstance(thing, Mapping):
        inside = list(thing.items())
    elif not isinstance(thing, ModuleType) and _is_users(type(thing), home):
        inside = [type(thing), attributes_of(thing)]
    elif not inspect.isdatadescriptor(thing):
        yield thing.__name__ if inspect.isfunction(thing) else plain(thing)
    for each in inside:
        yield from _code_behind(each, home, seen)


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(each) for each in code.co_consts if inspect.iscode(each)))
