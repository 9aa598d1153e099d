"""The core as a folder that a device can import."""

from pathlib import Path

from colme_dist.devices.packing import packed_core
from colme_dist.errors import InputError
from colme_dist.storage import writing

PACKAGE = "colme_device"


def export(folder: Path, overwrite: bool = False) -> Path:
    """Write the package in `folder`, and return its path."""
    target = folder / PACKAGE
    if blocking := next((each for each in (target, *target.parents) if each.is_file()), None):
        raise InputError(f"{blocking} is a file. Give --out a folder.")
    files = {target / name: code.encode() for name, code in packed_core().items()}
    if not overwrite and any(path.is_file() and path.read_bytes() != code for path, code in files.items()):
        raise InputError(f"{target} holds other code. Choose another --out, or pass --overwrite.")
    for path, code in files.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(code)
    return target
