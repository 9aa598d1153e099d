"""Rows from all over a table, copied so that each number lies beside the same number of the other rows.

A loop over them then runs in vector lanes with plain loads. The compiler would gather the numbers one by one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from colme_dist.compiled.vectors import floats, picked

_SIDE = 8  # of the squares that are turned over


@intrinsic(prefer_literal=True)
def abreast(_context: Any, table: Any, row_of: Any, chosen: Any, rows: Any, columns: Any) -> Any:
    """`table[row_of[chosen[:rows]], :columns]`, on the stack. Both counts are constants, `rows` in eights."""
    kind, height, width = types.Array(types.float64, 2, "F"), rows.literal_value, columns.literal_value

    def emit(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        source, by, order = (
            context.make_array(each)(context, builder, value)
            for each, value in zip((table, row_of, chosen), given, strict=False)
        )
        index, stride = context.get_value_type(types.intp), builder.extract_value(source.shape, 1)
        target = cgutils.alloca_once(builder, ir.DoubleType(), size=height * width)
        target.align = 8 * _SIDE

        def entry(array: Any, place: Any) -> Any:
            return builder.zext(builder.load(builder.gep(array.data, [place])), index)

        def cells(start: Any, first: int, count: int) -> Any:
            return builder.bitcast(builder.gep(start, [index(first)]), floats(count).as_pointer())

        with cgutils.for_range_slice(builder, index(0), index(height), index(_SIDE)) as (top, _):
            numbers = [entry(by, entry(order, builder.add(top, index(k)))) for k in range(_SIDE)]
            starts = [builder.gep(source.data, [builder.mul(number, stride)]) for number in numbers]
            for left in range(0, width, _SIDE):
                count = min(_SIDE, width - left)
                parts = [builder.load(cells(start, left, count), align=8) for start in starts]
                square = [picked(builder, part, [min(k, count) for k in range(_SIDE)]) for part in parts]
                for k, column in enumerate(_turned_over(builder, square)[:count]):
                    builder.store(column, cells(builder.gep(target, [top]), (left + k) * height, _SIDE))

        array, shape = context.make_array(kind)(context, builder), [index(height), index(width)]
        return populate_array(array, target, shape, [index(8), index(8 * height)], index(8), None)._getvalue()

    return kind(table, row_of, chosen, rows, columns), emit


def _turned_over(builder: Any, square: list[Any]) -> list[Any]:
    """The corners change places, then those of each corner, and so on."""
    mask = ir.VectorType(ir.IntType(32), _SIDE)
    for step in (4, 2, 1):
        firsts = [k - step + _SIDE if k & step else k for k in range(_SIDE)]
        square = [
            builder.shuffle_vector(
                square[k & ~step], square[k | step], mask([n + (k & step) for n in firsts])
            )
            for k in range(_SIDE)
        ]
    return square
