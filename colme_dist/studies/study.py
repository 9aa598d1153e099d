"""What a sweep and the paper's experiments share: a folder of their own, progress, and a table of points."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl

from colme_dist.errors import InputError
from colme_dist.output.findings import findings_of
from colme_dist.output.folder import claimed
from colme_dist.output.tables import write_table
from colme_dist.output.terminal import tell
from colme_dist.result import Result
from colme_dist.runner import Request
from colme_dist.stopping import Stop
from colme_dist.storage import replacing, writing
from colme_dist.studies.batch import RUNS, Batch, Point
from colme_dist.studies.scores import WITH_EPSILON, score_columns, scores_of
from colme_dist.version import __version__
from colme_dist.wording import counted, number, printable

FORMAT = 1  # of a study's folder
_MARK, _TABLE, _REPORT = "sweep.json", "sweep.csv", "report.html"
_BY_CLASS = "sweep-classes.csv"
_TAKEN = (_MARK, _TABLE, _REPORT, RUNS, "figures", "run.json")


class Study:
    """`keys` has a row for each point, and starts the table."""

    def __init__(
        self, command: str, folder: Path, points: list[Point], keys: pl.DataFrame, request: Request
    ) -> None:
        self._command, self._folder, self._keys, self._request = command, folder, keys, request
        self._batch = Batch(points, folder, self._settled)
        self._scores: dict[Point, list[dict[str, Any]]] = {}  # by quantity
        self._begun = False

    @contextmanager
    def completed(self) -> Iterator[pl.DataFrame]:
        """Run what is not done, and give the table. The folder is held while the block writes its report."""
        batch, request, stop = self._batch, self._request, Stop()
        with ExitStack() as stack:
            stack.enter_context(stop.on_signals())
            if request.metrics_port is not None:
                from colme_dist.output.exporter import serve

                stack.enter_context(serve(request.metrics_host, request.metrics_port, batch))
            stack.enter_context(claimed(self._folder))
            check_ours(self._folder, self._command)
            self._scores = {point: scores_of(result) for point, result in batch.recall()}
            try:
                batch.run(request, stop, self._begin)
            except BaseException as error:
                with suppress(Exception):  # the first error says more
                    self._write("interrupted" if isinstance(error, KeyboardInterrupt) else "failed")
                raise
            self._write("done")
            yield self._table()

    def _begin(self) -> None:
        batch, self._begun = self._batch, True
        self._write("running")
        with writing(self._folder):
            for name in (_REPORT, _BY_CLASS):  # they may be of other points
                (self._folder / name).unlink(missing_ok=True)
        shutil.rmtree(self._folder / "figures", ignore_errors=True)
        for note in dict.fromkeys(note for world in batch.worlds for note in world.notes):
            self._say(note)
        states = {"done": "done already", "failed": "invalid", "pending": "to run"}
        told = [f"{count:,} {words}" for status, words in states.items() if (count := batch.count(status))]
        self._say(f"{counted(len(batch.points), 'point')}: {', '.join(told)}.")

    def _settled(self, point: Point, result: Result | None) -> None:
        outcome = f"failed. {point.error}"
        if result:
            self._scores[point], several = scores_of(result), findings_of(result)
            errors = ", ".join(number(found.score("mse")) for found in several)
            outcome = f"MSE {errors}, gain {', '.join(number(found.gain) for found in several)}"
        self._write("running")
        settled = self._batch.count("done") + self._batch.count("failed")
        self._say(f"[{settled}/{len(self._batch.points)}] {point.name}: {outcome}")

    def _table(self) -> pl.DataFrame:
        rows = [
            {
                "point": place,
                "status": point.status,
                **scores,
                "folder": point.folder and str(point.folder.relative_to(self._folder)),
                "error": point.error and printable(point.error.replace("\n", " ")),
            }
            for place, point in enumerate(self._batch.points)
            for scores in self._scores.get(point, [{}])
        ]
        worlds = self._batch.worlds
        several = any(world.quantities for world in worlds) and "quantity" not in self._keys
        return self._with_keys(rows, dict.fromkeys(["quantity"] * several, pl.String) | score_columns(worlds))

    def _class_table(self) -> pl.DataFrame:
        rows = [
            {"point": place, "quantity": scores["quantity"], "class": name, **its}
            for place, point in enumerate(self._batch.points)
            for scores in self._scores.get(point, [])
            for name, its in scores["by_class"].items()
        ]
        several = any(row["quantity"] for row in rows) and "quantity" not in self._keys
        names = dict.fromkeys(["quantity"] * several + ["class"], pl.String)
        return self._with_keys(rows, names | WITH_EPSILON)

    def _with_keys(self, rows: list[dict[str, Any]], schema: Mapping[str, Any]) -> pl.DataFrame:
        return self._keys[[row["point"] for row in rows]].hstack(pl.DataFrame(rows, schema))

    def _write(self, status: str) -> None:
        if not self._begun:
            return
        mark = {"format": FORMAT, "command": self._command, "status": status, "colme-dist": __version__}
        with replacing(self._folder / _MARK) as file:
            file.write(json.dumps(mark | {"keys": self._keys.columns}, indent=2).encode() + b"\n")
        write_table(self._table(), self._folder / _TABLE)
        if len(by_class := self._class_table()):
            write_table(by_class, self._folder / _BY_CLASS)

    def _say(self, text: str) -> None:
        if self._request.progress:
            tell(text)


def check_ours(folder: Path, command: str) -> None:
    """Refuse a folder with results that this command did not write."""
    try:
        mark = json.loads((folder / _MARK).read_bytes())
        version, ours = mark["format"], mark["command"] == command and not (folder / "run.json").exists()
    except (OSError, ValueError, KeyError, TypeError):
        version, ours = FORMAT, not any(any(folder.glob(name)) for name in _TAKEN)
    if version != FORMAT:
        raise InputError(
            f"{folder} has format {version}, and this version reads {FORMAT}. Upgrade colme-dist."
        )
    if not ours:
        raise InputError(
            f"{folder} holds results that `colme {command}` did not write. Choose another --out."
        )
