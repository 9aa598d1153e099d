"""A hint to the processor that numba has no function for."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from colme_dist.arrays import CACHE_LINE


@intrinsic
def prefetch(_context: Any, table: Any, row: Any) -> Any:
    """Start loading `table[row]` into the cache, so that a later read need not wait for memory."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(table)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, numba.intp)
        row_bytes = builder.extract_value(array.strides, 0)
        offset = builder.mul(index, row_bytes)
        address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        int32 = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, as_data = int32(0), int32(3), int32(1)
        line, last = index.type(CACHE_LINE), builder.sub(row_bytes, index.type(1))

        def fetch(byte: Any) -> None:
            builder.call(hint, [builder.gep(address, [byte]), for_reading, keep_close, as_data])

        fetch(index.type(0))
        fetch(last)  # a row need not start on a line
        is_wide = builder.icmp_signed(">", row_bytes, index.type(2 * CACHE_LINE))
        with builder.if_then(is_wide), cgutils.for_range_slice(builder, line, last, line) as (byte, _):
            fetch(byte)

    return numba.void(table, row), emit
