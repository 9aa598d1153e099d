"""The `[live]` table: devices that publish their readings to an MQTT broker."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationInfo, field_validator, model_validator

from colme_dist.core.wire.layout import MOST_QUANTITIES
from colme_dist.scenario.readings import Condition, Kind, Kinds, parts_of
from colme_dist.scenario.section import Section, number_as_text
from colme_dist.wording import flag, quoted

PASSWORD_VARIABLE = "COLME_MQTT_PASSWORD"
MOST_DEVICES = 100_000
LONGEST_ID, _LONGEST_TOPIC = 200, 1000
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_URL = re.compile(
    r"(?:(?P<scheme>mqtts?|wss?)://)?(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[\da-f:.]+\])"
    r"(?::(?P<port>\d{1,5}))?(?P<path>/[\w./~-]*)?",
    re.ASCII | re.IGNORECASE,
)
_SHARED = re.compile(r"\$share/[^/+#]+/|\$queue/")  # what comes before the topics of a shared subscription
_CREDENTIALS = f"Put the user name in live.username, and the password in the variable {PASSWORD_VARIABLE}."
_Text = Annotated[str, Field(min_length=1)]


def is_device_id(text: str) -> bool:
    """Whether a text can stand on a line of a file and, once its wildcards are escaped, in a topic."""
    return text.isprintable() and len(text) <= LONGEST_ID and all(level.strip() for level in text.split("/"))


class Wanted(NamedTuple):
    """The settings of one quantity."""

    name: str  # its field, where there are several
    field: str | None
    unit: str | None
    missing: tuple[float, ...]
    kind: Kind | None = None

    @property
    def parts(self) -> tuple[str, ...]:
        """The quantities that it runs as."""
        return parts_of(self.field or "direction") if self.kind == "angle" else (self.name,)


def setting(key: str, quantity: str, value: str) -> str:
    """The flag that sets a key for one quantity, which has no name if it is the only one."""
    return flag("set", f"live.{key}{'.' * bool(quantity)}{quantity}={value}")


class Live(Section):
    broker: str
    topic: str
    estimates: str = "colme/estimates/+"
    publish: bool = True
    field: _Text | tuple[_Text, ...] | None = None
    unit: _Text | dict[str, _Text] | None = None  # a table is by field
    id_field: tuple[str, ...] | None = None  # empty: topics alone name the devices, whatever messages say
    gateway: int | None = Field(None, ge=1)  # the level of the topic that names it, from 1
    missing: tuple[float, ...] | dict[str, tuple[float, ...]] = ()
    kind: Kinds = None
    where: tuple[str, ...] = ()
    tick_seconds: float = Field(1.0, ge=0.001, le=86_400)
    devices: Annotated[int, Field(ge=1, le=MOST_DEVICES)] | tuple[str, ...] | None = None
    max_devices: int | None = Field(None, ge=1, le=MOST_DEVICES)
    listen_seconds: float | None = Field(None, gt=0, le=86_400)
    qos: int = Field(0, ge=0, le=1)
    keep_session: bool = False
    publish_rate: float | None = Field(None, ge=0.001, le=1e9)  # messages a second
    strict_tls: bool = True
    client_id: str | None = Field(None, min_length=1, max_length=1000)
    username: str | None = Field(None, min_length=1, max_length=1000)
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    @property
    def quantities(self) -> tuple[str, ...]:
        """Their names, only where there are several."""
        return self.field if isinstance(self.field, tuple) else ()

    @property
    def parts(self) -> tuple[str, ...]:
        """As `quantities`, but with two for each angle."""
        return tuple(part for each in self.wanted for part in each.parts if part)

    @property
    def wanted(self) -> list[Wanted]:
        return [
            Wanted(
                field if self.quantities and field else "",
                field,
                self.unit.get(field or "") if isinstance(self.unit, dict) else self.unit,
                self.missing.get(field or "", ()) if isinstance(self.missing, dict) else self.missing,
                self.kind.get(field or "") if isinstance(self.kind, dict) else self.kind,
            )
            for field in (self.field if isinstance(self.field, tuple) else [self.field])
        ]

    @property
    def tls(self) -> bool:
        return self.broker.startswith(("mqtts:", "wss:"))

    @property
    def websocket_path(self) -> str | None:
        return (urlsplit(self.broker).path or "/mqtt") if self.broker.startswith("ws") else None

    @property
    def address(self) -> tuple[str, int]:
        url = urlsplit(self.broker)
        return url.hostname or "", url.port or _PORTS[url.scheme]

    @property
    def pattern(self) -> str:
        """What the topics of the subscription's messages match."""
        return self.topic[shared.end() :] if (shared := _SHARED.match(self.topic)) else self.topic

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, keys: Any) -> Any:
        """These messages never repeat what was given, as the usual ones would."""
        if not isinstance(keys, dict):
            raise ValueError("it must be a table, with the keys broker and topic.")
        if "password" in keys or "@" in str(keys.get("broker")):
            raise ValueError(f"a scenario is saved with its results, so it holds no password. {_CREDENTIALS}")
        if "broker" not in keys:
            raise ValueError("no broker is named. Set live.broker, or pass --mqtt mqtt://HOST.")
        if "topic" not in keys:
            raise ValueError("no topic is named. Set live.topic, or pass one like --topic 'sensors/+/temp'.")
        return keys

    @field_validator("broker", mode="before")
    @classmethod
    def _is_url(cls, text: Any) -> str:
        if url := _URL.fullmatch(str(text).strip()):
            scheme, path = (url["scheme"] or "mqtt").lower(), url["path"] or ""
            place = url[0].split("://")[-1].removesuffix(path).lower()
            if 0 < int(url["port"] or 1) <= 65_535 and (scheme.startswith("ws") or path in ("", "/")):
                with suppress(ValueError):  # brackets around what is no IPv6 address
                    return urlsplit(f"{scheme}://{place}{path}").geturl()
        raise ValueError(
            "write it as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS. "
            "WebSockets take ws://HOST:PORT/PATH, or wss://. The port and the path are optional."
        )

    @field_validator("topic")
    @classmethod
    def _is_filter(cls, topic: str) -> str:
        _wildcards(topic)
        return topic

    @field_validator("estimates")
    @classmethod
    def _has_place_for_id(cls, topic: str) -> str:
        # An id in front could be one of the broker's own topics, which start with $.
        if _wildcards(topic) != ["+"] or topic.startswith(("+", "$")):
            raise ValueError(
                "it needs a first level of its own and one + for the id, as in sensors/+/estimate."
            )
        return topic

    @field_validator("username", "client_id", mode="before")
    @classmethod
    def _number_as_text(cls, value: Any) -> Any:
        return number_as_text(value)

    @field_validator("id_field", "where", mode="before")
    @classmethod
    def _one_as_list(cls, value: Any) -> Any:
        return _as_list(value)

    @field_validator("unit", "missing", mode="before")
    @classmethod
    def _for_all_or_by_field(cls, value: Any, info: ValidationInfo) -> Any:
        convert = number_as_text if info.field_name == "unit" else _as_list
        if isinstance(value, dict):
            return {key: convert(each) for key, each in _dotted(value)}
        return convert(value)

    @field_validator("field", mode="before")
    @classmethod
    def _are_fields(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return number_as_text(value)
        fields = [number_as_text(each) for each in value]
        if not all(isinstance(each, str) and each.strip() and each.isprintable() for each in fields):
            raise ValueError('give each field as printable text, as in ["temperature", "humidity"].')
        if not 0 < len(set(fields)) == len(fields) <= MOST_QUANTITIES:
            raise ValueError(f"list from 1 to {MOST_QUANTITIES} fields, each once.")
        return fields if len(fields) > 1 else fields[0]

    @field_validator("devices", mode="before")
    @classmethod
    def _are_ids(cls, devices: Any) -> Any:
        if not isinstance(devices, list | tuple):
            return devices
        ids = [number_as_text(each) for each in devices]
        if wrong := [each for each in ids if not (isinstance(each, str) and is_device_id(each))]:
            raise ValueError(
                f"{wrong[0]!r} is no id. Give what the topic has in place of its wildcards: "
                f"up to {LONGEST_ID} printable characters, in quotes."
            )
        if not 0 < len(set(ids)) == len(ids) <= MOST_DEVICES:
            raise ValueError(f"list from 1 to {MOST_DEVICES:,} devices, each once.")
        return ids

    @model_validator(mode="after")
    def _names_devices(self) -> Self:
        if self.gateway and self.pattern.split("/")[self.gateway - 1 :][:1] != ["+"]:
            raise ValueError(
                f"level {self.gateway} of the topic is no +. Set live.gateway to one that is, from 1."
            )
        if len(_wildcards(self.topic)) <= bool(self.gateway) and not self.id_field:
            raise ValueError(
                "the topic names no devices. Put + for the level with a device's id, as in sensors/+/temp, "
                "or set live.id_field to the key that holds the id."
            )
        if self.max_devices and isinstance(self.devices, tuple):
            raise ValueError("a list of devices is the whole fleet. Drop live.max_devices, or the list.")
        if self.max_devices and isinstance(self.devices, int) and self.devices > self.max_devices:
            raise ValueError(f"{self.devices:,} devices are awaited. Raise live.max_devices to that or more.")
        return self

    @model_validator(mode="after")
    def _names_fields(self) -> Self:
        for condition in self.where:
            Condition.of(condition)
        if len(self.parts) > MOST_QUANTITIES:
            raise ValueError(f"an angle counts as two of at most {MOST_QUANTITIES} fields. List fewer.")
        if self.quantities and isinstance(self.unit, str):
            fix = setting("unit", self.quantities[0], self.unit)
            raise ValueError(f"several fields have no one unit. Say whose it is, as in {fix}.")
        for key, table in [("unit", self.unit), ("missing", self.missing), ("kind", self.kind)]:
            if isinstance(table, dict) and (others := table.keys() - {each.field for each in self.wanted}):
                raise ValueError(
                    f"live.{key} names {quoted(min(others))}. Add that to live.field, or drop it."
                )
        return self

    @model_validator(mode="after")
    def _has_a_session_to_keep(self) -> Self:
        if self.keep_session and not self.qos:
            raise ValueError("a broker keeps no messages at QoS 0. Set live.qos=1, or drop keep_session.")
        return self

    @model_validator(mode="after")
    def _files_are_used(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates need TLS. Start the broker's URL with mqtts:// or wss://.")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs its certificate. Set live.cert_file too.")
        return self


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML and --set take the dots in a field's path for tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _wildcards(topic: str) -> list[str]:
    if not topic.isprintable() or not 0 < len(topic) <= _LONGEST_TOPIC:
        raise ValueError(f"a topic is 1 to {_LONGEST_TOPIC:,} printable characters.")
    found = [level for level in topic.split("/") if re.search("[+#]", level)]
    if set(found) - {"+", "#"} or "#" in topic[:-1]:
        raise ValueError("+ and # each stand for a whole level, and # comes last, as in site/+/sensors/#.")
    return found
