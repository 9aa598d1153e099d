"""What the data leaves open, and the settings that might settle it. `advice` tries them."""

from collections.abc import Iterable
from types import EllipsisType
from typing import Any

from colme_dist.errors import InputError
from colme_dist.wording import listed

ONE_QUANTITY = "If they are one quantity all the same, give --unit any."


class Question(InputError):
    """Each key of [data] comes with its values, likeliest first, or `...` for any that the tables offer."""

    def __init__(self, fault: str, otherwise: str = "", **options: Iterable[Any] | EllipsisType) -> None:
        self.fault, self.otherwise = fault, otherwise
        self.options = {key: None if its is ... else list(its) for key, its in options.items()}
        flags = listed(f"--{key.replace('_', '-')}" for key, its in self.options.items() if its != [])
        super().__init__(f"{fault} {otherwise or f'Settle it with one of {flags}.'}")
