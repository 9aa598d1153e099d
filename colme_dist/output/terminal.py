"""Paragraphs and tables for a terminal."""

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from colme_dist.wording import printable


def show(text: str) -> None:
    """At once, even into a pipe, since slow work may follow."""
    print(printable(text), flush=True)


def tell(text: str) -> None:
    """On standard error. A reader that has gone must not cost the work."""
    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def wrapped(text: str, first: str = "") -> list[str]:
    """Lines that fit, indented to follow `first`. No word is broken, so that flags can be copied."""
    width, indent = max(40, min(shutil.get_terminal_size().columns, 110)), " " * len(first)
    wrapper = textwrap.TextWrapper(width, first, indent, break_on_hyphens=False, break_long_words=False)
    return wrapper.wrap(text)


def topics(told: Mapping[str, str]) -> list[str]:
    """Sentences beside their topics. A topic with nothing to tell is left out."""
    return [
        line
        for topic, text in told.items()
        for index, paragraph in enumerate(text.split("\n"))
        for line in wrapped(paragraph, f"  {'' if index else topic:<9}")
    ]


def path_line(topic: str, path: Path) -> str:
    """Never wrapped, so that the path can be copied."""
    return f"  {topic:<9}{path}"


def columns(rows: Sequence[Sequence[str]], words: int = 1) -> list[str]:
    """A table whose first columns are `words`, and the others numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<" * words + ">" * len(widths)
    return ["  " + "  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip() for row in rows]
