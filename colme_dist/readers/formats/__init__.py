"""Bytes to tables. Each module here that defines `FORMAT` is found and used."""

import pkgutil
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module

from colme_dist.errors import InputError
from colme_dist.readers.files import Finder, decompressed, read_bytes
from colme_dist.readers.limits import Allowance, most_unpacked
from colme_dist.readers.source import Source
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data


@dataclass(frozen=True)
class Format:
    suffixes: str  # of the files to take from a folder. A file's format is told from its content alone.
    recognizes: Callable[[Source], object]
    read: Callable[[Source, Data], Table | Iterator[Source]]  # an archive gives the files in it
    order: int = 0  # the more general a format, the later it is tried


@cache
def formats() -> list[Format]:
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return sorted((each.FORMAT for each in modules if hasattr(each, "FORMAT")), key=lambda each: each.order)


def read_tables(data: Data, notes: list[str]) -> Iterator[tuple[Source, Table | InputError]]:
    """Each table in the paths of `data`, or the reason why a file holds none."""
    known = "|".join(suffix for each in formats() for suffix in each.suffixes.split())
    finder = Finder(re.compile(rf"\.({known})(\.(gz|bz2|xz))?$|\.gz$", re.I), notes)
    files = finder.find(data.path)
    for path, device in files.items():
        source = Source(str(path), read_bytes(path), device, finder, Allowance(), data.encoding)
        source.is_alone, source.allowance.size = len(files) == 1, most_unpacked(len(source.raw))
        source.raw = decompressed(source.raw, source.name)
        yield from _tables_in(source, data)


def _tables_in(source: Source, data: Data) -> Iterator[tuple[Source, Table | InputError]]:
    content: Table | Iterator[Source] | InputError
    try:
        content = next(each for each in formats() if each.recognizes(source)).read(source, data)
    except InputError as error:
        content = error.with_traceback(None)
    if isinstance(content, Iterator):
        for member in content:
            yield from _tables_in(member, data)
        return
    if isinstance(content, Table) and source.encoding not in (None, "UTF-8"):
        content.notes.append(f"Read as {source.encoding} text.")
    source.release()
    found = [(source, content)]
    del content  # so that the table is freed as soon as the caller is done with it
    yield found.pop()
