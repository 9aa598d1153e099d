"""Compiling on several cores. Numba compiles a kernel at its first call, and only one at a time.

So copies of this process go through the same work in pretence, to learn which kernels it calls with which
types. They compile those into the cache from the last one back, while this process goes on from the first.
"""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, get_args

from numba.core import event
from numba.core.registry import CPUDispatcher

from colme_dist.compiled import CACHED_KERNELS
from colme_dist.compiled.first_compilation import FirstCompilation

Work = Callable[[], object]

_LONGEST = 120  # seconds that a copy lives


@contextmanager
def compiling_ahead(work: Work, copies: int) -> Iterator[None]:
    """Should anything need compiling, so many copies compile what this work would need."""
    children: list[int] = []

    def fork() -> None:
        for number in range(copies if sys.platform == "linux" and CACHED_KERNELS else 0):
            with warnings.catch_warnings(action="ignore"), suppress(OSError):
                # A copy could wait for a lock that another thread held. Nobody waits for a copy.
                children.append(os.fork() or _compile_share(work, number, copies))

    try:
        with event.install_listener("numba:compile", FirstCompilation(fork)):
            yield
    finally:
        for child in children:
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _compile_share(work: Work, number: int, copies: int) -> Any:
    try:
        _let_go()
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_LONGEST)  # in case the run is killed, and cannot end it
        for kernel, types in _calls_of(work)[::-1][number::copies]:
            kernel.compile(types)
    finally:
        os._exit(0)


def _let_go() -> None:
    """Of the run's terminal, locks and sockets, without running anything that it would do as it ends."""
    gc.freeze()
    event._registered.clear()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in os.listdir("/proc/self/fd"):  # noqa: PTH208
        os.dup2(nowhere, int(descriptor))


def _calls_of(work: Work) -> list[tuple[Any, tuple[Any, ...]]]:
    """No kernel runs, as it would find nothing of what the others should have done. Each returns zeros."""
    calls: dict[tuple[Any, tuple[Any, ...]], None] = {}  # in order, and each once

    def pretend(kernel: Any, *arguments: Any) -> Callable[..., Any]:
        calls[kernel, tuple(map(kernel.typeof_pyval, arguments))] = None
        zeros = (0,) * len(get_args(kernel.py_func.__annotations__.get("return"))) or 0
        return lambda *_: zeros

    CPUDispatcher._compile_for_args = pretend
    for kernel in CACHED_KERNELS:
        kernel._clear()
    work()
    return [call for call in calls if call[0] in CACHED_KERNELS]
