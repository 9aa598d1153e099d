"""Vectors in kernels: the core's, and *packed* ones, which are loaded from tables and stored in them.

Numba vectorizes long loops, but not a few numbers at a time. A packed vector lies across the processor's
lanes. The core's is so many separate numbers, which leaves the lanes to several agents at once.
Lengths must be constants of the kernel. Each element is rounded just as it would be on its own.
One operand may be a number.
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
        super().__init__(f"{type(self).__name__}({length})")


class Packed(VectorType):
    """A formula that is given one as a row works on packed parts of it."""


def floats(length: int) -> Any:
    return ir.VectorType(ir.DoubleType(), length)


@register_model(VectorType)
@register_model(Packed)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        holder = ir.VectorType if isinstance(vector, Packed) else ir.ArrayType
        super().__init__(manager, vector, holder(ir.DoubleType(), vector.length))


@typeof_impl.register(Vector)
def _type_of(vector: Vector, _context: Any) -> VectorType:
    return VectorType(len(vector.numbers))


@lower_constant(VectorType)
def _constant(context: Any, _builder: Any, kind: VectorType, vector: Vector) -> Any:
    return context.get_value_type(kind)(list(vector.numbers))


def picked(builder: Any, vector: Any, places: list[int]) -> Any:
    """The elements at these places. The place just past the end holds 0."""
    mask = ir.VectorType(ir.IntType(32), len(places))(places)
    return builder.shuffle_vector(vector, vector.type(None), mask)


def _start_of(context: Any, builder: Any, kind: Any, array: Any, length: int) -> Any:
    assert kind.ndim == 1 and kind.layout == "C"
    return builder.bitcast(
        context.make_array(kind)(context, builder, array).data, floats(length).as_pointer()
    )


@intrinsic(prefer_literal=True)
def zeros(_context: Any, length: Any) -> Any:
    return Packed(length.literal_value)(length), lambda *_: floats(length.literal_value)(None)


@intrinsic(prefer_literal=True)
def load(_context: Any, array: Any, count: Any, padding: Any) -> Any:
    """`padding` zeros, then `array[:count]`."""
    n, before = count.literal_value, padding.literal_value

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        if n == 0:
            return floats(before)(None)
        numbers = builder.load(_start_of(context, builder, array, arguments[0], n), align=8)
        return picked(builder, numbers, [n] * before + list(range(n)))

    return Packed(before + n)(array, count, padding), emit


@intrinsic(prefer_literal=True)
def _part(_context: Any, numbers: Any, first: Any, count: Any) -> Any:
    places = range(first.literal_value, first.literal_value + count.literal_value)

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        if isinstance(numbers, Packed):
            return picked(builder, arguments[0], list(places))
        if isinstance(numbers, VectorType):
            return cgutils.pack_array(builder, [builder.extract_value(arguments[0], k) for k in places])
        read = context.get_function(operator.getitem, types.float64(numbers, types.uintp))
        indices = [context.get_constant(types.uintp, k) for k in places]
        return cgutils.pack_array(builder, [read(builder, (arguments[0], k)) for k in indices])

    return (Packed if isinstance(numbers, Packed) else VectorType)(len(places))(numbers, first, count), emit


@overload(part, prefer_literal=True, jit_options=INLINE, strict=False)
def _part_of(numbers: Any, first: Any, count: Any) -> Any:
    start, length = first.literal_value, count.literal_value
    return lambda numbers, first, count: _part(numbers, start, length)


@intrinsic
def _joined(_context: Any, vector: Any, _last: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.pack_array(builder, [*cgutils.unpack_tuple(builder, arguments[0]), arguments[1]])

    return VectorType(vector.length + 1)(vector, types.float64), emit


@intrinsic
def pushed(_context: Any, vector: Any, _first: Any) -> Any:
    """A packed vector with a new first element, and without its last."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        moved = picked(builder, arguments[0], [vector.length, *range(vector.length - 1)])
        return builder.insert_element(moved, arguments[1], ir.IntType(32)(0))

    return vector(vector, types.float64), emit


@intrinsic(prefer_literal=True)
def store(_context: Any, array: Any, vector: Any, count: Any) -> Any:
    """`array[:count] = vector[:count]`."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        if n := count.literal_value:
            numbers = picked(builder, arguments[1], list(range(n)))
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

        return apply if isinstance(left, VectorType) or isinstance(right, VectorType) else None


def _elementwise(emit: Any) -> Any:
    @intrinsic
    def lowered(_context: Any, left: Any, right: Any) -> Any:
        result = left if isinstance(left, VectorType) else right
        kinds = [each if isinstance(each, VectorType) else types.float64 for each in (left, right)]

        def apply(_context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
            if isinstance(result, Packed):
                return emit(builder, *(_repeated(builder, each, result.length) for each in operands))
            pairs = zip(*(_numbers(builder, each, result.length) for each in operands), strict=True)
            return cgutils.pack_array(builder, [emit(builder, *pair) for pair in pairs])

        return result(*kinds), apply

    return lowered


def _numbers(builder: Any, operand: Any, length: int) -> Any:
    return (
        cgutils.unpack_tuple(builder, operand)
        if isinstance(operand.type, ir.ArrayType)
        else [operand] * length
    )


def _repeated(builder: Any, operand: Any, length: int) -> Any:
    if isinstance(operand.type, ir.VectorType):
        return operand
    first = builder.insert_element(floats(length)(None), operand, ir.IntType(32)(0))
    return picked(builder, first, [0] * length)


def _choice(comparison: str) -> Any:
    return lambda builder, u, v: builder.select(builder.fcmp_ordered(comparison, u, v), u, v)


@intrinsic
def _element(_context: Any, vector: Any, index: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, pair: Any) -> Any:
        numbers, place = pair
        if not isinstance(vector, Packed):  # packing is undone once the index is known to be a constant
            numbers = floats(vector.length)(None)
            for k, number in enumerate(cgutils.unpack_tuple(builder, pair[0])):
                numbers = builder.insert_element(numbers, number, ir.IntType(32)(k))
        return builder.extract_element(numbers, place)

    return types.float64(vector, index), emit


_define(operator.add, _elementwise(ir.IRBuilder.fadd))
_define(operator.sub, _elementwise(ir.IRBuilder.fsub))
_define(operator.mul, _elementwise(ir.IRBuilder.fmul))
_define(operator.truediv, _elementwise(ir.IRBuilder.fdiv))
_define(lesser, _elementwise(_choice("<")))
_define(greater, _elementwise(_choice(">")))
_define(joined, _joined)
_define(operator.getitem, _element)
