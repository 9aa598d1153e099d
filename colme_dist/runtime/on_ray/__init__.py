"""The Ray engine: the only code that imports Ray."""

import os
from importlib.util import find_spec

from colme_dist.errors import InputError

if find_spec("ray") is None:
    raise InputError(
        "Ray is not installed. It has no build for Python 3.15, Windows on ARM or Intel Macs. "
        "Use --engine inline."
    )

# A private Ray has a home of its own. Its workers get the user's back as they import this, where a runtime
# environment would make each of them start Python twice.
HOME, REAL_HOME = "USERPROFILE" if os.name == "nt" else "HOME", "COLME_REAL_HOME"
if REAL_HOME in os.environ:
    os.environ[HOME] = os.environ.pop(REAL_HOME)
