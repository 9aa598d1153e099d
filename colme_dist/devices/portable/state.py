"""A device's state in a file, which a power cut leaves either old or new."""

import os
import sys

from . import Device

_NEW = ".new"
_NO_FILE = 2  # ENOENT


def write_state(path: str, device: Device) -> None:
    with open(path + _NEW, "wb") as file:
        file.write(device.save())
        file.flush()
        if hasattr(os, "fsync"):  # on MicroPython, flushing does that
            os.fsync(file.fileno())
    getattr(os, "replace", os.rename)(path + _NEW, path)


def _read(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        if error.args[0] == _NO_FILE:
            return None
        raise


def _saved_in(path: str) -> "Device | None":
    if (data := _read(path)) is not None:
        return Device.load(data)
    try:  # a board's FAT removes the old file before it renames the new one
        return Device.load(_read(path + _NEW) or b"")
    except ValueError:
        return None


def restored(path: str, name: str, neighbours: list, method: dict) -> Device:
    """The device in that file, or a new one if there is none. It is saved at once, to see that it can be."""
    settings = Device(name, [], method).settings  # with no links, as a small heap has no room for two
    try:
        device = _saved_in(path)
    except (OSError, ValueError) as error:
        cause = str(error).split(". ")[0]
        raise ValueError(f"Cannot go on from {path}. {cause}. Restore it, or name another file.") from None
    if device:
        print(f"Going on from {path}, at tick {device.status()['tick']}.", file=sys.stderr)
    device = device or Device(name, neighbours, method)
    saved = device.id, device.neighbours, device.settings
    for what, had, has in zip(("id", "neighbours", "settings"), saved, (name, neighbours, settings)):
        if had != has:
            raise ValueError(
                f"{path} was saved before the device's {what} changed. "
                "Undo that change, or move the file away to start afresh."
            )
    try:
        write_state(path, device)
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error}. Keep the state somewhere else.") from None
    return device
