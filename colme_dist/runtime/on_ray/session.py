"""The process's one connection to Ray: to a private one or to a cluster, quietly and without a hang."""

import os
import re
import secrets
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import ray

from colme_dist.errors import ColmeError, InputError
from colme_dist.runtime.machine import free_address_space
from colme_dist.runtime.on_ray import internals
from colme_dist.runtime.on_ray.head import find_head
from colme_dist.runtime.on_ray.launch import Wait, driver_node, private_head

_RAY_ERRORS = (OSError, RuntimeError, ValueError, ray.exceptions.RayError)


class _Shared:
    """Threads that want the same Ray share it, and the last one closes it. Others wait for their turn."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._users: list[int] = []
        self._address: str | None = None
        self._stack = ExitStack()
        self._connect: Callable[[], None] | None = None  # until it has been done

    @contextmanager
    def head_start(self, address: str | None) -> Iterator[bool]:
        """Let a private Ray start while we do other things, and yield whether there is one.

        A caller's own connection is left alone.
        """
        thread = threading.get_ident()
        with self._changed:
            self._changed.wait_for(
                lambda: not self._users or thread in self._users or address == self._address
            )
            if ours := bool(self._users) or not ray.is_initialized():
                if not self._users:
                    (self._stack, self._connect), self._address = _begin(address), address
                self._users.append(thread)
        try:
            yield ours and self._address is None
        finally:
            if ours:
                with self._changed:
                    self._users.remove(thread)
                    if not self._users:
                        self._changed.notify_all()
                        self._connect = None
                        self._stack.close()

    @contextmanager
    def session(self, address: str | None) -> Iterator[bool]:
        """Be connected, and yield whether the Ray is private."""
        with self.head_start(address) as private:
            with self._changed:
                if self._connect:
                    self._connect()
                    self._connect = None
            yield private


_shared = _Shared()
ray_head_start, ray_session = _shared.head_start, _shared.session


def _begin(address: str | None) -> tuple[ExitStack, Callable[[], None]]:
    """Returns what undoes it all, and what is left to do."""
    internals.check_ray_version()
    if (mode := os.environ.get("RAY_AUTH_MODE", "token")).lower() not in ("token", "disabled"):
        raise InputError(f"RAY_AUTH_MODE cannot be {mode!r}: it must be token or disabled.")
    with ExitStack() as stack:
        stack.callback(internals.reread_auth)
        if address is None:  # before 2.61, Ray would let any user of this machine in
            stack.enter_context(_variable("RAY_AUTH_MODE", mode))
        internals.reread_auth()
        stack.enter_context(_variable("RAY_DISABLE_DOCKER_CPU_WARNING", "1"))
        stack.enter_context(_variable("RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO", "0"))  # or, before 2.56, it warns
        if address is not None:
            return (kept := stack.pop_all()), partial(_join, kept, address)
        stack.enter_context(_variable("RAY_AUTH_TOKEN", secrets.token_hex(32)))  # or HOME is written to
        try:
            head = stack.enter_context(private_head())
        except OSError as error:
            raise _not_started(error) from error
        return (kept := stack.pop_all()), partial(_join_private, kept, *head)


def _join_private(stack: ExitStack, address: str, wait: Wait) -> None:
    try:
        wait()
        _init(stack, address)
    except _RAY_ERRORS as error:
        raise _not_started(error) from error


def _not_started(error: Exception) -> ColmeError:
    limit = "" if free_address_space() is None else " It maps more memory than `ulimit -v` may allow."
    return ColmeError(f"Ray did not start: {error}{limit} Use --engine inline to run without it.")


def _join(stack: ExitStack, address: str) -> None:
    head = find_head(address)
    try:
        if not head.has_node_here:
            stack.enter_context(driver_node(head.address, head.our_ip))
        _init(stack, head.address)
    except _RAY_ERRORS as error:
        if len(versions := re.findall(r"Ray: (\S+)\s+Python: (\S+)", str(error))) == 2:
            theirs, ours = (f"Ray {ray_version} on Python {python}" for ray_version, python in versions)
            raise InputError(
                f"The cluster at {head.address} has {theirs}, but this is {ours}. "
                "Install the same versions on every machine. "
                f"colme-dist works with Ray 2.{internals.OLDEST} to 2.{internals.NEWEST}."
            ) from None
        raise InputError(
            f"Cannot join the Ray cluster at {head.address}: {error} Check it with `ray status`."
        ) from None


def _init(stack: ExitStack, address: str) -> None:
    """Ray takes the signal to terminate for itself, so it is taken back."""
    number = getattr(signal, "SIGBREAK", signal.SIGTERM)
    handler = signal.getsignal(number)
    stack.callback(ray.shutdown)
    try:
        internals.init(address)
    except SystemExit:  # Ray's handler, before ours is back
        raise KeyboardInterrupt from None
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    before, os.environ[name] = os.environ.get(name), value
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before
