"""Stand-ins for the operators that Numba makes slow, or gives another meaning than Python does."""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload

# An index out of bounds must be an error, and never a number from elsewhere in memory.
JIT_OPTIONS = {"boundscheck": True, "error_model": "numpy", "forceinline": True, "_nrt": True}


def _product(left: Any, right: Any) -> Any:
    return left @ right


@overload(_product, jit_options=JIT_OPTIONS)
def _compiled_product(left: Any, right: Any) -> Callable[[Any, Any], Any]:
    """Numba would copy a column and call BLAS, which takes far longer than adding up a few terms."""

    def inner_product(left: Any, right: Any) -> float:
        if len(left) != len(right):
            raise ValueError("the two sides of @ differ in length")
        total = 0.0
        for i in range(len(left)):
            total += left[i] * right[i]
        return total

    vector = (1, types.float64)
    both = all((getattr(side, "ndim", 0), getattr(side, "dtype", None)) == vector for side in (left, right))
    return inner_product if both else _product


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent


@overload(_power, jit_options=JIT_OPTIONS)
def _compiled_power(base: Any, exponent: Any) -> Callable[[Any, Any], Any]:
    """Numba would say that 2 ** -1 is 0."""

    def whole_power(base: Any, exponent: Any) -> int:
        if exponent < 0:
            raise ValueError("a compiled whole number has no negative power: write 2.0 ** -n, not 2 ** -n")
        return base**exponent

    return whole_power if all(isinstance(side, types.Integer) for side in (base, exponent)) else _power


STAND_INS = {operator.matmul: _product, operator.pow: _power}
