"""Arithmetic as IEEE 754 has it, where Python would raise. Whatever cannot be known yet is NaN.

The emulator compiles each of these to one instruction.
"""

import math
import struct

try:
    from typing import Any
except ImportError:  # MicroPython, which reads no annotation
    Any = None  # type: ignore[assignment, misc]

Row = Any  # of floats: a list or an array, such as a summary
Table = Any  # of rows
NAN, INF = float("nan"), float("inf")

WIDE = 1 + 1e-10 > 1  # whether floats have 64 bits. Most boards have 32
LARGEST = 1e60 if WIDE else 1e9  # reading, so that a sum of fourth powers is finite
TINY = 1e-200 if WIDE else 1e-30  # below it, 1 over a number may not be


def div(a: float, b: float) -> float:
    """a / b, for a b that may be 0."""
    return a / b if b else a * math.copysign(INF, b)


def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0 else NAN


def either(condition: bool, chosen: Any, otherwise: Any) -> Any:
    """Both are worked out first. With no branch, the emulator can do several agents at once."""
    return chosen if condition else otherwise


def bits_of(x: float) -> int:
    """Those of its double."""
    return struct.unpack("<q", struct.pack("<d", x))[0]


def float_of(bits: int) -> float:
    return struct.unpack("<d", struct.pack("<q", bits))[0]
