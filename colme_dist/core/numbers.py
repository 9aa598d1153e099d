"""Small functions of numbers that many formulas share."""

from .arithmetic import Row


def known(x: float) -> bool:
    return x == x


def square(x: float) -> float:
    """`x ** 2` would raise where this is infinite."""
    return x * x


def fmin(a: float, b: float) -> float:
    """The lesser of those that are known. `min` gives the first if either is NaN."""
    return min(a, b) if known(a) else b


def fmax(a: float, b: float) -> float:
    return max(a, b) if known(a) else b


def clipped(x: float, low: float, high: float) -> float:
    """A limit that is not known is none."""
    return min(max(x, low), high)


def ranked(values: Row, rank: int) -> float:
    """`sorted(values)[rank]`, by Hoare's selection, which needs no more memory. It reorders the values."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]


def median(values: Row) -> float:
    """It reorders the values."""
    return (ranked(values, (len(values) - 1) // 2) + ranked(values, len(values) // 2)) / 2
