"""One agent of colme-dist: its formulas, its messages, and `Device`.

This folder needs only the standard library, and runs on MicroPython. The emulator compiles the same formulas.
"""

from .device.device import Device

__all__ = ["Device"]
