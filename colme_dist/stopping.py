"""Ctrl-C, SIGTERM, and a terminal that closes."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ECHO_SECONDS = 0.1  # `timeout` signals a command and then its group, which is one request and not two


class Stop:
    """While ticks run, the first signal asks for an orderly stop. Any other raises KeyboardInterrupt."""

    def __init__(self) -> None:
        self.asked = False
        self.orderly = False
        self._asked_at, self._has_raised = -math.inf, False

    @contextmanager
    def on_signals(self) -> Iterator[None]:
        numbers = _stop_signals() if threading.current_thread() is threading.main_thread() else []
        before = {number: signal.signal(number, self._signalled) for number in numbers}
        # Raised in one of LLVM's callbacks, KeyboardInterrupt would only be printed, and numba would fail.
        hook = sys.unraisablehook
        if numbers:
            sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else hook(lost)
        try:
            yield
        except Exception as error:
            if self._has_raised:
                raise KeyboardInterrupt from error
            raise
        finally:
            if numbers:
                sys.unraisablehook = hook
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def _signalled(self, *_: Any) -> None:
        if self.orderly and time.monotonic() < self._asked_at + _ECHO_SECONDS:
            return
        again, self.asked, self._asked_at = self.asked, True, time.monotonic()
        if again or not self.orderly:
            self._has_raised = True
            raise KeyboardInterrupt


def _stop_signals() -> list[signal.Signals]:
    # A closing terminal sends one of these, by the system. Under nohup it is ignored, and stays so.
    closing = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    heeded = [number for number in closing if signal.getsignal(number) != signal.SIG_IGN]
    return [signal.SIGINT, signal.SIGTERM, *heeded]
