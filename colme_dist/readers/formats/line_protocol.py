"""InfluxDB's line protocol, to a table: `measurement,tag=a field=1.5,other=2i 1710374400000000000`."""

import re
from collections.abc import Iterator
from functools import lru_cache

from colme_dist.errors import InputError
from colme_dist.readers.formats import Format
from colme_dist.readers.formats.in_memory import Record, table_of_series
from colme_dist.readers.source import Source
from colme_dist.readers.spellings import TYPED, kind_of
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data

_WORD = r"(?:[^\\, =]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[-+]?[0-9.]++(?:[eE][-+]?[0-9]+|[iu])?|(?i:true|false|t|f|nan)\b'
_FIELD = rf"{_WORD}=(?:{_VALUE})"
_LINE = re.compile(rf"({_WORD}(?:,{_WORD}={_WORD})*+) +({_FIELD}(?:,{_FIELD})*+)(?: +(-?[0-9]+))?")
_TAGS, _FIELDS = re.compile(rf",({_WORD})=({_WORD})"), re.compile(rf"({_WORD})=({_VALUE})")
# A text in quotes may span lines.
_ROW = re.compile(r'([^\n"]*+(?:(?<==)"(?:[^"\\]|\\.){0,65536}+"(?=[, \n]|$)[^\n"]*+|"[^\n"]*+)*+)\n?')
_NO_POINT = re.compile(r"$|#|(?i:create|drop|use) [^=]*$")  # `influx_inspect export` writes commands too


def _points(text: str) -> Iterator[tuple[int, re.Match[str] | None]]:
    number = 1
    for (line,) in map(re.Match.groups, _ROW.finditer(text)):
        if not _NO_POINT.match(line.strip()):
            yield number, _LINE.fullmatch(line.strip())
        number += line.count("\n") + 1


def _recognizes(source: Source) -> bool:
    points = [point for _, point in _points(source.start)]
    # A logger's `12:00:05 t=21.5` has the same form, but a measurement's name is no time.
    return 2 * sum(bool(point and kind_of(point[1]) not in TYPED) for point in points) >= max(len(points), 1)


def read(source: Source, data: Data) -> Table:
    def records() -> Iterator[tuple[Record, Record]]:
        for number, point in _points(source.text()):
            if not point:
                raise InputError(f"{source.name}, line {number}, is not line protocol. Mend or remove it.")
            fields = {_unescaped(key): _number(value) for key, value in _FIELDS.findall(point[2])}
            if "time" in fields:
                fields["time field"] = fields["time"]
            yield _tags(point[1]), fields | {"time": point[3]}

    table = table_of_series(records(), source.name)
    table.notes.append("InfluxDB line protocol.")
    return table


@lru_cache(maxsize=1 << 14)
def _tags(series: str) -> Record:
    measurement = re.split(r"(?<!\\),", series)[0]
    tags = _TAGS.findall(series[len(measurement) :])
    return {"measurement": _unescaped(measurement)} | {_unescaped(key): _unescaped(tag) for key, tag in tags}


def _unescaped(word: str) -> str:
    return re.sub(r'\\([, ="\\])', r"\1", word) if "\\" in word else word


def _number(value: str) -> str:
    if value[0] == '"':
        return _unescaped(value[1:-1])
    return {"t": "1", "f": "0"}.get(value[0].lower()) or value.rstrip("iu")


FORMAT = Format("lp line influx", _recognizes, read, order=2)
