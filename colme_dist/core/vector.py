"""A few floats, with `+ - * /` element by element. One operand may be a number.

The emulator keeps these in the processor's vector registers, so their lengths must be constants.
"""

from .arithmetic import Any, Row, div


class Vector:
    def __init__(self, numbers: Any) -> None:
        self.numbers = tuple(numbers)

    def __getitem__(self, k: Any) -> Any:
        return self.numbers[k]

    def __add__(self, other: Any) -> "Vector":
        return Vector([a + b for a, b in _pairs(self, other)])

    def __sub__(self, other: Any) -> "Vector":
        return Vector([a - b for a, b in _pairs(self, other)])

    def __mul__(self, other: Any) -> "Vector":
        return Vector([a * b for a, b in _pairs(self, other)])

    def __truediv__(self, other: Any) -> "Vector":
        return Vector([div(a, b) for a, b in _pairs(self, other)])

    def __radd__(self, number: float) -> "Vector":
        return self + number

    def __rsub__(self, number: float) -> "Vector":
        return Vector([number - a for a in self.numbers])

    def __rmul__(self, number: float) -> "Vector":
        return self * number

    def __rtruediv__(self, number: float) -> "Vector":
        return Vector([div(number, a) for a in self.numbers])


def _pairs(vector: Vector, other: Any) -> Any:
    return zip(vector.numbers, other.numbers if isinstance(other, Vector) else [other] * len(vector.numbers))


def lesser(vector: Vector, other: Any) -> Vector:
    """`other` where either is NaN."""
    return Vector([a if a < b else b for a, b in _pairs(vector, other)])


def greater(vector: Vector, other: Any) -> Vector:
    """`other` where either is NaN."""
    return Vector([a if a > b else b for a, b in _pairs(vector, other)])


def part(numbers: Row, first: int, count: int) -> Vector:
    """Of a row or of a vector."""
    return Vector(numbers[first : first + count])


def joined(vector: Vector, last: float) -> Vector:
    return Vector(vector.numbers + (last,))
