"""A scenario's keys as the text of a file."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from colme_dist.storage import replacing

REPLAY = "replay.toml"


def write_scenario(keys: dict[str, Any], comment: str, path: Path) -> None:
    tables_last = dict(sorted(keys.items(), key=lambda item: isinstance(item[1], dict)))
    with replacing(path) as file:
        file.write("\n".join([f"# {comment}", *_sections(tables_last), ""]).encode(errors="replace"))


def _sections(keys: dict[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        yield from ("", f"[{key}]", *_pairs(value)) if isinstance(value, dict) else _pairs({key: value})


def _pairs(keys: dict[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        yield f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _inline(key)} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False)
