"""A reading as a sensor writes it, on standard input or in a message."""

import re
from typing import Any

from colme_dist.core.arithmetic import LARGEST

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


def as_number(value: Any) -> float | None:
    """None for what is no number, or one too large to be a reading."""
    if type(value) is str and NUMBER.fullmatch(value.strip()):
        value = float(value)
    return float(value) if type(value) in (int, float) and abs(value) <= LARGEST else None
