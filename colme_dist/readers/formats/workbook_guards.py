"""The Excel library trusts its input: it unpacks all of it, and holds every cell up to the farthest."""

import io
import os
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers import limits
from colme_dist.readers.formats import archives
from colme_dist.readers.source import Source

_CELL = r"""<(?:\w+:)?c\s[^>]*?\br\s*=\s*["']([A-Za-z]{1,9})([0-9]{1,15})"""
_CELL_BYTES = 32  # in the library's memory
_TRIAL_SECONDS = 60
_TRIAL = """
import contextlib, sys, fastexcel
with contextlib.suppress(ImportError, OSError, ValueError):
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
widths = []
with contextlib.suppress(BaseException):  # the caller meets such an error too, and reports it
    book = fastexcel.read_excel(sys.stdin.buffer.read())
    widths = [book.load_sheet(name, header_row=None, n_rows=1).width for name in book.sheet_names]
sys.exit(max(widths, default=0) > 256)  # the format has no more columns
"""


def checked_xls(source: Source) -> bytes:
    """Open it in a process with little memory first, as the library aborts its process if that runs out."""
    memory = _CELL_BYTES * (limits.SMALL_CELLS + len(source.raw))
    command = [sys.executable, "-P", "-c", _TRIAL, str(memory)]
    try:
        subprocess.run(command, input=source.raw, capture_output=True, timeout=_TRIAL_SECONDS, check=True)
    except subprocess.SubprocessError:
        raise InputError(
            f"{source.name} is damaged, or has stray cells far from its table. Save it as .xlsx or CSV."
        ) from None
    return source.raw


def checked_xlsx(source: Source) -> bytes:
    """With #N/A for each error in a cell, as the library knows only the older ones."""
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as copy:
        for name, opener in dict(archives.listing(source)).items():
            content = archives.unpacked(source, opener)
            copy.writestr(name, re.sub(rb"(?<=v>)#[A-Z_]+!?(?=</)", b"#N/A", content))
            if name.lower().endswith(".xml"):
                _check_sizes(content, source.name)
    return raw.getvalue()


def _check_sizes(xml: bytes, source: str) -> None:
    cells = pl.Series([xml.decode(errors="replace")]).str.extract_all(_CELL).explode().drop_nulls()
    if len(cells):
        letters, digits = cells.str.extract_groups(_CELL).struct.unnest()
        rows, columns = max(map(int, digits.unique())), max(map(_column_number, letters.unique()))
        if rows * columns > limits.most_cells(len(cells) // 100):
            raise InputError(
                f"{source} has a sheet of {rows:,} rows and {columns:,} columns that is nearly "
                "empty. Delete the stray cells far from the table, or save the sheet as CSV."
            )
    claimed = re.search(rb"""uniqueCount\s*=\s*["']([0-9]{1,30})""", xml[:2000])
    if claimed and int(claimed[1]) > len(xml):
        raise InputError(f"{source} is damaged. Copy or download it again.")


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


@contextmanager
def muted_stderr() -> Iterator[None]:
    """The library writes its complaints straight to the descriptor, past `sys.stderr`."""
    with ExitStack() as undo:
        with suppress(OSError):  # there may be no stderr
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), 2)
        yield
