"""Short names for the core's attributes. MicroPython keeps each name once, so these reuse the globals'."""

import ast
import hashlib
import json
import math
import struct
from collections.abc import Iterable, Iterator

from colme_dist import core

# Names that something outside the core goes by.
_OTHERS = (list, dict, str, bytes, int, float, math, struct, json, hashlib, hashlib.sha256())
_PUBLIC = (name for name in dir(core.Device(0, [])) if not name.startswith("_"))
_KEPT = {*_PUBLIC, *(name for each in _OTHERS for name in dir(each))}
_LISTS_OF_NAMES = ("blanks", "rows")  # see `core/device/memory.py`


class Attributes:
    def __init__(self, statements: Iterable[ast.stmt]) -> None:
        names = (name for each in statements for _, _, text in _mentions(each) for name in text.split())
        ours = dict.fromkeys(name for name in names if name not in _KEPT and not name.startswith("__"))
        self._short = {name: f"g{number}" for number, name in enumerate(ours)}

    def shorten(self, tree: ast.Module) -> ast.Module:
        for node, field, text in list(_mentions(tree)):
            setattr(node, field, " ".join(self._short.get(name, name) for name in text.split()))
        return tree


def _mentions(tree: ast.AST) -> Iterator[tuple[ast.AST, str, str]]:
    """Each node that names attributes, the field in which it does, and the names."""
    for node in ast.walk(tree):
        for each, field in _naming(node):
            yield each, field, getattr(each, field)


def _naming(node: ast.AST) -> Iterator[tuple[ast.AST, str]]:
    if isinstance(node, ast.Attribute):
        yield node, "attr"
    elif isinstance(node, ast.keyword):
        yield node, "arg"
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "namedtuple":
        yield from ((each, "value") for each in node.args)
    for member in node.body if isinstance(node, ast.ClassDef) else ():
        if isinstance(member, ast.FunctionDef):
            yield member, "name"
        elif isinstance(member, ast.Assign):
            names = [each for each in ast.walk(member.targets[0]) if isinstance(each, ast.Name)]
            if names[0].id in _LISTS_OF_NAMES:
                texts = (each for each in ast.walk(member.value) if isinstance(each, ast.Constant))
                yield from ((each, "value") for each in texts if isinstance(each.value, str))
            yield from ((each, "id") for each in names)
