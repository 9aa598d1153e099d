"""The answer to a Prometheus range query, whole or only its `data.result`, to a table.

VictoriaMetrics exports the same series one a line, with `timestamps` beside `values`.
"""

import re
from collections.abc import Iterator
from typing import Any

from colme_dist.errors import InputError
from colme_dist.readers.formats import Format
from colme_dist.readers.formats.in_memory import Record, table_of_series
from colme_dist.readers.formats.json_records import PREAMBLE, documents, json_errors
from colme_dist.readers.source import Source
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data
from colme_dist.wording import quoted

_START = re.compile(
    PREAMBLE
    + r'[\[{](?:.*?"(?:resultType|errorType)"\s*:|.*?"metric"\s*:\s*\{[^{}]*\}\s*,\s*"values?"\s*:\s*\['
    r'|.{0,200}?"values"\s*:\s*\[\s*\[\s*[0-9.]+\s*,\s*"[-+0-9.eNaIf]+"\s*\].*"metric")',
    re.DOTALL,
)


def read(source: Source, data: Data) -> Table:
    with json_errors(source.name, "A series has `metric` and `values`, as /api/v1/query_range gives them."):
        replies = list(documents(source.text()))
        table = table_of_series(_samples(replies, source.name), source.name)
        warnings = (text for each in replies if isinstance(each, dict) for text in each.get("warnings") or ())
        table.notes.append("Prometheus series.")
        table.notes += [f"Prometheus warned: {str(text)[:300]!r}." for text in warnings]
    return table


def _samples(replies: list[Any], source: str) -> Iterator[tuple[Record, Record]]:
    for document in replies:
        for series in _series(document, source):
            if "values" not in series and "value" in series:
                samples = [series["value"]]  # an instant query: the files of a folder may each hold one
            elif "timestamps" in series:
                samples = list(zip(series["timestamps"], series["values"], strict=True))
            else:
                samples = series["values"]
            labels = series["metric"].items()
            tags: Record = {"metric" if key == "__name__" else key: str(label) for key, label in labels}
            yield from ((tags, {"time": str(time), "value": str(value)}) for time, value in samples)


def _series(document: Any, source: str) -> list[Any]:
    if isinstance(document, list):
        return document
    if "errorType" in document:
        error = quoted(document.get("error"))
        raise InputError(f"{source} holds an error from Prometheus: {error}. Query again.")
    inner = document.get("data", document.get("result"))
    return [document] if inner is None else _series(inner, source)


FORMAT = Format("", lambda source: _START.match(source.start), read, order=2)
