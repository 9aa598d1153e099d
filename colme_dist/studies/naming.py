"""Keys and values as they would be typed, for the names of points."""

from collections import Counter
from collections.abc import Mapping
from typing import Any


def point_name(values: Mapping[str, Any]) -> str:
    names = short_keys(list(values))
    return ", ".join(f"{names[key]}={as_text(value)}" for key, value in values.items())


def short_keys(keys: list[str]) -> dict[str, str]:
    """Each key's last part, where that tells it from the others."""
    ends = {key: key.rpartition(".")[2] for key in keys}
    counts = Counter(ends.values())
    return {key: end if counts[end] == 1 and key.count(".") < 2 else key for key, end in ends.items()}


def as_text(value: Any) -> str:
    """A value as it would be typed."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}={as_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_text, value)) + "]"
    text = str(value).lower() if isinstance(value, bool | None) else str(value)
    text = text.removesuffix(".0") if isinstance(value, float) else text
    return text.encode(errors="replace").decode()  # a file's name need not be valid UTF-8
