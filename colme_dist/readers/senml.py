"""SenML in JSON (RFC 8428), where a base field holds for its record and those after it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from colme_dist.wording import quoted

_VERSION = 10
_READINGS = {"v", "vs", "vb", "vd", "s"}
_FIRST_ABSOLUTE_TIME = 2**28


class SenMLError(ValueError):
    """A pack that must not be used. The message says why."""


class Measurement(NamedTuple):
    name: str
    time: float | None
    unit: str | None
    value: float | None  # None where the record holds only a sum, text or other data
    sum: float | None = None  # the value's integral over time, such as a meter's total

    @property
    def is_relative(self) -> bool:
        """Whether the time counts from when the pack was sent, and so says nothing about other packs."""
        return self.time is None or self.time < _FIRST_ABSOLUTE_TIME


def is_senml(record: object) -> bool:
    if not isinstance(record, Mapping):
        return False
    return "bn" in record or "bver" in record or ("n" in record and not _READINGS.isdisjoint(record))


def resolve(pack: Iterable[Mapping[str, Any]]) -> Iterator[Measurement]:
    """The measurements in a pack."""
    base: dict[str, Any] = {}
    for number, record in enumerate(pack, 1):
        try:
            base |= {key: record[key] for key in ("bn", "bt", "bu", "bv", "bs") if key in record}
            unknown = _must_understand(record)
            measurement = _measurement(record, base)
        except (AttributeError, OverflowError, TypeError, ValueError):
            raise SenMLError(f"record {number} is not valid SenML") from None
        if unknown:
            raise SenMLError(f"record {number} has {unknown}, which may change what its values mean")
        if measurement:
            yield measurement


def _must_understand(record: Mapping[str, Any]) -> str | None:
    """What forbids the use of a pack, by section 4.4."""
    if (version := float(record.get("bver", _VERSION))) > _VERSION:
        return f"a SenML version above {_VERSION} (bver {version:g})"
    return next((f"the unknown SenML label {quoted(key)}" for key in record if key.endswith("_")), None)


def _measurement(record: Mapping[str, Any], base: Mapping[str, Any]) -> Measurement | None:
    def added(key: str) -> float | None:
        return None if record.get(key) is None else float(base.get(f"b{key}", 0)) + float(record[key])

    if _READINGS.isdisjoint(record):
        return None
    timed = "bt" in base or "t" in record
    unit = record.get("u", base.get("bu"))
    return Measurement(
        name=str(base.get("bn", "") + record.get("n", "")),
        time=float(base.get("bt", 0)) + float(record.get("t", 0)) if timed else None,
        unit=None if unit is None else str(unit),
        value=float(record["vb"]) if "vb" in record and "v" not in record else added("v"),
        sum=added("s"),
    )
