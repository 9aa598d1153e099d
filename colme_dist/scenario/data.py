"""The `[data]` table: where recorded readings are and how to read them."""

import re
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from colme_dist.scenario.readings import Kinds
from colme_dist.scenario.section import Section

Column = str | int  # a name, or a number from 1


class Data(Section):
    path: tuple[Path, ...] = ()  # empty when the readings are handed over from Python
    agent_column: Column | None = None
    time_column: Column | None = None
    value_column: Column | tuple[Column, ...] | None = None  # several are a quantity each
    quantity_column: Column | None = None
    class_column: Column | None = None
    missing: tuple[str, ...] = ()
    every: str | None = None
    kind: Kinds = None  # a level, but not one that the user vouches for
    # The rest settle what a file leaves open. A message asks for each when it is needed.
    wide: bool = False
    where: tuple[str, ...] = ()
    duplicates: Literal["mean", "last", "keep"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    transpose: bool = False
    separator: str | None = None
    sheet: str | None = None
    unit: str | None = None
    header: int | Literal["none"] | None = None

    @property
    def value_columns(self) -> tuple[Column, ...]:
        wanted = self.value_column
        return wanted if isinstance(wanted, tuple) else () if wanted is None else (wanted,)

    @property
    def may_have_several(self) -> bool:
        """Whether more than one quantity is asked for."""
        return isinstance(self.value_column, tuple) or self.quantity_column is not None

    @property
    def holds_values(self) -> bool:
        """Whether a quantity is reported on change."""
        return "on-change" in (self.kind.values() if isinstance(self.kind, dict) else [self.kind])

    @field_validator("value_column", mode="before")
    @classmethod
    def _each_once(cls, value: Any) -> Any:
        items = value if isinstance(value, list | tuple) else [value]
        if value is not None and not all(isinstance(c, str | int | float) and c is not True for c in items):
            raise ValueError("it must be a column's name or number, or a list of them.")
        if len(set(map(str, items))) < len(items):
            raise ValueError("it names a column twice. Give each once.")
        return items if len(items) > 1 else next(iter(items), None)

    @field_validator("path", "missing", "where", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]

    @field_validator("every", "sheet", mode="before")
    @classmethod
    def _number_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int | float) else value

    @field_validator("header", mode="before")
    @classmethod
    def _line_or_none(cls, value: Any) -> Any:
        if value is None or value == "none":
            return value
        if re.fullmatch("[1-9][0-9]{0,8}", str(value)):
            return int(value)
        raise ValueError("it must be the number of a line, from 1, or none.")

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        words = ("comma", "semicolon", "tab", "bar", "space", "none")
        if value == "\\t":
            return "tab"
        if value is None or value in words or (len(value) == 1 and value not in '"\r\n\0'):
            return value
        raise ValueError(f"it must be one character, or one of {', '.join(words)}.")
