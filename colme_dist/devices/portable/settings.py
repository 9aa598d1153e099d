"""A device's file of settings, and its fleet's key. See docs/real.md#settings."""

import json
import os

from .udp import is_loopback, split

FORMAT = 1
KEY_VARIABLE = "COLME_FLEET_KEY"
MAKE_KEY = "Make one with: python3 -c 'import secrets; print(secrets.token_hex(16))' > fleet.key"
_SHORTEST_KEY, _LONGEST_KEY, _LONGEST_ID, _LARGEST_FILE = 16, 1000, 200, 2**20
_MARK = b"\xef\xbb\xbf"  # that some editors put first
_DEFAULTS: dict = {
    "format": FORMAT,
    "id": None,
    "listen": None,
    "neighbours": {},
    "method": {},
    "tick_seconds": 1,
    "save_seconds": 5,
    "observer": None,
    "keyless": False,
    "sensor": None,
}


def _text_of(path: str, most: int) -> bytes:
    try:
        with open(path, "rb") as file:
            data = b""
            while len(data) <= most and (more := file.read(512)):
                data += more
    except OSError as error:
        raise ValueError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check its name."
        ) from None
    return data[len(_MARK) :] if data.startswith(_MARK) else data


def read_settings(path: str) -> dict:
    data = _text_of(path, _LARGEST_FILE)
    try:
        settings = json.loads(data)
        if not isinstance(settings, dict):
            raise ValueError("it is no object")
    except (ValueError, RuntimeError) as error:
        raise ValueError(
            f"{path} is not a device's settings, in JSON: {error}. Mend it, or export it again."
        ) from None
    return settings


def _checked_id(name: object) -> str:
    text = str(name) if type(name) in (str, int) else ""
    if not (text and all(32 <= each < 0xD800 or each > 0xDFFF for each in map(ord, text))):
        raise ValueError(f"{name!r} is no id. Give printable text.")
    if len(text.encode()) > _LONGEST_ID:
        raise ValueError(f"An id has at most {_LONGEST_ID} bytes. Shorten {text[:20]!r}...")
    return text


def completed(given: dict) -> dict:
    """With every key. A `ValueError` names one that is wrong."""
    settings = _DEFAULTS.copy()
    settings.update(given)
    if settings["format"] != FORMAT:
        raise ValueError(f"The settings have format {settings['format']!r}, not {FORMAT}. Upgrade this code.")
    for key, value in settings.items():
        if key not in _DEFAULTS:
            raise ValueError(f"A device has no setting {key!r}. It takes {', '.join(sorted(_DEFAULTS))}.")
        if key in ("neighbours", "method") and not isinstance(value, dict):
            raise ValueError(f"'{key}' must be an object, in braces.")
        if key.endswith("_seconds") and not (type(value) in (int, float) and 0.001 <= value <= 86_400):
            raise ValueError(f"'{key}' must be a number from 0.001 to 86400.")
    if not isinstance(settings["keyless"], bool):
        raise ValueError("'keyless' must be true or false.")
    try:
        settings["sensor"] = [(mean + 0.0, sd + 0.0) for mean, sd in settings["sensor"] or ()]
    except (TypeError, ValueError):
        raise ValueError("'sensor' must have a mean and an sd for each quantity, as in [[21, 2]].") from None
    if settings["id"] is None:
        raise ValueError("The device has no id. Give it one.")
    settings["id"] = _checked_id(settings["id"])
    settings["neighbours"] = {_checked_id(name): each for name, each in settings["neighbours"].items()}
    return settings


def read_key(path: str | None = None) -> bytes:
    """From a file, or else from the environment. It is empty if neither has one."""
    variable = getattr(os, "getenv", lambda name: None)(KEY_VARIABLE) or ""  # a board has no environment
    if not (path or variable):
        return b""
    key = list(_text_of(path, _LONGEST_KEY).strip()) if path else list(map(ord, variable.strip()))
    if not (_SHORTEST_KEY <= len(key) <= _LONGEST_KEY and all(32 <= each < 127 for each in key)):
        raise ValueError(
            f"The key in {path or KEY_VARIABLE} must be one line of {_SHORTEST_KEY} to {_LONGEST_KEY} "
            f"ASCII characters. {MAKE_KEY}"
        )
    return bytes(key)


def check_guarded(
    address: str, key: bytes, keyless: bool, how: str = "Give it a key, or set 'keyless'"
) -> None:
    """`how` says in the user's terms what the two ways out are."""
    if not (key or keyless or is_loopback(split(address)[0])):
        raise ValueError(f"Through {address}, anyone could speak for a neighbour. {how}. {MAKE_KEY}")
