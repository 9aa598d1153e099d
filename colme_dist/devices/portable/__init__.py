"""A device on a network. These files run on MicroPython too, and are exported as they stand."""

from colme_dist.core import Device

__all__ = ["Device"]
