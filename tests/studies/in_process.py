"""The `colme` command in this process, which saves a start-up each time."""

import io
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

import pytest

from colme_dist.cli import main


def command(*arguments, status=0):
    """Run to the end, check the exit status, and return what was printed, on one line."""
    printed, argv = io.StringIO(), mock.patch("sys.argv", ["colme", *map(str, arguments)])
    with argv, redirect_stdout(printed), redirect_stderr(printed), pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == status, printed.getvalue()
    return " ".join(printed.getvalue().split())
