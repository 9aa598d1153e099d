"""How the hot path is compiled: two decorators."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from colme_dist import core
from colme_dist.compiled import formulas, vectors  # noqa: F401, as they teach numba the core
from colme_dist.compiled.options import INLINE, KERNEL, KernelCache

F = TypeVar("F", bound=Callable[..., Any])

CACHED_KERNELS: list[Any] = []


def inlined(function: F) -> F:
    """A small function that is compiled into the kernels that call it."""
    return cast(F, register_jitable(**INLINE)(function))


def kernel(function: F) -> F:
    """A compiled loop, cached on disk. Values that it closes over become constants."""
    # Numba names its cache after the function and watches only that function's file. A name that also
    # covers the source that it draws on and the constants means that no stale or foreign code is ever loaded.
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    constants = [(cell.__module__, cell.__name__) if callable(cell) else cell for cell in cells]
    sources = _sources_behind([each.__module__ for each in (function, *cells) if callable(each)])
    variant = hashlib.sha256(_core_sources() + sources + repr(constants).encode()).hexdigest()[:12]
    function.__qualname__ = f"{function.__name__}_{variant}"
    compiled = numba.njit(**KERNEL)(function)
    with suppress(RuntimeError):  # nowhere to write a cache
        compiled._cache = KernelCache(function)
        CACHED_KERNELS.append(compiled)
    return cast(F, compiled)


def _sources_behind(modules: list[str]) -> bytes:
    """The source of these modules, and of all in this package that they import but the settings."""
    found: dict[str, str] = {}
    while modules:
        if (name := modules.pop()) not in found and (
            path := getattr(sys.modules.get(name), "__file__", None)
        ):
            found[name] = _source_of(path)
            for parent, first in re.findall(r"^from (colme_dist\S*) import \W*(\w+)", found[name], re.M):
                modules += parent, f"{parent}.{first}"
    return "".join(source for name, source in found.items() if ".scenario." not in name).encode()


@cache
def _core_sources() -> bytes:
    paths = sorted(Path(core.__file__).parent.rglob("*.py"))
    return hashlib.sha256(
        b"".join(path.read_bytes() for path in paths if path.parent.name != "device")
    ).digest()


@cache
def _source_of(path: str) -> str:
    return Path(path).read_text(encoding="utf-8")
