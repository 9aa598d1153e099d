"""What a column's name says about its role. Patterns match the name as `words` spells it."""

import re
import unicodedata
from fnmatch import fnmatchcase
from string import ascii_lowercase

from colme_dist.readers.spellings import UNIT


def words(name: str) -> str:
    """A name in lower case with single spaces: `deviceID` and ` Device_Id` are both `device id`."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKD", name))
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", name).casefold()))


def is_one_of(name: str, *roles: re.Pattern[str]) -> bool:
    return any(role.fullmatch(words(name)) for role in roles)


def folded(name: str) -> str:
    """A name without the differences that typing it again would bring."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def matches(name: str, pattern: str) -> bool:
    """Whether a name fits a pattern such as `*temp*`, as it is written or without accents and marks."""
    pattern = folded(pattern).replace("[", "[[]")
    return fnmatchcase(folded(name), pattern) or fnmatchcase(folded(words(name)), pattern)


def pattern_for(word: str) -> str:
    return f"*{word.replace(' ', '*')}*"


def are_a_series(names: list[str]) -> bool:
    """Whether names differ only in a number, or are the first letters of the alphabet."""
    stems = sorted({re.sub(r"[0-9]+", "", words(name)) for name in names})
    return len(stems) == 1 or stems == list(ascii_lowercase[: len(stems)])


def natural(name: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key that puts `s2` before `s10`."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)], name


_ID = r"(?: ?(?:id|name|no|nr|num|number|code|key|serial|address|addr|eui|uid|uuid))?"
DEVICE = re.compile(
    r"(?:agent|sensor|device|dev|node|mote|station|meter|entity|logger|probe|host|machine|engine|unit|thing"
    rf"|tag|asset|instance|client|turbine|gerat|capteur|estacion){_ID}"
    r"|(?:station|sensor|gerate)(?:s|en)? id|id|mac(?: address)?|serial(?: number)?|imei|mpan|mprn|nmi"
)
PLACE = re.compile(
    r"(?:location|site|room|position|place|zone|city|building|house|household|channel|source|topic|series"
    rf"|subject|user|customer|consumer){_ID}|name|.+ id"
)
CLASS = re.compile(r"(?:true )?class")
REMARK = re.compile(
    r".*\b(?:status|flags?|notes?|comments?|remarks?|quality|qc|qn|qa|events?|message|weekday)\b.*"
)
UNIT_COLUMN = re.compile(r"(?:.+ )?units?|uom|unit of measure(?:ment)?|einheit")
QUANTITY_COLUMN = re.compile(
    r"field|measurement|units?|uom|unit of measure(?:ment)?|(?:parameter|param|metric|variable|quantity"
    r"|measure|pollutant)(?: name)?|(?:sensor|measurement|reading|value) type"
)

_TIME = r"time ?stamp|date ?time|time|date|zeit(?:stempel|punkt)?|datum|uhrzeit|fecha|hora|heure|temps|tijd"
TIME = re.compile(
    rf"(?:{_TIME}|ts|tick|(?:time ?)?step|epoch|unix(?: ?time(?: ?stamp)?)?|elapsed(?: time)?|millis"
    r"|seconds|when|last changed|created at)(?: (?:utc|gmt|s|sec|seconds|ms|us|ns|min|h))?"
)
TIME_WORD = re.compile(rf"\b(?:{_TIME}|tick|step|epoch|unix|created|changed|updated)\b")
_YEAR, _MONTH = "year|jahr|annee|anno|ano|jaar", "month|monat|mois|mese|mes|maand"
PERIOD = re.compile(rf"{_YEAR}|{_MONTH}|week|woche|semaine|semana")  # longer than a day
MAYBE_TIME = re.compile(
    rf"t(?: s| ms)?|k|cycles?|reading|sample|round|iteration|period|frame|{PERIOD.pattern}"
    r"|day|hour|minute|second"
)
CALENDAR = {
    "year": re.compile(rf"{_YEAR}|yr|yy|yyyy"),
    "month": re.compile(rf"{_MONTH}|mo|mon|mm"),
    "day": re.compile(r"day|tag|jour|giorno|dia|dag|dy|dd"),
    "hour": re.compile(r"hour|stunde|uur|hr|hh"),
    "minute": re.compile(r"minute|min|mn|mm"),
    "second": re.compile(r"second|sec|ss"),
}
DAY_OF_YEAR = re.compile(r"doy|day of year|julian day|jday")
COUNTER = re.compile(
    r"|n|i|no|nr|id|idx|index|unnamed 0|counter|(?:row|record|rec|entry|line|seq|sequence|scan|sample|lfd)"
    r"(?: ?(?:id|no|nr|num|number))?"
)

SYMBOL = re.compile("[tphuvi]")  # of a quantity
VALUE = re.compile(r"value|val|state|reading|measurement|wert|messwert|valeur|valor")
MAYBE_CODE = re.compile(r"state|reading|measurement")  # as whole numbers: a switch, or a count of rows
POSITION = re.compile(r"(?:lat(?:itude)?|lon(?:gitude)?|lng)(?: (?:wgs ?84|deg|dd|n|e))?|elevation")
NOT_A_VALUE = re.compile(rf"{POSITION.pattern}|table|.+ id|(?:.+ )?(?:flags?|qc|status)|quality|qn \d+")
SUMMARY = re.compile(
    r"(?:grand )?totals?|sum|summe|gesamt|average|avg|mean|mittelwert|min(?:imum)?|max(?:imum)?|median"
    r"|st(?:andar)?d ?dev(?:iation)?|stdev"
)

_QUANTITY = re.compile(
    r"\b(?:temp|hum|feucht|luftfeucht|press|druck|luftdruck|batt|volt|current|power|energ|light|illum|lumin"
    r"|moist|wind|rain|precip|dew|speed|flow|level|depth|noise|sound|signal|accel|gyro|vibra|freq|conduct"
    r"|salin|turbid|oxygen|radia|irradi|altitude|distance|weight|cpu|memory|celsius|fahrenheit"
    r"|umid|solar|snow|uptime|gust|airt|slr|prcp|tavg|tmin|tmax"
    r"|(?:field|pm|co|no|so|o) ?[0-9]+(?: 5)?\b"
    r"|(?:rh|co|nox|t?voc|ph|lux|uv|rssi|snr|ws|wd|vwc|min|max|avg|mean|std|sd|count|label|lat|lon|x|y|z)\b)"
)
_UNIT_IN_NAME = re.compile(rf"[(\[] ?({UNIT}) ?[)\]]|(°[cf]|%)")


def measured(name: str, unit: str = "") -> frozenset[str]:
    """The quantities and units that a name mentions. Columns of one quantity give the same set."""
    units = ("".join(match) for match in _UNIT_IN_NAME.findall(f"{name} ({unit})".lower()))
    return frozenset([*_QUANTITY.findall(words(name)), *units])
