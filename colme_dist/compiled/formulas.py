"""Teaches numba the core: its arithmetic as single instructions, and its formulas as they are written."""

import importlib
import math
import pkgutil
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from colme_dist import core
from colme_dist.compiled.options import INLINE
from colme_dist.compiled.vectors import pushed, zeros
from colme_dist.core import arithmetic, numbers
from colme_dist.core.vector import greater, lesser

_NO_FORMULAS = ("arithmetic", "vector", "records", "device")
_FEW = 8


@intrinsic
def _select(context: Any, _condition: Any, chosen: Any, otherwise: Any) -> Any:
    kind = context.unify_types(types.unliteral(chosen), types.unliteral(otherwise))
    return kind(types.boolean, kind, kind), lambda _context, builder, _, operands: builder.select(*operands)


def _compile_as(plain: Callable[..., Any], compiled: Callable[..., Any]) -> None:
    overload(plain, jit_options=INLINE, strict=False)(lambda *_: compiled)


_compile_as(arithmetic.div, lambda a, b: a / b)
_compile_as(arithmetic.sqrt, lambda x: math.sqrt(x))
_compile_as(arithmetic.either, lambda condition, chosen, otherwise: _select(condition, chosen, otherwise))
_compile_as(arithmetic.bits_of, lambda x: np.float64(x).view(np.int64))
_compile_as(arithmetic.float_of, lambda bits: np.int64(bits).view(np.float64))


@register_jitable(**INLINE | {"forceinline": False})
def _two_ranked(values: Any, lower: int, upper: int) -> tuple[float, float]:
    """The least few are kept in order with no branch, where those of Hoare's selection go either way."""
    if upper >= _FEW:
        return _by_hoare(values, lower), _by_hoare(values, upper)
    least = zeros(_FEW) + math.inf
    for k in range(len(values)):
        least = lesser(greater(pushed(least, -math.inf), values[k]), least)
    return least[lower], least[upper]


def _median(values: Any) -> float:
    lower, upper = _two_ranked(values, (len(values) - 1) // 2, len(values) // 2)
    return (lower + upper) / 2


_by_hoare = register_jitable(**INLINE)(FunctionType(numbers.ranked.__code__, vars(numbers)))
_compile_as(numbers.ranked, lambda values, rank: _two_ranked(values, rank, rank)[0])
_compile_as(numbers.median, _median)

for name in (each.name for each in pkgutil.walk_packages(core.__path__, f"{core.__name__}.")):
    if name.split(".")[2] not in _NO_FORMULAS:
        for function in vars(importlib.import_module(name)).values():
            if (
                isinstance(function, FunctionType)
                and function.__module__ == name
                and function not in (numbers.ranked, numbers.median)
            ):
                register_jitable(**INLINE)(function)
