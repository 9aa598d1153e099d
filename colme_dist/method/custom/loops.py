"""The loops round a user's methods: plain, or compiled once however many shards share the instance."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from colme_dist.method.custom.jit import compiled_steps
from colme_dist.method.custom.mistakes import Call
from colme_dist.method.custom.python_steps import Steps, python_steps
from colme_dist.method.custom.weighing import Weighing, compiled_weighing, python_weighing
from colme_dist.scenario.custom import Custom

_compiled: dict[tuple[int, str], Any] = {}  # by id(), which stays unique as each loop holds its instance


def steps_of(call: Call) -> Steps:
    return _once(compiled_steps, call) if call.owner.compiled else partial(python_steps, call)


def weighing_of(call: Call) -> Weighing:
    return _once(compiled_weighing, call) if call.owner.compiled else partial(python_weighing, call)


def for_one_run(custom: Custom) -> Custom:
    """Compile now what asks to be, so that a failure comes before anything is started."""
    # An instance is compiled once, and may change between runs.
    custom = replace(
        custom, **{part: copy.copy(each) for part, each in custom.parts.items() if each.compiled}
    )
    if custom.algorithm is not None:
        steps_of(Call(custom.algorithm, "step"))
    if custom.rule is not None:
        steps_of(Call(custom.rule, "summarize"))
        weighing_of(Call(custom.rule, "weigh"))
    return custom


def _once(compiler: Callable[[Call], Any], call: Call) -> Any:
    if (key := (id(call.owner), call.name)) not in _compiled:
        _compiled[key] = compiler(call)
    return _compiled[key]
