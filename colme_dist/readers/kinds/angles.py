"""An angle in degrees runs as its cosine and its sine. `output/directions.py` joins them again."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.wording import CAUTION


def _cosine(degrees: Any) -> Any:
    return np.cos(np.radians(degrees))


def _sine(degrees: Any) -> Any:
    return np.sin(np.radians(degrees))


PARTS = (_cosine, _sine)


def doubts_about_degrees(angles: Floats) -> Iterator[str]:
    angles = angles[~np.isnan(angles)]
    if len(beyond := angles[abs(angles) > 360]):
        yield (
            f"{CAUTION}some angles are beyond 360°, such as {beyond[0]:.15g}. If that is a code, as for a "
            "changing wind, list it as missing."
        )
    elif len(angles) > 9 and 2 < abs(angles).max() < 6.3 and (angles % 1).any():
        yield f"{CAUTION}no angle is over 2π, yet all count as degrees. Convert any that are radians."
