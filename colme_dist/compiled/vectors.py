"""The core's vectors, which kernels keep in registers, and some more that only kernels do with them.

Numba vectorizes long loops, but not a few numbers at a time. Lengths must be constants of the kernel.
Each element is rounded just as it would be on its own. One operand may be a number.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import intrinsic, models, overload, register_model, typeof_impl

from colme_dist.compiled.options import INLINE
from colme_dist.core.vector import Vector, greater, joined, lesser, part


class VectorType(types.Type):
    def __init__(self, length: int) -> None:
        self.length = length
        super().__init__(f"Vector({length})")


def _floats(length: int) -> Any:
    return ir.VectorType(ir.DoubleType(), length)


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, _floats(vector.length))


@typeof_impl.register(Vector)
def _type_of(vector: Vector, _context: Any) -> VectorType:
    return VectorType(len(vector.numbers))


@lower_constant(VectorType)
def _constant(_context: Any, _builder: Any, kind: VectorType, vector: Vector) -> Any:
    return _floats(kind.length)(list(vector.numbers))


def _picked(builder: Any, vector: Any, places: list[int]) -> Any:
    """The elements at these places. The place just past the end holds 0."""
    mask = ir.VectorType(ir.IntType(32), len(places))(places)
    return builder.shuffle_vector(vector, vector.type(None), mask)


def _start_of(context: Any, builder: Any, kind: Any, array: Any, length: int) -> Any:
    assert kind.ndim == 1 and kind.layout == "C"
    return builder.bitcast(
        context.make_array(kind)(context, builder, array).data, _floats(length).as_pointer()
    )


@intrinsic(prefer_literal=True)
def zeros(_context: Any, length: Any) -> Any:
    return VectorType(length.literal_value)(length), lambda *_: _floats(length.literal_value)(None)


@intrinsic(prefer_literal=True)
def load(_context: Any, array: Any, count: Any, padding: Any) -> Any:
    """`padding` zeros, then `array[:count]`."""
    n, before = count.literal_value, padding.literal_value

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        if n == 0:
            return _floats(before)(None)
        numbers = builder.load(_start_of(context, builder, array, arguments[0], n), align=8)
        return _picked(builder, numbers, [n] * before + list(range(n)))

    return VectorType(before + n)(array, count, padding), emit


@intrinsic(prefer_literal=True)
def _part(_context: Any, vector: Any, first: Any, count: Any) -> Any:
    places = [first.literal_value + i for i in range(count.literal_value)]
    return VectorType(len(places))(vector, first, count), lambda _context, builder, _, arguments: _picked(
        builder, arguments[0], places
    )


@overload(part, prefer_literal=True, jit_options=INLINE, strict=False)
def _part_of(numbers: Any, first: Any, count: Any) -> Any:
    start, length = first.literal_value, count.literal_value
    if isinstance(numbers, VectorType):
        return lambda numbers, first, count: _part(numbers, start, length)
    return lambda numbers, first, count: load(numbers[start:], length, 0)


@intrinsic
def _joined(_context: Any, vector: Any, _last: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        longer = _picked(builder, arguments[0], list(range(vector.length + 1)))
        return builder.insert_element(longer, arguments[1], ir.IntType(32)(vector.length))

    return VectorType(vector.length + 1)(vector, types.float64), emit


@intrinsic(prefer_literal=True)
def store(_context: Any, array: Any, vector: Any, count: Any) -> Any:
    """`array[:count] = vector[:count]`."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        if n := count.literal_value:
            numbers = _picked(builder, arguments[1], list(range(n)))
            builder.store(numbers, _start_of(context, builder, array, arguments[0], n), align=8)

    return types.void(array, vector, count), emit


@intrinsic
def stream(_context: Any, array: Any, vector: Any) -> Any:
    """Store whole cache lines straight to memory, without first reading them or pushing others out."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        start = _start_of(context, builder, array, arguments[0], vector.length)
        hint = builder.module.add_metadata([ir.IntType(32)(1)])
        builder.store(arguments[1], start, align=8).set_metadata("nontemporal", hint)

    return types.void(array, vector), emit


@intrinsic(prefer_literal=True)
def copy(_context: Any, source: Any, target: Any, count: Any) -> Any:
    """`target[:count] = source[:count]`, for arrays that do not overlap."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        ends = [
            context.make_array(kind)(context, builder, each).data
            for kind, each in zip((source, target), arguments, strict=False)
        ]
        cgutils.raw_memcpy(
            builder, ends[1], ends[0], context.get_constant(types.intp, count.literal_value), 8
        )

    return types.void(source, target, count), emit


def _define(operation: Any, lowered: Any) -> None:
    @overload(operation, jit_options=INLINE)
    def on_vectors(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return lowered(left, right)

        return apply if VectorType in (type(left), type(right)) else None


def _elementwise(emit: Any) -> Any:
    @intrinsic
    def lowered(_context: Any, left: Any, right: Any) -> Any:
        result = left if isinstance(left, VectorType) else right
        kinds = [each if isinstance(each, VectorType) else types.float64 for each in (left, right)]
        return result(*kinds), lambda _context, builder, _signature, operands: emit(
            builder, *(_repeated(builder, each, result.length) for each in operands)
        )

    return lowered


def _repeated(builder: Any, operand: Any, length: int) -> Any:
    if isinstance(operand.type, ir.VectorType):
        return operand
    first = builder.insert_element(_floats(length)(None), operand, ir.IntType(32)(0))
    return _picked(builder, first, [0] * length)


def _choice(comparison: str) -> Any:
    return lambda builder, u, v: builder.select(builder.fcmp_ordered(comparison, u, v), u, v)


@intrinsic
def _element(_context: Any, vector: Any, index: Any) -> Any:
    return types.float64(vector, index), lambda _context, builder, _, pair: builder.extract_element(*pair)


_define(operator.add, _elementwise(ir.IRBuilder.fadd))
_define(operator.sub, _elementwise(ir.IRBuilder.fsub))
_define(operator.mul, _elementwise(ir.IRBuilder.fmul))
_define(operator.truediv, _elementwise(ir.IRBuilder.fdiv))
_define(lesser, _elementwise(_choice("<")))
_define(greater, _elementwise(_choice(">")))
_define(joined, _joined)
_define(operator.getitem, _element)
