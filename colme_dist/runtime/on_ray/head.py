"""Finding a cluster's head, and checking that it will have us.

Left to itself, Ray meets a wrong address with minutes of retries, and a missing token with an abort.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from ray.exceptions import AuthenticationError, RayError

from colme_dist.errors import InputError
from colme_dist.runtime.on_ray import internals
from colme_dist.runtime.transport.tls import uses_tls

_REACH_SECONDS = 4
# The head speaks HTTP/2: it answers this opening with a frame of settings.
_OPENING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
_SETTINGS = b"\x04"
_START_ONE = "Start one with `ray start --head`, or drop --address to run on this machine."


class Head(NamedTuple):
    address: str
    our_ip: str  # on the way to it
    has_node_here: bool


def find_head(address: str) -> Head:
    if address == "auto":
        try:
            address = internals.local_cluster_address()
        except ConnectionError:
            raise InputError(f"--address auto found no Ray cluster on this machine. {_START_ONE}") from None
    if address.startswith("ray://"):
        raise InputError(
            f"{address} is an address for Ray Client, which colme does not use: every tick's readings and "
            "reports would pass through its proxy, and a break in that connection would end the run. "
            "From the cluster's network use HOST:6379 of the head. From elsewhere, use `ray job submit`."
        )
    our_ip = _probe(address)
    try:
        if internals.sends_token() and not internals.has_token():
            raise AuthenticationError("no token")
        with _muted():
            has_node_here = internals.has_node_here(address, _REACH_SECONDS)
    except AuthenticationError:
        raise InputError(
            f"The token for the Ray cluster at {address} is wrong or missing. Set RAY_AUTH_TOKEN to what "
            "`ray get-auth-token` prints on the head, or RAY_AUTH_TOKEN_PATH to a file that holds it. "
            + (
                "For a cluster without a token, set RAY_AUTH_MODE=disabled."
                if internals.sends_token()
                else "Set RAY_AUTH_MODE=token too."
            )
        ) from None
    except RayError:
        raise _not_ray(address) from None
    if not has_node_here and ip_address(our_ip).is_loopback:
        raise InputError(
            f"{address} leads to a Ray cluster elsewhere, whose nodes could not call back through a tunnel "
            "or a published port. Use the head's own address, or send the run there with `ray job submit`."
        )
    return Head(address, our_ip, has_node_here)


def _probe(address: str) -> str:
    """See that something like Ray answers, and return the address that we called from."""
    try:
        parts = urlsplit(f"//{address}")
        if parts.netloc != address or not (parts.hostname and parts.port):
            raise ValueError(address)
        connection = socket.create_connection((parts.hostname, parts.port), _REACH_SECONDS)
    except ValueError:
        raise InputError(
            f"--address is HOST:PORT of the Ray head, like head:6379, or auto; '{address}' is neither."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot reach a Ray cluster at {address}: {error}. {_START_ONE}") from None
    with connection, connection.makefile("rb") as reply:
        if not uses_tls():
            try:
                connection.sendall(_OPENING)
                answered = reply.read(4)[3:] == _SETTINGS
            except OSError:
                answered = False
            if not answered:
                raise _not_ray(address)
        return str(connection.getsockname()[0])


def _not_ray(address: str) -> InputError:
    return InputError(
        f"{address} is open, but no Ray head answers there. Use the address that `ray start --head` printed "
        "(port 6379, not the dashboard's 8265), and the cluster's RAY_USE_TLS settings if it has any."
    )


@contextmanager
def _muted() -> Iterator[None]:
    """Until it is connected, Ray's C++ core logs straight to the terminal."""
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            for stream in saved:
                os.dup2(nowhere.fileno(), stream)
        yield
    finally:
        for stream, original in saved.items():
            os.dup2(original, stream)
            os.close(original)
