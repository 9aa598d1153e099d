"""The `[real]` table: agents that are not emulated, but devices at an address."""

from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from colme_dist.scenario.section import Section, number_as_text

FIRST_PORT = 17_000  # the run's. Devices that are given no address count on from it


class Real(Section):
    agents: dict[str, str] = Field(min_length=1)  # their addresses, by id
    address: str = f"127.0.0.1:{FIRST_PORT}"  # at which devices reach the run
    listen: str | None = None  # where that differs
    key_file: Path | None = None
    keyless: bool = False
    replay: Path | None = None  # a run's log, in place of the devices

    @field_validator("address", "listen", "agents", mode="before")
    @classmethod
    def _numbers_as_text(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): cls._numbers_as_text(each) for key, each in value.items()}
        return number_as_text(value)
