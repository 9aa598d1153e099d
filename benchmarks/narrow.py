"""The device's code with every result rounded to 32 bits, as on an ESP32."""

import ast
import atexit
import builtins
import importlib
import shutil
import sys
import tempfile
from array import array
from functools import cache
from pathlib import Path
from typing import Any

from colme_dist import core
from colme_dist.devices.export import export

_CELL = array("f", [0.0])


def _narrowed(value: Any) -> Any:
    if type(value) is float:
        _CELL[0] = value
        return _CELL[0]
    return tuple(map(_narrowed, value)) if type(value) is tuple else value  # as from struct.unpack


def _wrapped(node: ast.expr) -> ast.expr:
    return ast.Call(ast.Name("_narrowed", ast.Load()), [node], [])


class _Narrow(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        return _wrapped(self.generic_visit(node))

    def visit_Call(self, node: ast.Call) -> ast.expr:
        makes_floats = ast.unparse(node.func).startswith(("math.", "struct.", "float", "sum"))
        return _wrapped(self.generic_visit(node)) if makes_floats else self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return _wrapped(node) if isinstance(node.value, float) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        before = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign(
            [self.visit(node.target)], self.visit(ast.BinOp(before, node.op, node.value)), lineno=0
        )


@cache
def narrow_device(packed: bool = True) -> type:
    """As exported, or from the source, which keeps its names."""
    builtins._narrowed = _narrowed
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)  # its files are read when they are needed
    package = Path(folder, "narrow_packed" if packed else "narrow_source")
    shutil.copytree(export(Path(folder)) if packed else core.__path__[0], package)
    for path in package.rglob("*.py"):
        path.write_text(ast.unparse(_Narrow().visit(ast.parse(path.read_text("utf-8")))), "utf-8")
    sys.path.insert(0, folder)
    try:
        return importlib.import_module(package.name).Device
    finally:
        sys.path.remove(folder)
