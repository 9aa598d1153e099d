"""TLS between shards, wherever Ray itself uses it: with the node's certificate, and checked at both ends."""

import os
import ssl
from typing import NamedTuple


class Contexts(NamedTuple):
    client: ssl.SSLContext
    server: ssl.SSLContext


def uses_tls() -> bool:
    return os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true")


def contexts() -> Contexts | None:
    if not uses_tls():
        return None
    both = Contexts(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    for context in both:
        context.verify_mode, context.minimum_version = ssl.CERT_REQUIRED, ssl.TLSVersion.TLSv1_3
        context.load_cert_chain(os.environ["RAY_TLS_SERVER_CERT"], os.environ["RAY_TLS_SERVER_KEY"])
        context.load_verify_locations(os.environ["RAY_TLS_CA_CERT"])
    both.server.num_tickets = 0  # no session is resumed
    return both
