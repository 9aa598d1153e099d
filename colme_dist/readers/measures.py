"""What a column measures, and in which unit, as far as its name says."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from colme_dist.readers.names import words
from colme_dist.readers.units import Unit, unit_spelled

_QUANTITIES = {
    "temperature": r"\w*temperat\w*|(?:air|water|soil|in|out)?te?mp[cfk]?|airt|t2m|tavg|tmin|tmax"
    r"|teplota|lampotila|homerseklet|температур\w*|\w*[温溫]度|気温|气温|온도|^t(?= [cfk]$|$)",
    "dew point": r"dew\w*|dwp[cf]|taupunkt",
    "humidity": r"\w*h?umid\w*|\w*feucht\w*|hum|rh|rel ?h(?:um)?|humedad|\w*(?:vocht|fukt|fugt)\w*"
    r"|\w*kosteus|wilgotnosc|vlhkost|paratartalom|влажност\w*|\w*[湿濕]度|습도",
    "moisture": r"moist\w*|vwc",
    "pressure": r"press(?:ure|ion|ao)?|pres(?:ion)?|\w*druck|baro\w*|m?slp|luchtdruk|\w*tryc?kk?"
    r"|ilmanpaine|cisnienie|давлени\w*|气压|気圧",
    "CO2": r"e?co ?2",
    "CO": r"co(?! ?2)",
    "NO2": r"no2",
    "NOx": r"nox",
    "SO2": r"so2",
    "ozone": r"o3|ozone",
    "VOC": r"t?voc",
    "PM1": r"pm ?1(?: 0)?(?!\d)",
    "PM2.5": r"pm ?2 ?5",
    "PM10": r"pm ?10",
    "voltage": r"volt\w*|spannung|v?batt?v?|battery",
    "current": r"current|amps",
    "power": r"power|watts?|leistung",
    "energy": r"energ\w*",
    "light": r"light|lux|illum\w*|lumin\w*",
    "radiation": r"radiation|irradiance",
    "speed": r"speed|wind ?speed|wspd|gust",
    "direction": r"wind ?dir(?:ection)?|wdir|windrichtung",
    "mass": r"weight|gewicht",
    "rain": r"rain(?:fall)?|precip\w*|prcp",
    "signal": r"rssi|snr|signal|link ?quality",
    "noise": r"noise|sound",
    "flow": r"flow|discharge",
    "pH": r"ph",
    "length": r"depth|height|distance|(?:^|water )level|pegel",
}
_QUANTITY = re.compile("|".join(rf"\b({pattern})\d*\b" for pattern in _QUANTITIES.values()))
# What a unit of each kind may measure. The kinds that are not here say nothing.
_MEASURED_IN = {
    "temperature": {"temperature", "dew point"},
    "share": {"humidity", "moisture", "voltage", "signal", "light", "length"},
    "length": {"length", "rain"},
    **{kind: {kind} for kind in ("pressure", "voltage", "current", "speed", "light", "mass")},
    **{kind: {"power", "energy"} for kind in ("power", "energy")},
}
_CHANNEL = re.compile(
    r"(?i)^(?:(?:ch|chan|channel|kanal|ai)[ :#_.-]*\d+[ :_.)-]*|[#(\[]?\d+[ :_.)\]-]+)(?=[^\W\d])"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(
    r"(?i:[ _.]*(?:[°º˚] ?|\bdeg(?:rees?)?[ _]?|_deg_?)[cfk]|[ _]*[%℃℉].{0,3}|[ _]+[^ _]+)$"
    r"|(?<=[a-z])[CFK]$|(?<=^temp)[cfk]$"
)
_UNMISTAKABLE = re.compile(r"(?i)[°º˚%℃℉/]|deg|celsius|fahrenheit|kelvin|[hk]pa|kwh|pp[mb]")


@dataclass(frozen=True)
class Measure:
    name: str  # as the file has it
    bare: str  # its words, without a channel number, a unit or what is in brackets
    quantities: frozenset[str]  # `Battery temperature` has two
    unit: Unit | None
    word: str = ""  # the one that shows the quantity

    @property
    def possible(self) -> frozenset[str]:
        """What it may measure, by its name or else by its unit. Empty if neither tells."""
        return self.quantities or frozenset(_MEASURED_IN.get(self.unit.kind if self.unit else "", ()))

    @property
    def is_unit_sure(self) -> bool:
        """Whether the name has a quantity or a sign such as °, so that its unit is hardly a place."""
        return bool(self.quantities or _UNMISTAKABLE.search(self.name))

    @property
    def aside(self) -> str:
        """One word in brackets at the end, where a unit would stand."""
        found = re.search(r"[(\[]([^\W\d][^\s()\[\]]{0,11})[)\]]$", self.name.strip())
        return found[1] if found else ""


@lru_cache(maxsize=1 << 12)
def measure_named(name: str) -> Measure:
    short = _CHANNEL.sub("", name[:200].strip())
    matches = list(_QUANTITY.finditer(words(short)))
    quantities = frozenset(list(_QUANTITIES)[(match.lastindex or 1) - 1] for match in matches)
    stem, *rest = re.split(r"[,(\[]| / ", short, maxsplit=1)
    asides = [*_BRACKETS.findall(short), *re.split(r"[,(\[]", "".join(rest))]
    units = [unit for aside in asides if (unit := _unit(aside, quantities, is_set_apart=True))]
    if (last := _LAST_WORD.search(stem := stem.strip())) and last.start():
        text = last[0].strip(" _.")
        if unit := _unit(text, quantities, is_set_apart=bool(_UNMISTAKABLE.search(text))):
            stem, units = stem[: last.start()].removesuffix(" in").removesuffix("_in"), [*units, unit]
    elif _UNMISTAKABLE.search(stem) and (unit := unit_spelled(stem)):
        units.append(unit)
    word = matches[0][matches[0].lastindex or 0] if matches else ""
    return Measure(name, words(stem), quantities, units[0] if units else None, word)


def is_surely_unit(text: str) -> bool:
    return _UNMISTAKABLE.search(text) is not None and unit_spelled(text) is not None


def _unit(text: str, quantities: frozenset[str], is_set_apart: bool) -> Unit | None:
    """`Temp F` has a unit. `Room F`, `Boston MA` and `temp_in` have none."""
    unit = unit_spelled(text.strip().removeprefix("in "))
    if unit is None or quantities & _MEASURED_IN.get(unit.kind, set()):
        return unit
    if quantities and unit.kind == unit.symbol and len(unit.symbol) > 2:  # flow_gpm
        return unit
    is_letter = len(text.strip()) == 1 and text.strip().isalpha()
    return unit if is_set_apart and not (is_letter and quantities) else None


def short_forms(name: str) -> set[str]:
    """What one may type for a long name: `temp` for `1: Temp, °C (S/N 17)` and for `payload.temp`."""
    stem, leaf = re.split(r"[,(\[]", name)[0], name.rpartition(".")[2]
    bare = {measure_named(name).bare, measure_named(leaf).bare}
    return {words(stem), words(_CHANNEL.sub("", name)), words(leaf), *bare} - {""}


def differ(measures: list[Measure]) -> tuple[Measure, Measure] | None:
    """Two that are surely of different quantities."""
    kinds = {each.possible: each for each in reversed(measures) if each.possible}
    known = list(kinds.values())[::-1]
    return next(((one, other) for one in known for other in known if not one.possible & other.possible), None)


def mostly_known(measures: list[Measure]) -> bool:
    """Among many places' names, the odd `Rain Lake` is no quantity."""
    return 2 * sum(bool(each.possible) for each in measures) >= len(measures)


def in_unit(unit: Unit) -> Measure:
    """Readings of which nothing else is known."""
    return Measure("", "", frozenset(), unit)


def are_mixed(texts: list[str]) -> bool:
    """Whether most of these names or labels are of quantities, and not all of one."""
    known = [measure for text in texts if (measure := measure_named(text)).quantities]
    return 2 * len(known) > len(texts) and differ(known) is not None


def agents_in(measures: list[Measure], pattern: str) -> list[str]:
    """What is left of each name without its unit and the words of a pattern: `hall` of `temp_hall (°C)`."""
    literals = [re.escape(word) for word in re.findall(r"[^\W_]+", pattern)]

    def rest(measure: Measure, unit: Unit | None) -> str:
        name = measure.name
        if unit and measure_named(name).unit:
            name = _BRACKETS.sub(lambda aside: "" if unit_spelled(aside[1]) else aside[0], name).strip()
            name = _LAST_WORD.sub("", name) if measure_named(name).unit else name
        for spelled, tail in product((name, words(name)), ("[a-z]*", "")):  # temp* takes all of `temperature`
            found = re.fullmatch("(.*?)" + "".join(f"(?i:{each}){tail}(.*?)" for each in literals), spelled)
            if found and (left := "_".join(filter(None, (g.strip(" _-.:/,()[]") for g in found.groups())))):
                return left
        return ""

    return list(map(rest, measures, units_of(measures)))


def units_of(measures: list[Measure]) -> list[Unit | None]:
    """Among `Temp A` and `Temp B`, `Temp C` is a third probe."""
    endings = (re.search(r"[ _(]([A-Za-z])\)?$", each.name) for each in measures)
    letters = [found[1].lower() if found else "" for found in endings]
    lettered = list(zip(measures, letters, strict=True))
    used = set(letters) - {""}
    stems = {each.bare.removesuffix(f" {letter}") for each, letter in lettered}
    is_series = len(set(letters)) > 2 or len(stems) == 1
    is_lettered = is_series and len(used) > 1 and not used <= set("cfk")
    return [None if is_lettered and letter else each.unit for each, letter in lettered]
