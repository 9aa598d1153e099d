"""An angle in degrees runs as its cosine and its sine. `output/directions.py` joins them again."""

from typing import Any

import numpy as np


def _cosine(degrees: Any) -> Any:
    return np.cos(np.radians(degrees))


def _sine(degrees: Any) -> Any:
    return np.sin(np.radians(degrees))


PARTS = (_cosine, _sine)
