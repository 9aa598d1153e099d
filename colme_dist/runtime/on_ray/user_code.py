"""A user's rule and algorithm on Ray: their way to the workers, and the way back for what they print."""

import os
import sys
from contextlib import suppress
from typing import Any, NamedTuple

import ray
from ray import cloudpickle
from ray.exceptions import RayError

from colme_dist.errors import InputError
from colme_dist.scenario.custom import Custom


class Parcel(NamedTuple):
    pickles: dict[str, bytes]  # by part
    paths: list[str]  # where the sender finds modules
    same_machine: bool

    @staticmethod
    def of(custom: Custom, same_machine: bool) -> "Parcel":
        paths = [os.path.abspath(path) for path in sys.path]  # noqa: PTH100
        return Parcel({part: pickled(each) for part, each in custom.parts.items()}, paths, same_machine)

    def opened(self) -> Custom:
        if self.pickles:
            sys.path[:] = dict.fromkeys(self.paths + sys.path if self.same_machine else sys.path + self.paths)
        return Custom(**{part: _unpickled(part, each) for part, each in self.pickles.items()})


def pickled(instance: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(instance))
    except Exception as error:
        attributes = dict(vars(type(instance))) | getattr(instance, "__dict__", {})
        name = next((name for name, value in attributes.items() if not _can_pickle(name, value)), None)
        culprit = ".".join(filter(None, [type(instance).__name__, name]))
        raise InputError(
            f"{culprit} cannot be sent to Ray's workers: {error}. "
            "Make open files, locks and connections inside its methods, and not in an attribute or a global "
            'that it uses. Or use engine="inline".'
        ) from None


def _unpickled(part: str, instance: bytes) -> Any:
    try:
        return cloudpickle.loads(instance)
    except ModuleNotFoundError as error:
        raise InputError(
            f"your {part} needs the module '{error.name}', which that node cannot import. Install it on "
            "every node, or send it with `ray job submit --working-dir`."
        ) from None
    except Exception as error:
        raise InputError(
            f"your {part} cannot be unpickled there ({type(error).__name__}: {error}). "
            "Give every node the same versions of the modules that it uses."
        ) from None


def show_printed(calls: list[Any], seconds: float) -> None:
    """Pass on what the shards have printed, in their order. One that is lost has nothing to say."""
    ready = ray.wait(calls, num_returns=len(calls), timeout=seconds)[0] if calls else []
    for call in ready:
        with suppress(RayError):
            for stream, text in zip((sys.stdout, sys.stderr), ray.get(call), strict=True):
                print(text, end="", file=stream, flush=True)


def _can_pickle(name: str, value: object) -> bool:
    with suppress(Exception):
        return name.startswith(("__", "_abc")) or bool(cloudpickle.dumps(value))
    return False
