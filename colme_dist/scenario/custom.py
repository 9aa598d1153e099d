"""A user's own rule and algorithm, and what they take the place of in a scenario."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from colme_dist.algorithm import Algorithm
from colme_dist.errors import InputError
from colme_dist.rule import Rule
from colme_dist.scenario.load import Source, load_scenario
from colme_dist.scenario.method import CUSTOM, REPLACED, Method
from colme_dist.scenario.parameters import code_digest, label, parameters_of
from colme_dist.scenario.scenario import Scenario
from colme_dist.wording import listed

PARTS = {"algorithm": Algorithm, "rule": Rule}
_LARGEST_MESSAGE = 4096  # numbers; a row must fit in a frame
_ARGUMENTS = {"step": ["agent"], "summarize": ["agent"], "weigh": ["ours", "theirs"]}


@dataclass(frozen=True)
class Custom:
    """Where one is None, the scenario names a built-in one."""

    algorithm: Algorithm | None = None
    rule: Rule | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for part, instance in self.parts.items():
            _check(part, instance)

    @property
    def parts(self) -> dict[str, Any]:
        return {part: each for part in PARTS if (each := getattr(self, part)) is not None}

    def described(self) -> dict[str, Any]:
        """For run.json."""
        told: dict[str, Any] = {"custom_algorithm": None}
        for part, instance in self.parts.items():
            told[f"custom_{part}"] = type(instance).__qualname__
            told[f"{part}_parameters"] = parameters_of(instance)
            told[f"{part}_code"] = code_digest(instance)
        return told

    def check_resumes(self, info: Mapping[str, Any]) -> None:
        """The code may have been mended since. Runs of older releases have no parameters to check."""
        ours = self.described()
        for part in PARTS:
            name, parameters = ours.get(f"custom_{part}"), ours.get(f"{part}_parameters", {})
            its_name, its = info.get(f"custom_{part}"), info.get(f"{part}_parameters")
            if name != its_name or its not in (None, parameters):
                wanted = its_name and (f"{its_name}(...)" if its is None else label(its_name, its))
                given = f", not {label(name, parameters)}" if name else ""
                raise InputError(
                    f"This run must go on with its own {part}{given}: "
                    f"colme_dist.resume(folder, {part}={wanted})."
                )

    def check_has_all(self, method: Method) -> None:
        for part in PARTS:
            if getattr(method, part) == CUSTOM and part not in self.parts:
                raise InputError(
                    f'method.{part} = "{CUSTOM}" stands for your own. Pass it from Python, as '
                    f"colme_dist.run(..., {part}=...), or name a built-in one."
                )


BUILT_IN = Custom()


def load_custom(source: Source, overrides: Mapping[str, Any], custom: Custom) -> tuple[Scenario, Custom]:
    """As `load_scenario`, with the user's own in place of what the scenario names."""
    for key, value in overrides.items():
        if isinstance(value, Algorithm | Rule) or key.partition(".")[0] in custom.parts:
            raise InputError(f"Only a sweep takes this {key}. Pass your instance as `rule=` or `algorithm=`.")
    scenario = load_scenario(source, overrides)
    method, notes, keys = scenario.method, [], dict[str, Any]()
    asked = {key.removeprefix("method.") for key in overrides if key.startswith("method.")}
    asked |= set(overrides.get("method") or ())
    asked -= {part for part in PARTS if getattr(method, part) == CUSTOM}
    for part in custom.parts:
        _check_fits(part, scenario)
        keys[part] = CUSTOM
    unused = [key for key in ("algorithm", *REPLACED["algorithm"]) if key in asked]
    if custom.algorithm is not None and unused:
        notes.append(f"Your algorithm has no use for {listed(f'method.{key}' for key in unused)}.")
    if custom.rule is not None:
        if method.weighted:  # as your rule's links always are
            asked.discard("weighted")
        if clash := [key for key in ("rule", *REPLACED["rule"]) if key in asked]:
            raise InputError(
                f"Your rule judges and weighs the links, and would ignore method.{clash[0]}. Drop that key."
            )
        if method.rule != CUSTOM and (unused := method.changed(REPLACED["rule"])):
            replaced = listed(f"method.{key}" for key in unused)
            notes.append(f"Your rule takes the place of the scenario's, and of its {replaced}.")
        keys |= {key: Method.model_fields[key].default for key in REPLACED["rule"]}
    if keys:
        scenario = scenario.model_copy(update={"method": method.model_copy(update=keys)})
    return scenario, replace(custom, notes=tuple(notes))


def _check_fits(part: str, scenario: Scenario) -> None:
    method = scenario.method
    if scenario.real:
        raise InputError(f"Real devices cannot run your {part}. Drop it, or [real].")
    if part == "rule":
        if method.track:
            raise InputError(
                "Your rule cannot use method.track: a tracker estimates from its own rule's moving averages. "
                "Drop that key."
            )
    elif method.algorithm in ("colme", "local"):
        raise InputError(
            f"Your algorithm needs a graph, and {method.algorithm} has none. Drop method.algorithm."
        )
    elif method.track:
        raise InputError(
            "Your algorithm makes its own estimates, so it cannot use method.track. Drop that key."
        )
    elif method.robust:
        raise InputError(
            "Your algorithm pools in its own way, so it cannot use method.robust. Drop that key."
        )


def _check(part: str, instance: Any) -> None:
    """Refuse what can be seen to be wrong before any of it is run."""
    base: Any = PARTS[part]
    if not isinstance(instance, base):
        hint = f" Pass {instance.__name__}(), with the brackets." if isinstance(instance, type) else ""
        if isinstance(instance, str):
            hint = f" For a built-in one, set the key method.{part}."
        raise InputError(f"`{part}` must be an instance of a subclass of colme_dist.{base.__name__}.{hint}")
    name, message, memory = type(instance).__name__, instance.message_size, instance.memory_size
    if not (isinstance(message, Integral) and message in range(base.message_size, _LARGEST_MESSAGE + 1)):
        raise InputError(
            f"{name}.message_size must be a whole number from {base.message_size} to {_LARGEST_MESSAGE:,}, "
            f"not {message!r}."
        )
    if not (isinstance(memory, Integral) and int(memory) >= 0):
        raise InputError(f"{name}.memory_size must be a whole number from 0 up, not {memory!r}.")
    for method in sorted(base.__abstractmethods__):
        try:
            inspect.signature(getattr(instance, method)).bind(*_ARGUMENTS[method])
        except (TypeError, ValueError):
            begin = f"def {method}(self, {', '.join(_ARGUMENTS[method])}):"
            raise InputError(f"{name}.{method} must begin `{begin}`.") from None
