"""Units as exports spell them, and how those of one kind convert."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from colme_dist.readers.spellings import UNIT
from colme_dist.wording import listed, quoted

_LARGEST = np.finfo(float).max


@dataclass(frozen=True)
class Unit:
    symbol: str
    kind: str  # units of one kind convert; for a unit that is not listed here, its symbol
    scale: float = 1.0  # (reading + offset) × scale is the same number in every unit of the kind
    offset: float = 0.0

    def convert(self, readings: np.ndarray, to: "Unit") -> np.ndarray:
        """NaN if the other unit is of another kind."""
        if self.kind != to.kind:
            return readings * np.nan
        if self == to:
            return readings
        with np.errstate(over="ignore"):
            converted = (readings + self.offset) * (self.scale / to.scale) - to.offset
        return np.clip(converted, -_LARGEST, _LARGEST)


_DEGREES = r"(?:[°º˚] ?|deg(?:rees?)?[ _.]?|grad )?"
_SCALES: dict[str, dict[str, float]] = {
    "pressure": {"Pa": 1, "hPa": 100, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "psi": 6894.757293168,
                 "inHg": 3386.389, "mmHg": 133.322387415, "atm": 101_325},
    "voltage": {"V": 1, "mV": 1e-3, "kV": 1e3},
    "current": {"A": 1, "mA": 1e-3},
    "power": {"W": 1, "mW": 1e-3, "kW": 1e3, "MW": 1e6},
    "energy": {"Wh": 1, "kWh": 1e3, "MWh": 1e6},
    "concentration": {"ppm": 1, "ppb": 1e-3},
    "density": {"μg/m3": 1, "mg/m3": 1e3},
    "speed": {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600},
    "length": {"m": 1, "cm": 0.01, "mm": 1e-3, "km": 1e3, "in": 0.0254, "ft": 0.3048},
    "mass": {"kg": 1, "g": 1e-3, "lb": 0.45359237},
    "share": {"%": 1},
    "light": {"lx": 1},
}  # fmt: skip
_UNITS = {symbol: Unit(symbol, kind, scale) for kind, its in _SCALES.items() for symbol, scale in its.items()}
_UNITS |= {
    "°C": Unit("°C", "temperature"),
    "°F": Unit("°F", "temperature", 5 / 9, -32),
    "K": Unit("K", "temperature", 1, -273.15),
}
_SPELLINGS = {
    "°C": rf"{_DEGREES}(?:c|cel|celsius|celcius|centigrade)|[o*]c",
    "°F": rf"{_DEGREES}(?:f|fahrenheit)|[o*]f",
    "K": rf"{_DEGREES}(?:k|kelvin)",
    "%": r"% ?r?h|% ?r\.?[hf]\.?|rh ?%|percent|pct",
    "hPa": "mbar|mb|millibars?",
    "V": "volts?|v ?[ad]c",
    "A": "amps?",
    "W": "watts?",
    "lx": "lux",
    "μg/m3": r"[uμ]g/m\^?3",
    "km/h": "kph|kmh",
    "knots": "kt|kts|kn",
    "m/s": "m[ .·]?s[-−]1|mps",
    "m": "met(?:er|re)s",
    "in": "inch(?:es)?",
    "ft": "feet",
    "lb": "lbs",
}


def unit_spelled(text: str) -> Unit | None:
    """The unit that a text such as `degF` stands for, if it looks like one."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).strip()
    lower = text.lower()
    if text in _UNITS:
        return _UNITS[text]
    found = [symbol for symbol, spelling in _SPELLINGS.items() if re.fullmatch(spelling, lower)]
    found += [symbol for symbol in _UNITS if symbol.lower() == lower]
    if found:
        return _UNITS[found[0]]
    is_unlisted = re.fullmatch(rf"{UNIT}|gpm|cfs|gal|m3(?:/[sh])?|btu|therms?", lower)
    return Unit(lower, lower) if is_unlisted else None


def as_unit(text: str) -> Unit:
    """For a text that is known to be a unit."""
    return unit_spelled(text) or Unit(text.strip(), text.strip().lower())


def unconvertible(units: set[Unit], target: Unit) -> str:
    return listed(sorted(quoted(unit.symbol) for unit in units if unit.kind != target.kind))


def conversion_notes(units: set[Unit], target: Unit) -> list[str]:
    alike = listed(sorted(quoted(unit.symbol) for unit in units - {target} if unit.kind == target.kind))
    others = unconvertible(units, target)
    notes = [f"Converted {alike} to {quoted(target.symbol)}."] if alike else []
    return [*notes, f"Left out the readings in {others}."] if others else notes
