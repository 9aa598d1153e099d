"""What an agent remembers is held in named tuples of floats, vectors and other such tuples.

A formula takes one and returns the next. Each has a *blank*, which says how it starts.
"""

from .arithmetic import NAN, Any

A_LEVEL: Any = None  # in a blank: a number that moves with the zero of the scale, and is unknown at first


def _is_number(record: Any) -> bool:
    """All else is a tuple or a vector. Those go by no name here, so that only a tracker need load vectors."""
    return record is A_LEVEL or isinstance(record, (int, float))


def numbers_of(record: Any) -> list:
    return [record] if _is_number(record) else [x for field in record for x in numbers_of(field)]


def filled(blank: Any, numbers: Any) -> Any:
    """A record of this shape, from an iterator."""
    if _is_number(blank):
        return next(numbers)
    fields = [filled(each, numbers) for each in blank]
    return type(blank)(*fields) if isinstance(blank, tuple) else type(blank)(fields)


def fresh(blank: Any) -> Any:
    return filled(blank, iter([NAN if x is A_LEVEL else x for x in numbers_of(blank)]))


def shifted(record: Any, blank: Any, by: float) -> Any:
    """As it would be if `by` had been added to every reading."""
    pairs = zip(numbers_of(record), numbers_of(blank))
    return filled(blank, iter([x + by if mark is A_LEVEL else x for x, mark in pairs]))
