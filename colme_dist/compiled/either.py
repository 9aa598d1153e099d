"""A choice without a branch."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def either(context: Any, _condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise`. Both are worked out first, so a loop can run in vector lanes."""
    kind = context.unify_types(types.unliteral(chosen), types.unliteral(otherwise))
    return kind(types.boolean, kind, kind), lambda _context, builder, _, operands: builder.select(*operands)
