"""Ctrl-C, SIGTERM, and a terminal that closes."""

import math
import signal
import sys
import threading
import time
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

_ECHO_SECONDS = 0.1  # `timeout` signals a command and then its group, which is one request and not two


class Stop:
    """While ticks run, the first signal asks for an orderly stop. Any other raises KeyboardInterrupt."""

    def __init__(self) -> None:
        self.asked = False
        self.orderly = False
        self._asked_at = -math.inf

    @contextmanager
    def on_signals(self) -> Iterator[None]:
        numbers = _stop_signals() if threading.current_thread() is threading.main_thread() else []
        before = {number: signal.signal(number, self._signalled) for number in numbers}
        try:
            with _insisting() if numbers else nullcontext():
                yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def _signalled(self, *_: Any) -> None:
        if self.orderly and time.monotonic() < self._asked_at + _ECHO_SECONDS:
            return
        again, self.asked, self._asked_at = self.asked, True, time.monotonic()
        if again or not self.orderly:
            raise KeyboardInterrupt


@contextmanager
def _insisting() -> Iterator[None]:
    """Raised in one of LLVM's callbacks, KeyboardInterrupt is only printed. Numba then fails, or goes on."""
    usual, repeats = sys.unraisablehook, []

    def on_lost(lost: Any) -> None:
        if lost.exc_type is not KeyboardInterrupt:
            return usual(lost)
        repeats.append(threading.Timer(2 * _ECHO_SECONDS, interrupt_main))
        return repeats[-1].start()

    sys.unraisablehook = on_lost
    try:
        yield
    except Exception as error:
        if repeats:
            raise KeyboardInterrupt from error
        raise
    finally:
        sys.unraisablehook = usual
        for repeat in repeats:
            repeat.cancel()


def _stop_signals() -> list[signal.Signals]:
    # A closing terminal sends one of these, by the system. Under nohup it is ignored, and stays so.
    closing = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    heeded = [number for number in closing if signal.getsignal(number) != signal.SIG_IGN]
    return [signal.SIGINT, signal.SIGTERM, *heeded]
