"""Short errors for what can go wrong in a user's rule or algorithm."""

import re
import reprlib
import traceback
from dataclasses import FrozenInstanceError
from pathlib import Path
from typing import Any, NamedTuple

from colme_dist.algorithm import Agent
from colme_dist.errors import ColmeError, InputError, did_you_mean
from colme_dist.scenario.parameters import LIBRARIES

_RETURN = {
    "step": "End every path through it with `return` and the agent's estimate, or math.nan for none.",
    "summarize": "Write into `agent.message[:]`, and return nothing.",
    "weigh": "End every path through it with `return` and a weight from 0 to 1, or `self.CUT`.",
}
_KEEP_STATE = {
    "step": "Write into `agent.message[:]` or `agent.memory[:]`, and return the estimate.",
    "summarize": "Write into `agent.message[:]` or `agent.memory[:]`.",
    "weigh": "Only `summarize` can keep or change anything, in `agent.memory[:]` and `agent.message[:]`.",
}


class Call(NamedTuple):
    """One method of a user's rule or algorithm."""

    owner: Any
    name: str

    def __str__(self) -> str:
        return f"{type(self.owner).__name__}.{self.name}"

    @property
    def only_tells(self) -> bool:
        """Whether it hears no neighbour, and returns nothing."""
        return self.name == "summarize"


class StepError(ColmeError):
    """A user's method failed. The text is complete but for the shard and the tick."""


def failed(call: Call, subject: str, error: Exception) -> StepError:
    """Names the last line of the user's own that was reached, rather than one deep in a library."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not frame.filename.startswith((*LIBRARIES, "<string>"))] or frames
    if call.owner.compiled or not own:
        line, advice = "", " Set `compiled = False` to see the line."
    else:
        line, advice = f"; {own[-1].filename}, line {own[-1].lineno}", ""
    place = f"in {call} of {subject}{line}"
    return StepError(f"{type(error).__name__}: {error} ({place}).{_advice(call, error)}{advice}")


def wrong_result(call: Call, subject: str, returned: object) -> StepError:
    what = "nothing" if returned is None else reprlib.repr(returned)
    if not (call.only_tells or isinstance(returned, int | float | None)):
        what += ", and not one number,"
    return StepError(f"{call} returned {what} for {subject}. {_RETURN[call.name]}")


def wrong_type(call: Call, numba_type: str | None) -> InputError:
    what = numba_type + ", and not one number" * (not call.only_tells) if numba_type else "nothing"
    return InputError(f"{call} returns {what}. {_RETURN[call.name]}")


def not_compilable(call: Call, error: Exception) -> InputError:
    """The place and the cause, out of the pages that Numba says."""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    said = [
        line.strip(" >") for line in text.splitlines() if line.strip() and not line.startswith("Failed in")
    ]
    cause = " ".join(said[: 2 if said[0].endswith(":") else 1]) if said else type(error).__name__
    place = re.search(r'File "(.+)", line (\d+):', text)
    where = f" ({Path(place[1]).name}, line {place[2]})" if place else ""
    return InputError(f"{call} cannot be compiled{where}: {_explained(call, cause.rstrip('.'))}")


def _explained(call: Call, cause: str) -> str:
    """Numba's words for a common slip, in the user's terms and with the fix."""
    keep_state = _KEEP_STATE[call.name]
    if found := re.match(r"Unknown attribute '(\w+)' of type CompiledAgent", cause):
        return f"there is no `agent.{found[1]}`.{_no_such_field(found[1])}"
    if found := re.match(r"No definition for lowering CompiledAgent.*\)\.(\w+) = ", cause):
        return f"it assigns to `agent.{found[1]}`. {keep_state}"
    if found := re.match(r"Cannot resolve setattr: .*'self'>\)\)\.(\w+)", cause):
        return f"it assigns to `self.{found[1]}`, but one instance serves many agents. {keep_state}"
    if "setitem(readonly array" in cause:
        return f"it writes into a constant array. {keep_state}"
    allowed = "the Python and NumPy that Numba supports"
    if found := re.match(r"Unknown attribute '(\w+)' of type Module\(<module 'self'", cause):
        cause = f"`self.{found[1]}` is a {type(getattr(call.owner, found[1], None)).__name__}"
        allowed = "attributes that are numbers, strings, tuples or NumPy arrays"
    return f"{cause}. Keep to {allowed}, or set `compiled = False`."


def _no_such_field(name: str) -> str:
    fields = Agent.__match_args__
    return did_you_mean(name, fields) or f" An agent has {', '.join(fields)}."


def _advice(call: Call, error: Exception) -> str:
    if isinstance(error, FrozenInstanceError) or "is read-only" in str(error):
        return f" {_KEEP_STATE[call.name]}"
    if isinstance(error, AttributeError) and isinstance(error.obj, Agent):
        return _no_such_field(str(error.name))
    if isinstance(error, IndexError) or re.search("values to unpack|could not broadcast", str(error)):
        sizes = f" Its message_size is {call.owner.message_size} and its memory_size {call.owner.memory_size}"
        return sizes + ", and `received` has no rows until a neighbour is heard" * (call.name == "step") + "."
    if isinstance(error, ZeroDivisionError) and call.only_tells:
        return " An agent may have no readings yet."
    return ""
