"""The hash behind every random draw: SplitMix64 (Steele, Lea and Flood, 2014)."""

import numpy as np

from colme_dist.compiled import inlined

Key = np.uint64


@inlined
def branch(key: Key, index: int) -> Key:
    """An independent key for each index."""
    bits = key + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: Key, index: int) -> float:
    """A draw strictly between 0 and 1: (k + ½) / 2⁵², for the top 52 bits k."""
    # As the digits of a float from 1 to 2, they need no conversion, which most vector units lack.
    bits = branch(key, index) >> np.uint64(12) | np.uint64(0x3FF << 52)
    return float(np.uint64(bits).view(np.float64) - (1 - 2.0**-53))
