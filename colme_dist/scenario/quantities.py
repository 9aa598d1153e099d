"""Keys whose values are lists, with an entry for each quantity."""

from collections.abc import Iterator
from typing import Any

from colme_dist.core.wire.layout import MOST_QUANTITIES


def split(keys: dict[str, Any]) -> list[dict[str, Any]]:
    """A class's keys for each quantity. What is no list holds for all."""
    lengths = dict(_lists_in(keys))
    if len(lengths) > 1:
        (first, one), (second, other), *_ = lengths.items()
        raise ValueError(
            f"'{one}' has {first} entries, and '{other}' has {second}. Give each one for every quantity."
        )
    count, key = next(iter(lengths.items()), (1, ""))
    if not 1 <= count <= MOST_QUANTITIES:
        raise ValueError(f"'{key}' has {count} entries. Give 1 to {MOST_QUANTITIES}, one for each quantity.")
    return [_picked(keys, quantity) for quantity in range(count)]


def joined(parts: list[dict[str, Any]], always: str) -> dict[str, Any]:
    """The reverse, with lists where they differ. One key is `always` a list, to keep their number."""
    lists = {key: [part.get(key) for part in parts] for keys in ([always], *parts) for key in keys}
    return {
        key: values[0] if key != always and values.count(values[0]) == len(values) else values
        for key, values in lists.items()
    }


def _is_by_quantity(key: str, value: Any) -> bool:
    """`steps` is a list anyway, and a class has one `share`."""
    if not isinstance(value, list | tuple) or key == "share":
        return False
    return key != "steps" or any(isinstance(each, list | tuple) for each in value)


def _lists_in(value: Any, key: str = "") -> Iterator[tuple[int, str]]:
    if _is_by_quantity(key, value):
        yield len(value), key
    elif isinstance(value, dict | list | tuple):
        for name, each in value.items() if isinstance(value, dict) else (("", each) for each in value):
            yield from _lists_in(each, name)


def _picked(value: Any, quantity: int, key: str = "") -> Any:
    if _is_by_quantity(key, value):
        return value[quantity]
    if isinstance(value, dict):
        picked = {name: _picked(each, quantity, name) for name, each in value.items()}
        return {name: each for name, each in picked.items() if each is not None or value[name] is None}
    return [_picked(each, quantity) for each in value] if isinstance(value, list | tuple) else value
