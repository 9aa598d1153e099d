"""Working space for kernels, which cannot allocate."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


@intrinsic(prefer_literal=True)
def scratch(_context: Any, length: Any) -> Any:
    """A constant number of floats on the stack, not cleared.

    The compiler knows that they overlap no other array. So a loop that writes only to them can run in
    vector lanes, even if it reads from all over memory.
    """
    kind = types.Array(types.float64, 1, "C")

    def emit(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        count, size = (context.get_constant(types.intp, each) for each in (length.literal_value, 8))
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=length.literal_value)
        return populate_array(array, data, [count], [size], size, meminfo=None)._getvalue()

    return kind(length), emit
