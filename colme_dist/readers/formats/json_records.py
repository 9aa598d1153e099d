"""JSON, JSON Lines and SenML, to a table."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice, zip_longest
from typing import Any

from colme_dist.errors import InputError
from colme_dist.readers import senml
from colme_dist.readers.formats import Format
from colme_dist.readers.formats.in_memory import Record, table_of_records
from colme_dist.readers.formats.senml_packs import senml_table
from colme_dist.readers.limits import check_shape
from colme_dist.readers.source import Source
from colme_dist.readers.spellings import TYPED, kind_of
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data

# Numbers stay as they were written, so that a long id keeps its digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_BETWEEN = re.compile(r"(?:[\s,\x1e]+|(?:#|//|```).*)*")  # with comments and Markdown's fences
PREAMBLE = r"\s*(?:(?:#|//|```)[^\n]*\n\s*)*"
_START = re.compile(PREAMBLE + r'(?:\[\s*)*(?:\{\s*["}]|\]\s*$)|\s*\[\s*\[')


def read(source: Source, data: Data) -> Table:
    with json_errors(source.name, 'Each record is an object, as in {"id": 1, "value": 2}.'):
        values = documents(source.text())
        first = list(islice(values, 2))
        if len(first) == 1 and isinstance(first[0], dict):
            first = [_unwrapped(first[0])]
        packs = (item if isinstance(item, list) else [item] for item in chain(first, values))
        if first and senml.is_senml(first[0]):  # one record a line: base fields carry over
            return senml_table([list(chain.from_iterable(packs))], source.name, data, is_stream=True)
        if first and isinstance(first[0], list) and any(map(senml.is_senml, first[0][:2])):
            return senml_table(list(packs), source.name, data)
        table = table_of_records(map(_flat, chain.from_iterable(packs)), source.name)
    table.notes.append("JSON records.")
    return table


@contextmanager
def json_errors(source: str, form: str) -> Iterator[None]:
    """Turn what goes wrong with an unexpected document into a message. `form` says what is expected."""
    try:
        yield
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, is not valid JSON: {error.msg}. Mend or remove that line."
        ) from None
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be a list of readings.") from None
    except InputError:
        raise
    except senml.SenMLError as error:
        raise InputError(f"{source} cannot be used: {error}. Mend or remove that pack.") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}. {form}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{source} is JSON of a form that is not read. {form}") from None


def documents(text: str) -> Iterator[Any]:
    """The JSON values in a text, be it one or one a line."""
    position = 0
    while (position := _BETWEEN.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        document, position = _DECODER.raw_decode(text, position)
        yield document


def _unwrapped(document: dict[str, Any]) -> Any:
    """The records in a file that is one object."""
    lists = {key: value for key, value in document.items() if isinstance(value, list) and value}
    objects = {key: value for key, value in document.items() if isinstance(value, dict) and value}
    if series := {key: value for key, value in lists.items() if isinstance(value[0], dict)}:
        return _series(series)
    if {"columns", "data"} <= lists.keys():  # pandas' split form
        rows = [dict(zip(map(str, lists["columns"]), row, strict=True)) for row in lists["data"]]
        return _keyed(zip(lists["index"], rows, strict=True)) if "index" in lists else rows
    if any(isinstance(cells[0], list) for cells in lists.values()):
        raise ValueError("it holds lists of lists")
    if lists:  # one a column
        return [dict(zip(lists, row, strict=True)) for row in zip_longest(*lists.values())]
    if inner := [value for value in objects.values() if any(isinstance(v, list) for v in value.values())]:
        if len(inner) > 1:
            raise ValueError("it holds several tables, and only one can be read")
        return _unwrapped(inner[0])
    if not objects or len(objects) < len(document):
        return document
    keys = dict.fromkeys(chain.from_iterable(objects.values()))
    if all(kind_of(key) in TYPED for key in islice(keys, 50)):  # pandas' default: one object a column
        check_shape("The JSON object", len(keys), len(objects))
        return _keyed((key, {name: cells.get(key) for name, cells in objects.items()}) for key in keys)
    return _keyed(objects.items())


def _series(lists: dict[str, list[Any]]) -> list[Any]:
    """One list of records, or a list for each agent under its name."""
    first, *others = lists.values()
    if not others:
        return first
    if any(records[0].keys() != first[0].keys() for records in others):
        raise ValueError("it holds several lists of unlike records, and only one can be read")
    return [{"series": name, **_flat(record)} for name, records in lists.items() for record in records]


def _keyed(rows: Iterable[tuple[Any, dict[str, Any]]]) -> list[dict[str, Any]]:
    return [{"index": key} | row for key, row in rows]


def _flat(record: Any, prefix: str = "") -> Record:
    """A record's cells as text. Those of inner objects get dotted names."""
    if not isinstance(record, dict):
        raise ValueError("it holds something other than records")
    cells: dict[str, str | None] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{key}.")
        else:
            cells[prefix + key] = None if value is None else str(value)
    return cells


FORMAT = Format("json jsonl ndjson senml", lambda source: _START.match(source.start), read, order=5)
