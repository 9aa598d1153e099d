"""An emulator for collaborative mean estimation. What is listed here is public, and nothing else."""

from colme_dist.algorithm import Agent, Algorithm
from colme_dist.api import load, resume, run, sweep
from colme_dist.core import Device
from colme_dist.errors import ColmeError, InputError
from colme_dist.result import Result
from colme_dist.rule import Rule
from colme_dist.version import __version__

__all__ = [
    "Agent",
    "Algorithm",
    "ColmeError",
    "Device",
    "InputError",
    "Result",
    "Rule",
    "__version__",
    "load",
    "resume",
    "run",
    "sweep",
]
