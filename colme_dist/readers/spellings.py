"""How numbers, times and gaps are spelled in a cell. The patterns suit both `re` and polars."""

import re
from enum import Enum
from functools import lru_cache


class CellKind(Enum):
    EMPTY = "empty"
    GAP = "a word for a missing reading"
    NUMBER = "number"
    STAMP = "date and time"
    DATE = "date"
    CLOCK = "time of day"
    TEXT = "text"


TIMES = frozenset({CellKind.STAMP, CellKind.DATE, CellKind.CLOCK})
TYPED = TIMES | {CellKind.NUMBER}

# The first letters of months and weekdays in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTH_NAMES = (
    "jan ene gen", "feb fév fev", "mar mär mrz mrt", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aoû ago", "sep set", "oct okt ott out", "nov", "dec dez déc dic",
)  # fmt: skip
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_DAY_NAMES = (
    "mo tu we th fr sa su", "mo di mi do fr sa so", "lu ma me je ve sa di", "lu ma mi ju vi sá do",
    "lu ma me gi ve sa do", "ma di wo do vr za zo", "seg ter qua qui sex sáb dom",
)  # fmt: skip
WEEKDAYS = [{name: number for number, name in enumerate(week.split(), 1)} for week in _DAY_NAMES]

_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-zé]{{0,7}}\.?"
_DAY = r"(?P<day>[0-3]?[0-9])"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_WEEKDAY = r"(?:[a-z]{2,9}\.?,? +)??"
_ZONE = (
    r"\s*(?P<zone>z|utc|[a-z]{2,3}t)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_hour>[0-9]{1,2}):?(?P<zone_minute>[0-9]{2})?)?(?: utc| [a-z]{2,3}t)?"
    r"(?: ?[(\[][^)\]]*[)\]])?"
)
_SECOND = r"(?P<second>[0-6]?[0-9])(?:[.,:](?P<fraction>[0-9]+))?"
_CLOCK = (
    rf"(?P<hour>[0-9]{{1,2}})[:.h-](?P<minute>[0-5]?[0-9])(?:[:.-]{_SECOND})?"
    rf"\s*(?:(?P<half>[ap])\.? ?m\.?)?{_ZONE}"
)
_THEN_CLOCK = rf"(?:(?:[t_-]|,?\s+(?:at |@ |- )?){_CLOCK})?"
_MARK = r"(?:[-/]|\. ?)"
_COMPACT_DATE = r"(?P<year>(?:19|20)[0-9]{2})(?P<month>[01][0-9])(?P<day>[0-3][0-9])"

# For lower-case text. OPEN_ORDER names its parts as if the day came first, which may not be so.
OPEN_ORDER = rf"^{_WEEKDAY}(?P<day>[0-9]{{1,2}}){_MARK}(?P<month>[0-9]{{1,2}}){_MARK}{_YEAR}\.?{_THEN_CLOCK}$"
COMPACT = (
    rf"^{_COMPACT_DATE}(?:[t_ -]?(?P<hour>[0-2][0-9])(?:(?P<minute>[0-5][0-9]){_SECOND}|"
    rf"(?P<last_minute>[0-5][0-9]))?{_ZONE})?$"
)
CLOCK_ALONE = rf"^{_CLOCK}$".replace("{1,2}", "{1,5}", 1)  # or an elapsed time
DATE_FORMS = (
    rf"^(?P<year>[0-9]{{4}})(?:{_MARK}|年)(?P<month>[01]?[0-9])(?:{_MARK}|月){_DAY}[.日]?{_THEN_CLOCK}$",
    OPEN_ORDER,
    rf"^{_WEEKDAY}{_DAY}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH},?[-/ ]?{_YEAR}{_THEN_CLOCK}$",
    rf"^{_WEEKDAY}{_MONTH}[-/ ]+{_DAY}(?:st|nd|rd|th)?,?[-/ ]{_YEAR}{_THEN_CLOCK}$",
    rf"^{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK} (?P<year>[0-9]{{4}})$",
    rf"^(?P<year>[0-9]{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}{_THEN_CLOCK}$",
    rf"^{_DAY}[-/ ]?{_MONTH}[-/ ]?(?P<year>[0-9]{{4}}):{_CLOCK}$",
    r"^(?P<year>[0-9]{4})[-/](?P<month>[01][0-9])$",
    COMPACT,
    rf"^{_COMPACT_DATE}{_THEN_CLOCK}$",
)

UNIT = (
    r"(?:[°º] ?[cfk]?|℃|℉|deg(?:rees?)?[ _]?[cfk]?|cel(?:sius)?|fahrenheit|kelvin|% ?(?:rh|h)?|percent"
    r"|pp[mbt]|[mkµμu]?(?:wh?|v|a|va|g|m|s|l|j|hz|bar)|[hkm]?pa|psi|mb|[ckf]|cm|in|ft|mph"
    r"|volts?|amps?|watts?|lu?x|db[am]?|rpm|ntu|[kmg]i?b|[a-zµμ]{1,4}/[a-z]{1,3}\^?[23²³]?)"
)
# One mark groups the thousands, and another is the decimal one: 26,298.891,5 is three cells.
_GROUPED = r"\d{1,3}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?|(?:['’\xa0\u202f]\d{3})+(?:[.,]\d+)?)"
_DIGITS = rf"(?:\d+(?:[.,]\d*)?|[.,]\d+|{_GROUPED})(?:e[-+]?\d+)?"
_NUMBER = re.compile(
    rf"[-+−–]?{_DIGITS}(?:\s{UNIT}|[%°]\w{{0,2}})?|\({_DIGITS}\)|{_DIGITS}-|-?\d+[.,]\d+{UNIT}"
)
_GAP = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|unavailable|unknown|missing|[-?–—.*]+|#\S+[!?a]"
    r"|mq|nil|undefined|no ?data"
)
_DATE_FORMS = [re.compile(pattern) for pattern in DATE_FORMS]
_DOTTED_DATE = re.compile(r"(?:0?[1-9]|[12]\d|3[01])\.(?:0?[1-9]|1[0-2])\.\d\d")


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> CellKind:
    cell = cell.strip().lower()
    if not cell.strip(",;"):
        return CellKind.EMPTY
    if len(cell) > 80:
        return CellKind.TEXT
    if _NUMBER.fullmatch(cell):
        return CellKind.NUMBER
    if _GAP.fullmatch(cell):
        return CellKind.GAP
    starts_as_clock = re.match(r"\d\d?:|\d+:\d\d:|\d\d\.\d\d\.", cell)
    if starts_as_clock and re.match(CLOCK_ALONE, cell) and not _DOTTED_DATE.match(cell):
        return CellKind.CLOCK
    for pattern in _DATE_FORMS:
        if match := pattern.match(cell):
            return CellKind.STAMP if match.groupdict().get("hour") else CellKind.DATE
    return CellKind.TEXT


def float_or_nan(cell: str) -> float:
    try:
        return as_float(cell)
    except ValueError:
        return float("nan")


def as_float(cell: str) -> float:
    """A plain number with either decimal mark."""
    return float(cell.replace(",", "."))
