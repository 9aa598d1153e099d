"""What a test needs from the machine. A user's machine may lack it; CI may not."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name):
    """The full path of a program."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=path) or lacking(f"{name} is not installed")


def shared(name):
    """The path of a file in the folder of public data beside the checkout. Not even CI must have it."""
    path = ROOT.parent / "shared" / name
    return path if path.exists() else pytest.skip(f"{name} is not beside the checkout")
