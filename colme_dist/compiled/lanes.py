"""A *batch* is a few records on the stack, with each number beside the same number of the other records.

The compiler knows that a batch overlaps no array. So a formula can go over it in vector lanes, however
long it is and however many tables the records came from.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from colme_dist.compiled.vectors import Packed, VectorType

LANES = 16  # records in a batch


class _Batch(types.Type):
    def __init__(self, record: Any) -> None:
        self.record, self.dtype, self.paths = _unpacked(record), types.float64, list(_paths(record))
        super().__init__(f"Batch({self.record})")

    def new(self, builder: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=LANES * len(self.paths))

    def read(self, context: Any, builder: Any, start: Any, lane: Any) -> Any:
        record = context.get_constant_undef(self.record)
        for path, place in self._places(builder, start, lane):
            record = builder.insert_value(record, builder.load(place), path)
        return record

    def write(self, builder: Any, start: Any, lane: Any, record: Any) -> None:
        for (*outer, k), place in self._places(builder, start, lane):
            field = builder.extract_value(record, outer) if outer else record
            is_packed = isinstance(field.type, ir.VectorType)
            builder.store(
                builder.extract_element(field, lane.type(k))
                if is_packed
                else builder.extract_value(field, k),
                place,
            )

    def _places(self, builder: Any, start: Any, lane: Any) -> Iterator[tuple[list[int], Any]]:
        first = builder.gep(start, [lane], inbounds=True)
        for k, path in enumerate(self.paths):
            yield path, builder.gep(first, [lane.type(k * LANES)], inbounds=True)


register_model(_Batch)(models.PointerModel)


def _unpacked(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types(
            [_unpacked(each) for each in kind], getattr(kind, "instance_class", None)
        )
    return VectorType(kind.length) if isinstance(kind, Packed) else kind


def _paths(kind: Any) -> Iterator[list[int]]:
    """To each number of a record."""
    if isinstance(kind, VectorType):
        yield from ([k] for k in range(kind.length))
    elif isinstance(kind, types.BaseTuple):
        yield from ([k, *rest] for k, field in enumerate(kind) for rest in _paths(field))
    else:
        yield []


@intrinsic
def stow(_context: Any, _lane: Any, record: Any) -> Any:
    """Put a record into the batch that belongs to this call in the source, and return that batch."""
    batch = _Batch(record)

    def emit(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        batch.write(builder, start := batch.new(builder), *given)
        return start

    return batch(types.intp, record), emit


@intrinsic
def fetch(_context: Any, batch: Any, _lane: Any) -> Any:
    return batch.record(batch, types.intp), lambda context, builder, _, given: batch.read(
        context, builder, *given
    )


@intrinsic
def across(context: Any, formula: Any, shared: Any, batch: Any) -> Any:
    """The batch of `formula(shared, record)`. Both sides of each branch are worked out."""
    signature = context.resolve_function_type(formula, (shared, batch.record), {})
    results = _Batch(signature.return_type)

    def emit(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        start, call = results.new(builder), context.get_function(formula, signature)
        with cgutils.for_range(builder, context.get_constant(types.intp, LANES)) as loop:
            record = batch.read(context, builder, given[2], loop.index)
            results.write(builder, start, loop.index, call(builder, (given[1], record)))
            last = builder.block
        last.terminator.set_metadata("llvm.loop", _in_lanes(builder.module))
        return start

    return results(formula, shared, batch), emit


def _in_lanes(module: Any) -> Any:
    """The compiler would take a formula's branches to be cheaper than they are."""
    order = module.add_metadata(["llvm.loop.vectorize.enable", cgutils.true_bit])
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = loop, order
    return loop
