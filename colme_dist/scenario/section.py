"""The base of every table in a scenario."""

from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    """Immutable settings that refuse unknown keys and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: ValidationInfo) -> Any:
        wanted = str(cls.model_fields[info.field_name or ""].annotation)
        if isinstance(value, bool) and "bool" not in wanted:
            raise ValueError(f"it cannot be {str(value).lower()}, as it is not a switch. Give it a value.")
        return value


def number_as_text(value: Any) -> Any:
    """--set and TOML make a number of a name such as 7."""
    return str(value) if type(value) is int else value
