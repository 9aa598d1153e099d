"""Medians for kernels, which cannot allocate and so cannot sort."""

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined


@inlined
def ranked(values: Floats, rank: int) -> float:
    """`sorted(values)[rank]`, by Hoare's selection. It reorders the values."""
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


@inlined
def median(values: Floats) -> float:
    """It reorders the values."""
    return (ranked(values, (len(values) - 1) // 2) + ranked(values, len(values) // 2)) / 2
