"""The errors a user can meet. Each message names the cause and the fix."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class ColmeError(Exception):
    """A run failed. The command exits with status 1."""


class InputError(ColmeError, ValueError):
    """The user asked for something that cannot be done. The command exits with status 2."""


@contextmanager
def as_input_errors(where: str = "") -> Iterator[None]:
    """For code that also runs on boards, and so knows only ValueError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{where}{error}") from None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, with a leading space, or nothing."""
    nearest = get_close_matches(word, list(choices), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
