"""The Ray engine: the only code that imports Ray."""

from importlib.util import find_spec

from colme_dist.errors import InputError

if find_spec("ray") is None:
    raise InputError(
        "Ray is not installed. It has no build for Python 3.15, Windows on ARM or Intel Macs. "
        "Use --engine inline."
    )
