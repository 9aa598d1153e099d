"""What every part of a device does with what it remembers: start it, save it, and move its zero."""

from array import array

from ..arithmetic import WIDE, Any, Row
from ..records import filled, fresh, numbers_of, shifted


def new_row(size: int, value: float = 0.0) -> Row:
    return array("d" if WIDE else "f", [value] * size)


def copy_into(row: Row, numbers: Row) -> None:
    for cell, number in enumerate(numbers):
        row[cell] = number


class Memory:
    blanks: tuple = ()  # pairs of an attribute and its blank. Saved states rely on their order
    rows: tuple = ()  # the attributes that are rows

    def __init__(self) -> None:
        for name, blank in self.blanks:
            setattr(self, name, fresh(blank))

    def numbers(self) -> Any:
        for name, _ in self.blanks:
            yield from numbers_of(getattr(self, name))
        for name in self.rows:
            yield from getattr(self, name)

    def restore(self, numbers: Any) -> None:
        """From an iterator of floats."""
        for name, blank in self.blanks:
            record = filled(blank, numbers)
            setattr(self, name, int(record) if isinstance(blank, int) else record)
        for name in self.rows:
            row = getattr(self, name)
            copy_into(row, [next(numbers) for _ in row])

    def shift(self, by: float) -> None:
        """As if `by` had been added to every reading. A part with rows must shift those too."""
        for name, blank in self.blanks:
            setattr(self, name, shifted(getattr(self, name), blank, by))
