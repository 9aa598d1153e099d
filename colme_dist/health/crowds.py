"""Agents on one scale, such as their means: who is near whom, who stands apart, and where crowds part."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from colme_dist.arrays import Flags, Floats

PEERS = 20
FAR = 4.5  # robust standard deviations. Those of twenty peers are uncertain, and a fleet is many tests
_ROUNDS, _FEWEST_PEERS, _WIDE = 4, 5, 0.25
_FAR_BY_FACTORS = 4.0
_CLIPPED = 0.8  # of a Gaussian's standard deviation, once its furthest fifth is pulled in


def nearest(ranked: Floats, values: Floats, count: int) -> np.ndarray:
    """For each value, where the `count` nearest of the `ranked` ones start."""
    return np.searchsorted(ranked[: len(ranked) - count] / 2 + ranked[count:] / 2, values)


def middle_of(ranked: Floats) -> Floats:
    return (ranked[..., (ranked.shape[-1] - 1) // 2] + ranked[..., ranked.shape[-1] // 2]) / 2


def middle_and_spread(ranked: Floats) -> tuple[Floats, Floats]:
    """The median of each ranked row, and its standard deviation with the furthest fifth pulled in."""
    middle, last = middle_of(ranked), ranked.shape[-1] - 1
    squares = np.sort((ranked - middle[..., None]) ** 2)
    clipped = np.minimum(squares, squares[..., last - (last + 2) // 5, None])
    return middle, np.sqrt(clipped.mean(axis=-1)) / _CLIPPED


def peers_in(fleet: int) -> tuple[int, float]:
    """How many an agent is compared with, and how many of their standard deviations is far."""
    count = min(PEERS, 2 * fleet // 3)
    return count, FAR * (PEERS / count) ** (1 / 3)


def stand_apart(values: Floats, errors: Floats, among: Flags) -> Flags:
    """Those far from the nearest of the others, with one at most for company. Three alike are a class."""
    apart, everyone = np.zeros_like(among), np.sort(values[among])
    first = nearest(everyone, values, 3)
    to_company = np.maximum(values - everyone[first], everyone[first + 2] - values)
    for _ in range(_ROUNDS):  # as one that is far off widens the spread for one that is further
        ranked = np.sort(values[among & ~apart])
        count, far = peers_in(len(ranked))
        if count < _FEWEST_PEERS:
            break
        window = nearest(ranked, values, count)
        middle, spread = (each[window] for each in middle_and_spread(sliding_window_view(ranked, count)))
        # Positive values that differ so much differ by factors, and have a long tail.
        by_factors = (ranked[0] >= 0) & (values > middle) & (spread > _WIDE * middle) & (middle > 0)
        in_logarithms = np.log(values / middle) / np.sqrt(np.log1p((spread / middle) ** 2))
        is_far = ~by_factors | (in_logarithms > _FAR_BY_FACTORS)
        more = among & ~apart & is_far & (abs(values - middle) > far * np.maximum(spread, errors))
        if not (more := more & (to_company > far * np.maximum(spread / 2, errors))).any():
            break
        apart |= more
    return apart


def crowds(values: Floats, error: float) -> np.ndarray:
    """A number for each value, which rises at each gap that is wider than those on both sides are spread."""
    ranked, reach = np.sort(values), max(5, len(values) // 200)
    gaps, padded = np.diff(ranked), np.pad(ranked, reach, "edge")
    spans = padded[reach:] - padded[:-reach]
    is_wide = gaps > 2 * np.maximum(np.maximum(spans[: len(gaps)], spans[reach + 1 :]), error)
    is_wide[:2] = is_wide[-2:] = False
    return np.searchsorted(ranked[1:][is_wide], values, side="right")
