"""The core, packed for a small heap. MicroPython pays for every module, name and import.

So all files run in one namespace, constants are written out, names are short, and what only the emulator
calls is left out. No statement changes its meaning.
"""

import ast
import importlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from colme_dist import core
from colme_dist.devices.attributes import Attributes
from colme_dist.version import __version__

Symbol = tuple[str, str]  # a module, and a name that it defines
_MODULES = sorted(
    ".".join([core.__name__, *path.relative_to(core.__path__[0]).with_suffix("").parts])
    for path in Path(core.__path__[0]).rglob("[!_]*.py")
)
_DEVICE, _WIDE = (core.Device.__module__, "Device"), (f"{core.__name__}.arithmetic", "WIDE")
_BRIEF = f"{core.__name__}.device.settings"  # it needs no other, and is forgotten once it has run
_HEADER = f"# Packed by colme-dist {__version__}, under the MIT licence. Read the code in colme_dist/core.\n"
_LARGEST_FILE = 7000  # characters
# Each file has a number. MicroPython has `execfile`, which need not hold the source.
# If it collects garbage only once the heap is full, live floats end up all over it and leave no gaps.
_LOADER = """import gc
import os

_folder, _loaded = __file__[: -len("__init__.py")], []


def _run(number, names):
    path = _folder + "_%d.py" % number
    gc.collect()
    if _MICRO:
        execfile(path, names)
    else:
        with open(path, "rb") as file:
            exec(compile(file.read(), path, "exec"), names)
    return names


def _load(*numbers):
    for number in numbers:
        if number not in _loaded:
            _run(number, globals())
            _loaded.append(number)
    gc.collect()
    if _SETS_THRESHOLD:
        gc.threshold(gc.mem_free() // 8)


_MICRO = hasattr(gc, "mem_free")
_SETS_THRESHOLD = hasattr(gc, "threshold") and gc.threshold() < 0
if _MICRO and not _folder.startswith("/"):
    _folder = os.getcwd().rstrip("/") + "/" + _folder
"""


class _Module(ast.NodeTransformer):
    """One of the core's, without annotations and docstrings, and with its global names marked by symbols."""

    def __init__(self, name: str) -> None:
        self.name, self.values = name, vars(module := importlib.import_module(name))
        tree = ast.parse(Path(str(module.__file__)).read_text("utf-8"))
        self._locals: dict[str, str] = {}
        self._symbols = {each: (name, each) for statement in tree.body for each in _defined_by(statement)}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                self._symbols |= {
                    each.asname or each.name: (self._source(node), each.name) for each in node.names
                }
        self.libraries = [each for each in tree.body if _is_library(each)]
        self.statements = {each: _defined_by(each) for each in tree.body if _defined_by(each)}
        self.statements = {self.visit(each): names for each, names in self.statements.items()}

    def _source(self, node: ast.ImportFrom) -> str:
        return ".".join([self.name.rsplit(".", node.level)[0], *filter(None, [node.module])])

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._locals:
            node.id = self._locals[node.id]
        elif node.id in self._symbols:
            vars(node)["symbol"] = self._symbols[node.id]
        return node

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        self.generic_visit(node)
        if (symbol := vars(node.value).get("symbol")) and ".".join(symbol) in _MODULES:
            return ast.Name(node.attr, node.ctx, symbol=(".".join(symbol), node.attr))  # type: ignore[call-arg]
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        if isinstance(node.body[-1], ast.Raise) and "NotImplemented" in ast.unparse(node.body[-1]):
            return None
        stored = [
            each.id for each in ast.walk(node) if isinstance(each, ast.Name) and type(each.ctx) is ast.Store
        ]
        names = dict.fromkeys([each.arg for each in node.args.args] + stored)
        is_public = self.name == _DEVICE[0] and (node.name == "__init__" or node.name[0] != "_")
        self._locals = {name: name if is_public else f"v{k}" for k, name in enumerate(names)}
        for each in node.args.args:
            each.arg, each.annotation = self._locals[each.arg], None
        node.returns = None
        self.generic_visit(node)
        self._locals, node.body = {}, node.body or [ast.Pass()]
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> Any:
        self.generic_visit(node)
        node.body = node.body or [ast.Pass()]
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return node.value and self.visit(ast.Assign([node.target], node.value, lineno=0))

    def visit_Expr(self, node: ast.Expr) -> Any:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        """One inside a function, which waits until it is needed."""
        return ast.Pass(lazy=self._source(node), wanted=node.names[0].name)  # type: ignore[call-arg]


def _is_library(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Import) or (
        isinstance(statement, ast.ImportFrom) and not statement.level
    )


def _defined_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    targets = (
        [statement.target] if isinstance(statement, ast.AnnAssign) else getattr(statement, "targets", [])
    )
    return [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]


def _marked(statement: ast.AST, mark: str) -> Iterator[Any]:
    return (vars(node)[mark] for node in ast.walk(statement) if mark in vars(node))


def _with_small_ints(module: ast.Module) -> ast.Module:
    """A float takes memory, and a small int none. Only blanks tell them apart, outside any function."""
    for function in (node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)):
        for node in ast.walk(function):
            if isinstance(node, ast.Constant) and type(node.value) is float and node.value in range(2**14):
                node.value = int(node.value)
    return module


class _Packer(ast.NodeTransformer):
    def __init__(self) -> None:
        self._modules = {name: _Module(name) for name in _MODULES}
        self._definitions = {
            (module.name, name): statement
            for module in self._modules.values()
            for statement, names in module.statements.items()
            for name in names
        }
        self._names: dict[Symbol, str] = {}
        self._attributes = Attributes(each for module in self._modules.values() for each in module.statements)
        self._literals = {symbol: self._literal(symbol) for symbol in self._definitions}
        self._needed: dict[ast.stmt, set[str]] = {}  # with the modules that each draws on
        self._need(_DEVICE)
        self._first = self._order(_DEVICE[0])

    def files(self) -> dict[str, str]:
        """Those that every device needs are joined, as far as a small heap can compile them."""
        joined = [""]
        for code in map(self._code_of, self._first):
            if len(joined[-1] + code) > _LARGEST_FILE:
                joined.append("")
            joined[-1] += code
        found = dict(enumerate(joined, len(_MODULES)))
        loader = f"{_LOADER}_load{tuple(found)}\n"
        found |= {k: self._code_of(name) for k, name in enumerate(_MODULES) if name not in self._first}
        files = {"__init__.py": loader} | {f"_{k}.py": code for k, code in found.items() if code}
        return {name: _HEADER + code for name, code in files.items()}

    def visit_Pass(self, node: ast.Pass) -> ast.stmt:
        if not (module := vars(node).get("lazy")):
            return node
        if module == _BRIEF:
            name = self._name_of((module, vars(node)["wanted"]))
            return ast.parse(f"{name} = _run({_MODULES.index(module)}, {{}})['{name}']").body[0]
        numbers = tuple(_MODULES.index(each) for each in self._order(module) if each not in self._first)
        return ast.parse(f"_load{numbers}").body[0]

    def _code_of(self, name: str) -> str:
        module = self._modules[name]
        kept = [each for each in module.statements if each in self._needed]
        for each in kept:
            if isinstance(each, ast.FunctionDef | ast.ClassDef):
                each.name = self._name_of((name, each.name))
        tree = self.visit(ast.Module(module.libraries + kept, []))
        code = ast.unparse(_with_small_ints(self._attributes.shorten(tree)))
        return f"\n# {name}\n{code}\n" if kept else ""

    def _order(self, module: str) -> dict[str, None]:
        """It, after all that it needs."""
        first = {
            each for statement in self._modules[module].statements for each in self._needed.get(statement, ())
        }
        return dict.fromkeys(
            [each for other in sorted(first - {module}) for each in self._order(other)] + [module]
        )

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if not (symbol := vars(node).get("symbol")):
            return node
        if type(node.ctx) is ast.Load and (literal := self._literals[symbol]):
            return ast.parse(literal, mode="eval").body
        return ast.Name(self._name_of(symbol), node.ctx)

    def _name_of(self, symbol: Symbol) -> str:
        return "Device" if symbol == _DEVICE else self._names.setdefault(symbol, f"g{len(self._names)}")

    def _literal(self, symbol: Symbol) -> str | None:
        """A constant's value, unless it depends on the width of the device's floats."""
        value = self._modules[symbol[0]].values[symbol[1]]
        is_plain = type(value) is list or (type(value) in (int, float) and math.isfinite(value))
        return repr(value) if is_plain and _WIDE not in self._behind(symbol, set()) else None

    def _behind(self, symbol: Symbol, found: set[Symbol]) -> set[Symbol]:
        """It, and all that its definition draws on."""
        if symbol not in found:
            found.add(symbol)
            for each in _marked(self._definitions[symbol], "symbol"):
                self._behind(each, found)
        return found

    def _need(self, symbol: Symbol) -> None:
        if (statement := self._definitions[symbol]) not in self._needed:
            used = [each for each in _marked(statement, "symbol") if not self._literals[each]]
            self._needed[statement] = {module for module, _ in used} - set(_marked(statement, "lazy"))
            for each in used:
                self._need(each)


def packed_core() -> dict[str, str]:
    """Its files, by name."""
    return _Packer().files()
