"""The core's records for many agents. A *table* is a record whose fields are arrays."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from colme_dist.arrays import Floats
from colme_dist.compiled import kernel
from colme_dist.compiled.vectors import VectorType
from colme_dist.core.records import fresh
from colme_dist.core.vector import Vector


def table_of(blank: Any, agents: int) -> Any:
    if isinstance(blank, Vector):  # in a structured array, whose type tells kernels the length
        field = np.empty(agents, [("cells", float, (len(blank.numbers),))])
        cells_of(field)[:] = fresh(blank).numbers
        return field
    if isinstance(blank, tuple):
        return getattr(blank, "_make", tuple)(table_of(each, agents) for each in blank)
    return np.full(agents, fresh(blank))


def cells_of(vectors: np.ndarray) -> Floats:
    """A view of a table's vectors, as rows."""
    return vectors["cells"]


def _kind_in(table: Any) -> Any:
    if isinstance(table, types.Array):
        return VectorType(table.dtype.size // 8) if isinstance(table.dtype, types.Record) else table.dtype
    if isinstance(table, types.BaseTuple):
        return types.BaseTuple.from_types(
            [_kind_in(each) for each in table], getattr(table, "instance_class", None)
        )
    return table


def _place(context: Any, builder: Any, kind: Any, array: Any, a: Any) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    place = builder.gep(start, [a], inbounds=True)
    return builder.bitcast(place, context.get_value_type(_kind_in(kind)).as_pointer())


@intrinsic
def row(_context: Any, table: Any, _a: Any) -> Any:
    """An agent's record. A field that is no array is the same for all. Loads that go unused cost nothing."""

    def read(context: Any, builder: Any, kind: Any, value: Any, a: Any) -> Any:
        if isinstance(kind, types.Array):
            return builder.load(_place(context, builder, kind, value, a), align=8)
        if not isinstance(kind, types.BaseTuple):
            return value
        fields = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(
            builder, _kind_in(kind), [read(context, builder, *each, a) for each in fields]
        )

    return _kind_in(table)(table, types.intp), lambda context, builder, _, given: read(
        context, builder, table, *given
    )


@intrinsic
def put(_context: Any, table: Any, _a: Any, _record: Any) -> Any:
    """Write an agent's record."""

    def write(context: Any, builder: Any, kind: Any, value: Any, a: Any, record: Any) -> None:
        if isinstance(kind, types.Array):
            builder.store(record, _place(context, builder, kind, value, a), align=8)
            return
        for k, field in enumerate(kind):
            write(
                context, builder, field, builder.extract_value(value, k), a, builder.extract_value(record, k)
            )

    signature = types.void(table, types.intp, _kind_in(table))
    return signature, lambda context, builder, _, given: write(context, builder, table, *given)


def for_each(formula: Callable[..., Any], blank: Any, agents: int, *tables: Any) -> Any:
    """A new table of what the formula gives for each agent. For what is not needed at every tick."""
    results = table_of(blank, agents)
    _mapped(formula)(results, agents, tables)
    return results


@cache
def _mapped(formula: Callable[..., Any]) -> Callable[..., None]:
    @kernel
    def mapped(results: Any, agents: int, tables: Any) -> None:
        for a in range(agents):
            put(results, a, formula(*row(tables, a)))

    return mapped
