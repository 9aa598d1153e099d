"""A user's method, with the methods and functions that it calls, from Python to machine code."""

import inspect
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numba
from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import NumbaWarning
from numba.core.ir_utils import get_definition, guard
from numba.core.untyped_passes import InlineClosureLikes

from colme_dist.method.custom.mistakes import Call, not_compilable, wrong_type
from colme_dist.method.custom.operators import JIT_OPTIONS, STAND_INS

_UNBOUND = "unbound "  # before the name of a method, stands for its plain function


def translate(call: Call, *argument_types: Any) -> Any:
    """That method, for arguments of these Numba types."""
    own = _Self(call.owner)
    entries: dict[str, Callable[..., Any]] = {
        "step": lambda agent: own.step(agent),
        "summarize": lambda agent: own.summarize(agent),
        "weigh": lambda ours, theirs: own.weigh(ours, theirs),
    }
    try:
        with warnings.catch_warnings(action="ignore", category=NumbaWarning):
            method = _jit(entries[call.name])
            method.compile(argument_types)
    except Exception as error:  # Numba fails in many ways
        raise not_compilable(call, error) from None
    returned = method.nopython_signatures[0].return_type
    wanted = types.NoneType if call.only_tells else types.Float | types.Integer | types.Boolean
    if not isinstance(getattr(returned, "type", returned), wanted):
        raise wrong_type(call, None if returned == types.none else str(returned))
    return method


class _Self(ModuleType):
    """In place of `self`: Numba takes a module's attributes as constants, and asks only for those in use."""

    def __init__(self, instance: object) -> None:
        super().__init__("self")
        self.__instance = instance

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.__instance, name.removeprefix(_UNBOUND))
        if name.startswith(_UNBOUND):
            value = value.__func__
        if inspect.isfunction(value):
            value = _jit(value)
        setattr(self, name, tuple(value) if isinstance(value, list) else value)
        return getattr(self, name)

    def _has_method(self, name: str) -> bool:
        """Its name is private so as to hide none of the instance's."""
        value = getattr(self.__instance, name, None)
        return inspect.ismethod(value) and value.__self__ is self.__instance


def _jit(function: Callable[..., Any]) -> Any:
    return numba.njit(pipeline_class=_Compiler, **JIT_OPTIONS)(function)


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_Adapt, InlineClosureLikes)  # so that it sees comprehensions too
        pipeline.finalize()
        return [pipeline]


@register_pass(mutates_CFG=False, analysis_only=False)
class _Adapt(FunctionPass):
    """Hand `self` to methods, compile the plain functions that are called, and swap some operators."""

    _name = "colme_adapt"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        for value in (line.value for block in code.blocks.values() for line in block.find_insts(ir.Assign)):
            operation = value.op if isinstance(value, ir.Expr) else None
            if operation == "binop":
                value.fn = STAND_INS.get(value.fn, value.fn)
            elif operation == "call":
                _pass_self(state, value)
            elif isinstance(value, ir.Global | ir.FreeVar) and inspect.isfunction(value.value):
                try:
                    state.typingctx.resolve_value_type(value.value)
                except ValueError:  # not one that Numba knows already
                    if value.value is state.func_id.func:
                        raise RecursionError(f"{value.name} calls itself") from None
                    value.value = _jit(value.value)
        return True


def _pass_self(state: Any, call: Any) -> None:
    """Turn `self.method(x)` into `method(self, x)`."""
    called = guard(get_definition, state.func_ir, call.func)
    if not (isinstance(called, ir.Expr) and called.op == "getattr"):
        return
    owner, own = guard(get_definition, state.func_ir, called.value), None
    if isinstance(owner, ir.Arg):
        own = getattr(state.args[owner.index], "pymod", None)
    elif isinstance(owner, ir.FreeVar):
        own = owner.value
    if isinstance(own, _Self) and own._has_method(name := called.attr.removeprefix(_UNBOUND)):
        called.attr, call.args = _UNBOUND + name, [called.value, *call.args]
