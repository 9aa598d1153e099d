"""What an agent remembers is held in named tuples of floats, vectors and other such tuples.

A formula takes one and returns the next. Each has a *blank*, which says how it starts.
"""

from .arithmetic import NAN, Any
from .vector import Vector

A_LEVEL: Any = None  # in a blank: a number that moves with the zero of the scale, and is unknown at first


def numbers_of(record: Any) -> list:
    if isinstance(record, Vector):
        return list(record.numbers)
    return [x for field in record for x in numbers_of(field)] if isinstance(record, tuple) else [record]


def filled(blank: Any, numbers: Any) -> Any:
    """A record of this shape, from an iterator."""
    if isinstance(blank, Vector):
        return Vector([next(numbers) for _ in blank.numbers])
    return (
        type(blank)(*[filled(each, numbers) for each in blank]) if isinstance(blank, tuple) else next(numbers)
    )


def fresh(blank: Any) -> Any:
    return filled(blank, iter([NAN if x is A_LEVEL else x for x in numbers_of(blank)]))


def shifted(record: Any, blank: Any, by: float) -> Any:
    """As it would be if `by` had been added to every reading."""
    pairs = zip(numbers_of(record), numbers_of(blank))
    return filled(blank, iter([x + by if mark is A_LEVEL else x for x, mark in pairs]))
