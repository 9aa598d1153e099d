"""A hint to the processor that numba has no function for."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from colme_dist.arrays import CACHE_LINE


@intrinsic
def prefetch(_context: Any, table: Any, row: Any) -> Any:
    """Start loading `table[row]` into the cache, so that a later read need not wait for memory.

    The table may be a tuple of tables.
    """

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        _fetch_row(
            context, builder, table, arguments[0], context.cast(builder, arguments[1], row, numba.intp)
        )

    return numba.void(table, row), emit


def _fetch_row(context: Any, builder: Any, kind: Any, table: Any, index: Any) -> None:
    if isinstance(kind, numba.types.BaseTuple):
        for each in zip(kind, cgutils.unpack_tuple(builder, table), strict=True):
            _fetch_row(context, builder, *each, index)
        return
    array = context.make_array(kind)(context, builder, table)
    row_bytes = builder.extract_value(array.strides, 0)
    address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [builder.mul(index, row_bytes)])
    int32 = ir.IntType(32)
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
    hint = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for_reading, keep_close, as_data = int32(0), int32(3), int32(1)
    line, last = index.type(CACHE_LINE), builder.sub(row_bytes, index.type(1))

    def fetch(byte: Any) -> None:
        builder.call(hint, [builder.gep(address, [byte]), for_reading, keep_close, as_data])

    fetch(index.type(0))
    if kind.ndim == 1:
        return
    fetch(builder.lshr(last, index.type(1)))  # a row need not start on a line, and so may touch three
    fetch(last)
    is_wide = builder.icmp_signed(">", row_bytes, index.type(2 * CACHE_LINE))
    with builder.if_then(is_wide), cgutils.for_range_slice(builder, line, last, line) as (byte, _):
        fetch(byte)
