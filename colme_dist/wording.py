"""Numbers and users' text, as they appear in messages, summaries and pages."""

import math
import shlex
from collections.abc import Iterable

CAUTION = "Caution: "  # starts a note that casts doubt on the results, so that the summary repeats it


def quoted(text: object) -> str:
    """A user's text, cut short and with its control characters spelled out."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[str], most: int = 8) -> str:
    items = list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def quoted_list(texts: Iterable[object], most: int = 8) -> str:
    return listed(map(quoted, texts), most)


def number(value: float | None, digits: int = 3) -> str:
    """A number to a few digits, with an exponent only if it is very small or large."""
    if value is None or math.isnan(value):
        return "–"
    if 10**digits <= abs(value) + 0.5 < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits - 1}e}" if 0 < abs(value) < 0.001 else f"{value:.{digits}g}"


def percent(share: float | None) -> str:
    """A share that reads 0% or 100% only if it is."""
    if share is None:
        return "–"
    if 0 < share < 0.0001:
        return "under 0.01%"
    return "over 99%" if 0.99 < share < 1 else f"{number(100 * share, 2)}%"


def size(count: float) -> str:
    """A number of bytes."""
    power = min(int(math.log10(max(count * 1.0005, 1)) // 3), 5)
    return f"{number(count / 1000**power)} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def duration(seconds: float) -> str:
    units = [(86_400, "days"), (3600, "h"), (60, "min"), (1, "s")]
    length, unit = next(
        (each for each in units if seconds >= 2 * each[0] or each[0] == 1 <= seconds), (0.001, "ms")
    )
    return f"{number(seconds / length)} {unit}"


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'s' * (count != 1)}"


def shortened(text: str, most: int = 40) -> str:
    """Users' text on one line, without its middle if it is long."""
    text = "".join(char if char.isprintable() else " " for char in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def printable(text: str) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)


def flag(name: str, value: object) -> str:
    """An option as it is typed in a shell."""
    return f"--{name} {shlex.quote(str(value))}"
