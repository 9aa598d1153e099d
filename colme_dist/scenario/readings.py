"""What `[data]` and `[live]` both say of readings: their kind, and which of them count."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import BeforeValidator

from colme_dist.errors import InputError, did_you_mean
from colme_dist.wording import flag

Kind = Literal["level", "angle", "counter", "on-change"]
_PARTS = (" (cosine)", " (sine)")


def _kinds(value: Any) -> Any:
    """One for all quantities, or a table by quantity, which flags spell as NAME=KIND."""
    if not isinstance(value, dict):
        texts = value if isinstance(value, list | tuple) else [value]
        value = {name: kind for name, _, kind in (str(text).rpartition("=") for text in texts)}
        if len(value) < len(texts) or ("" in value and len(value) > 1):
            raise ValueError("give one kind for all quantities, or one for each, as in --kind wind=angle.")
    for kind in value.values():
        if kind not in (kinds := get_args(Kind)):
            raise ValueError(f"a kind is one of {', '.join(kinds)}.{did_you_mean(str(kind), kinds)}")
    return value.get("", value)


Kinds = Annotated[Kind | dict[str, Kind] | None, BeforeValidator(lambda value: value and _kinds(value))]


def parts_of(angle: str) -> tuple[str, ...]:
    """The names of the two quantities that an angle runs as."""
    return tuple(angle + part for part in _PARTS)


def angles_in(quantities: Sequence[str]) -> list[str]:
    stems = (name.removesuffix(_PARTS[0]) for name in quantities)
    return [stem for stem in stems if set(parts_of(stem)) <= set(quantities)]


class Condition(NamedTuple):
    """One --where."""

    name: str
    text: str
    is_negated: bool

    @classmethod
    def of(cls, condition: str) -> "Condition":
        name, equals, text = condition.partition("=")
        if not equals:
            raise InputError(
                f"{flag('where', condition)} needs the form NAME=TEXT or NAME!=TEXT, as in --where unit=Cel."
            )
        return cls(name.removesuffix("!"), text, name.endswith("!"))
