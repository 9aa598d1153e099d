"""All that we use of Ray beyond its public interface. Each name is checked as it is used."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Any

import ray

from colme_dist.errors import ColmeError

OLDEST, NEWEST = 53, 61  # of Ray 2, as in pyproject.toml
_CONSTANTS = "ray._private.ray_constants"
_TOKENS = "ray._raylet:AuthenticationTokenLoader"


def check_ray_version() -> None:
    """What keeps a head from calling out is known for these releases alone."""
    if not ray.__version__.startswith(tuple(f"2.{minor}." for minor in range(OLDEST, NEWEST + 1))):
        raise _untested(f"This is Ray {ray.__version__}")


def init(address: str) -> None:
    """`ray.init`, quietly. Two settings that Ray reads only as it is imported are changed meanwhile."""
    with (
        # Ray would swap a loopback address for one that a head on loopback does not listen on.
        _setting("ENABLE_RAY_CLUSTER", False),
        # At SIGTERM it would print a stack trace, and abort us as we save.
        _setting("RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
    ):
        ray.init(
            address,
            logging_level=logging.CRITICAL,
            log_to_driver=False,
            _skip_env_hook=True,  # under `uv run`, workers would otherwise get an environment of their own
        )


def reread_auth() -> None:
    """Ray would keep the first mode and token that it reads for the life of the process."""
    _find("ray._raylet:Config.initialize")("")
    _find(f"{_TOKENS}.reset_cache")(_find(f"{_TOKENS}.instance")())


def sends_token() -> bool:
    """Unless RAY_AUTH_MODE says otherwise, Ray does from 2.61 on."""
    return bool(_find("ray._private.authentication.authentication_utils:is_token_auth_enabled")())


def has_token() -> bool:
    return bool(_find(f"{_TOKENS}.has_token")(_find(f"{_TOKENS}.instance")(), ignore_auth_mode=True))


def local_cluster_address() -> str:
    """What `auto` stands for. Raises ConnectionError if there is no cluster."""
    return str(_find("ray._private.services:get_ray_address_from_environment")("auto", None))


def has_node_here(address: str, seconds: float) -> bool:
    """Ask a head once. `ray.init` would keep trying for minutes."""
    client = _find("ray._raylet:GcsClient")(address=address)
    try:
        nodes = client.get_all_node_info(timeout=seconds).values()
        alive = {node.node_id.hex() for node in nodes if node.state == node.ALIVE}
    except (AttributeError, TypeError) as error:
        raise _untested(f"Ray {ray.__version__} has another GcsClient ({error})") from None
    return bool(alive & _find("ray._private.services:_find_address_from_flag")("--node_id"))


def free_resources() -> dict[str, dict[str, float]]:
    """By node. The public function gives only their sum."""
    return dict(_find("ray._private.state:available_resources_per_node")())


@contextmanager
def _setting(name: str, value: bool) -> Iterator[None]:
    before, constants = _find(f"{_CONSTANTS}:{name}"), _find(_CONSTANTS)
    setattr(constants, name, value)
    try:
        yield
    finally:
        setattr(constants, name, before)


def _find(name: str) -> Any:
    try:
        return resolve_name(name)
    except (ImportError, AttributeError):
        raise _untested(f"Ray {ray.__version__} lacks {name}") from None


def _untested(finding: str) -> ColmeError:
    return ColmeError(
        f"{finding}, and colme-dist is tested with Ray 2.{OLDEST} to 2.{NEWEST}. "
        f"Install one with `pip install --force-reinstall 'ray==2.{NEWEST}.*'`, or use --engine inline."
    )
