"""The wait of a run whose kernels are not in the cache: it says so, and gets a second process to help.

That one compiles them from the last to the first. They meet halfway, and share the cache.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from numba.core import event
from numba.core.registry import CPUDispatcher

from colme_dist.runtime.machine import usable_cpus
from colme_dist.runtime.rehearsal import rehearse
from colme_dist.scenario.custom import BUILT_IN
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.world import World


class FirstRun(event.Listener):
    def __init__(self, world: World, say: Callable[[str], None]) -> None:
        self._world, self._say, self._has_begun = world, say, False
        self._helper: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        event.register("numba:compile", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self)
        if self._helper:
            self._helper.kill()
            self._helper.communicate()

    def on_start(self, compiling: event.Event) -> None:
        with suppress(OSError):  # the run can do without help
            if not self._has_begun:
                self._has_begun = True
                self._say("Compiling for this processor. Later runs with this method start sooner.")
                if usable_cpus() > 1 and not self._world.custom.parts:  # a user's code is never cached
                    self._start_helper()
            self._tell_helper(compiling.data["dispatcher"].py_func.__qualname__)

    def on_end(self, _: event.Event) -> None:
        pass

    def _start_helper(self) -> None:
        command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
        self._helper = subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere)
        self._tell_helper((self._world.scenario, self._world.dimensions))

    def _tell_helper(self, news: object) -> None:
        if self._helper and self._helper.stdin:
            pickle.dump(news, self._helper.stdin)


def _help() -> None:
    gc.set_threshold(100_000)
    scenario, quantities = pickle.load(sys.stdin.buffer)
    taken: set[str] = set()
    threading.Thread(target=_follow_the_run, args=(taken,), daemon=True).start()
    for kernel, types in reversed(_calls_of(scenario, quantities)):
        if kernel.py_func.__qualname__ not in taken:
            kernel.compile(types)
    os._exit(0)  # without a wait for that thread's input


def _follow_the_run(taken: set[str]) -> None:
    try:
        while True:
            taken.add(pickle.load(sys.stdin.buffer))
    finally:  # the run has ended
        os._exit(0)


def _calls_of(scenario: Scenario, quantities: int) -> dict[tuple[Any, ...], None]:
    """The kernels that a rehearsal calls, in order and with their types. None of them is run."""
    calls: dict[tuple[Any, ...], None] = {}

    def note(kernel: Any, *arguments: Any) -> int:
        calls[kernel, tuple(map(kernel.typeof_pyval, arguments))] = None
        return changes

    CPUDispatcher.__call__ = note
    for changes in (0, 1):  # noqa: B007  # what kernels return. Some are called only after a link has changed
        with suppress(Exception):  # the arrays may hold nonsense
            rehearse(scenario, BUILT_IN, quantities).outcome()
    return calls


if __name__ == "__main__":
    _help()
