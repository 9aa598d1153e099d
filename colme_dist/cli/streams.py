"""Standard output and error that outlive their reader, so that a run still saves its results and report."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_READER_GONE = (errno.EPIPE, errno.EIO)  # a pipe that was closed, and a terminal


@contextmanager
def surviving_hangup() -> Iterator[None]:
    streams: list[Any] = [each and _Stream(each) for each in (sys.stdout, sys.stderr)]  # None if closed
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        yield


class _Stream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with self._discarding_if_gone():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._discarding_if_gone():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _discarding_if_gone(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _READER_GONE:
                raise
            # Python flushes again as it exits, and would then change the exit status.
            os.dup2(nowhere := os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            os.close(nowhere)
