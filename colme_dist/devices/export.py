"""A folder for real devices: the agent's code and, from a scenario, each device's settings."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from colme_dist.devices import portable
from colme_dist.devices.packing import packed_core
from colme_dist.errors import InputError
from colme_dist.storage import writing

if TYPE_CHECKING:
    from colme_dist.devices.roster import Roster

PACKAGE, SETTINGS, MAIN = "colme_device", "settings", "main.py"


def export(folder: Path, overwrite: bool = False, roster: "Roster | None" = None) -> Path:
    """Write the package in `folder`, and return its path. A main.py that is there stays."""
    target = folder / PACKAGE
    for path in (folder / SETTINGS, target, *target.parents):
        if path.is_file():
            raise InputError(f"{path} is a file. Give --out a folder.")
    code = {path.name: path.read_text("utf-8") for path in Path(portable.__path__[0]).glob("*.py")}
    main = code.pop(MAIN)
    texts = {target / name: text for name, text in (code | packed_core()).items()}
    if roster:
        for name in roster.addresses:
            settings = json.dumps(roster.settings_of(name), indent=2, ensure_ascii=False)
            texts[folder / SETTINGS / f"{file_stem(name)}.json"] = settings + "\n"
    if not (folder / MAIN).exists():
        texts[folder / MAIN] = main
    files = {path: text.encode() for path, text in texts.items()}
    for path, data in files.items():
        if not overwrite and path.is_file() and path.read_bytes() != data:
            raise InputError(
                f"{path} is there already, and differs. Choose another --out, or pass --overwrite."
            )
    for path, data in files.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    return target


def file_stem(name: str) -> str:
    """An id, with percent signs for what a path or a shell would take amiss."""
    return re.sub(r"[^\w.-]|^[.-]", lambda found: "".join(f"%{x:02X}" for x in found[0].encode()), name)
