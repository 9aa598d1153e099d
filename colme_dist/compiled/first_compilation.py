"""Noticing that numba has not found a kernel in its cache."""

from collections.abc import Callable

from numba.core import event


class FirstCompilation(event.Listener):
    """A listener to `numba:compile` that calls once."""

    def __init__(self, call: Callable[[], object]) -> None:
        self._calls = [call]

    def on_start(self, _: event.Event) -> None:
        if self._calls:
            self._calls.pop()()

    def on_end(self, _: event.Event) -> None:
        pass
