"""The keys that a device takes: those of `[method]`, some of `[network]`, and `quantities`."""

import hashlib
import math

from ..arithmetic import Any
from ..wire.codec import STAMP_BITS
from ..wire.directory import MOST_NAMES
from ..wire.layout import FOLDS, MOST_QUANTITIES

_DEFAULTS: dict = {
    "depth": 4,
    "folds": tuple(FOLDS),
    "delta": 0.01,
    "weighted": True,
    "reconnect": False,
    "early": True,
    "track": False,
    "thrifty": False,
    "robust": True,
    "warmup": 10,
    "quantities": 1,
    "broadcast": False,
    "send_interval": 1,
    "delay": 0,
    "jitter": 0,
    "max_age": None,
}
_TRACKING = {"folds": ("mean",), "delta": 0.01, "weighted": True, "reconnect": True}  # it leaves no choice
_TRACKING_DEPTH = 3  # each hop costs a tick of delay
_ONLY = {"algorithm": "b-colme", "rule": "calibrated", "shrink": True, "rewire": False}
# The paper's rule and C-colME have these. They pass at their defaults, which a run's `run.json` spells out.
_UNUSED = {
    "bound": "laplace",
    "sigma": "local",
    "kappa": None,
    "kurtosis_from": 500,
    "kurtosis_z": 3.89,
    "alpha_offset": 20,
}
_MOST = 10**9
_RANGES = {
    "depth": (1, 16),
    "quantities": (1, MOST_QUANTITIES),
    "warmup": (2, _MOST),
    "send_interval": (1, 10**6),
    "delay": (0, 10**4),
    "jitter": (0, 10**4),
    "max_age": (1, _MOST),
}
_SHARED = ("depth", "weighted", "reconnect", "early", "track", "warmup", "quantities")  # by all neighbours


def _checked(key: str, value: Any) -> Any:
    if key in _RANGES:
        least, most = _RANGES[key]
        is_valid = (type(value) is int and least <= value <= most) or value is _DEFAULTS[key]
        wanted = f"a whole number from {least} to {most}"
    elif key == "folds":
        is_valid = isinstance(value, (list, tuple)) and all([fold in FOLDS for fold in value])
        wanted = "a list of 'mean', 'sd' and 'kurtosis'"
        value = is_valid and tuple([fold for fold in FOLDS if fold in value])
    elif key == "delta":
        is_valid, wanted = isinstance(value, float) and 1e-15 <= value < 1, "a chance from 1e-15 to below 1"
    else:
        is_valid, wanted = isinstance(value, bool), "True or False"
    if not is_valid:
        raise ValueError(f"'{key}' must be {wanted}.")
    return value


def completed(given: dict) -> dict:
    """With every key. A `ValueError` names one that a device cannot follow."""
    if not isinstance(given, dict):
        raise ValueError("The settings must be a dict, such as {'track': True}.")
    settings = _DEFAULTS.copy()
    settings["early"] = "warmup" not in given
    if given.get("track") is True:
        settings.update(_TRACKING)
        settings["depth"] = _TRACKING_DEPTH
    for key, value in given.items():
        if key in settings:
            settings[key] = _checked(key, value)
        elif key in _ONLY:
            if value != _ONLY[key]:
                raise ValueError(f"A device runs only {key} = {_ONLY[key]!r}, not {value!r}. Drop '{key}'.")
        elif key not in _UNUSED or value != _UNUSED[key]:
            raise ValueError(f"A device has no setting '{key}'. It takes {', '.join(sorted(_DEFAULTS))}.")
    for key, value in _TRACKING.items() if settings["track"] else ():
        if settings[key] != value:
            raise ValueError(f"Tracking judges links in its own way, and would ignore '{key}'. Drop it.")
    if (settings["max_age"] or _MOST) <= settings["delay"] + settings["jitter"]:
        raise ValueError("Messages would expire before they arrive. Set 'max_age' above delay + jitter.")
    return settings


def stamp_of(settings: dict) -> int:
    """A hash of the settings that give a message its meaning. Floats print differently on each board."""
    numbers = [settings[key] for key in _SHARED] + [round(-100 * math.log(settings["delta"]))]
    words = [str(int(number)) for number in numbers] + list(settings["folds"])
    digest = hashlib.sha256(" ".join(words).encode()).digest()
    return int.from_bytes(digest[:2], "little") & ((1 << STAMP_BITS) - 1)


def _check_names(name: Any, neighbours: Any, broadcast: bool) -> None:
    if not isinstance(neighbours, (list, tuple)):
        raise ValueError("The neighbours must be a list of ids, such as ['attic', 'loft'].")
    names = [name] + list(neighbours)
    if not all([type(each) in (str, int) for each in names]):
        raise ValueError("The ids of a device and its neighbours must be strings or whole numbers.")
    if len({str(each) for each in names}) < len(names):
        raise ValueError(f"The neighbours of {name!r} must differ from it and from each other.")
    if broadcast and len(neighbours) > MOST_NAMES:
        raise ValueError(
            f"A broadcast serves at most {MOST_NAMES} neighbours. Use fewer, or drop 'broadcast'."
        )


def checked(name: Any, neighbours: Any, given: dict) -> dict:
    """All the settings, and their `stamp`."""
    settings = completed(given)
    _check_names(name, neighbours, settings["broadcast"])
    settings["stamp"] = stamp_of(settings)
    return settings
