"""A run's progress: a bar on a terminal, plain lines anywhere else."""

import time
from typing import Any, Self

from numba.core import event
from rich import progress as bars
from rich.console import Console

from colme_dist.compiled.first_compilation import FirstCompilation
from colme_dist.events import Observer, Progress
from colme_dist.wording import counted, printable

_LINE_SECONDS = 30  # a plain line comes at each tenth of the run, and at least this often
_COMPILING = "Compiling for this processor. Later runs with this method start sooner."
_WIDE = 110  # columns, for the bar and the whole status


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit. A run is worth more than its progress lines."""
        self.quiet = True


class ProgressDisplay(Observer):
    def __init__(self) -> None:
        self._console = _Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._bar = bars.Progress(
            bars.BarColumn(bar_width=None),
            bars.TextColumn("{task.description}", markup=False),
            bars.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_interactive,
        )
        self._task = self._bar.add_task("starting", total=None)
        self._ticks, self._tenths, self._printed_at = 1, 0, time.monotonic()
        self._compiling = FirstCompilation(lambda: self.noticed(_COMPILING))

    def __enter__(self) -> Self:
        event.register("numba:compile", self._compiling)
        if self._console.is_interactive:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self._compiling)
        if self._console.is_interactive:
            self._bar.stop()

    def started(self, info: dict[str, Any]) -> None:
        self._ticks, shards = info["scenario"]["ticks"], len(info["shards"])
        where = "inline" if info["engine"] == "inline" else f"on {counted(shards, 'Ray shard')}"
        fleet = f"{counted(info['agents'], 'agent')}, {counted(self._ticks, 'tick')}"
        self.noticed(f"Running {info['name']}: {fleet}, {where}.")
        self._bar.reset(self._task, total=self._ticks, completed=info["ticks"])

    def advanced(self, progress: Progress) -> None:
        tenths, now = 10 * progress.tick // self._ticks, time.monotonic()
        if self._console.is_interactive:
            self._bar.update(self._task, completed=progress.tick, description=self._status(progress))
        elif tenths > self._tenths or now > self._printed_at + _LINE_SECONDS:
            self._tenths, self._printed_at = tenths, now
            self.noticed(self._status(progress))

    def noticed(self, text: str) -> None:
        self._console.print(printable(text))

    def _status(self, progress: Progress) -> str:
        last = progress.rows.filter(tick=progress.tick).mean().row(0, named=True)
        parts = [f"tick {progress.tick:,}/{self._ticks:,}"]
        # On recorded readings these errors are measured from the whole record's mean, and would mislead.
        # Those of several quantities have different units.
        if last["mse"] is not None and not {"mse_later", "quantity"} & last.keys():
            parts.append(f"MSE {last['mse']:.1e} (alone {last['mse_local']:.1e})")
        has_room = not self._console.is_interactive or self._console.width >= _WIDE
        wrong = f" ({last['wrong_links']:.0%} of the wrong ones)" if has_room and last["wrong_links"] else ""
        return "  ".join([*parts, f"{last['links']:,.0f} links{wrong}"])
