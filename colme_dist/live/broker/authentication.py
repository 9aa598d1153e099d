"""What it takes to be let in by a broker, and what to tell the user when that fails."""

import os
import socket
import ssl

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from colme_dist.errors import InputError
from colme_dist.scenario.live import PASSWORD_VARIABLE, Live

_BAD_ID, _BAD_LOGIN, _NOT_AUTHORIZED = 133, 134, 135  # as MQTT 5 numbers them
_STRICT_CHECKS = range(78, 95)  # as OpenSSL 3 numbers their failures


def set_credentials(client: Client, live: Live) -> None:
    if live.username is not None:
        password = os.environ.get(PASSWORD_VARIABLE)
        client.username_pw_set(live.username, os.fsencode(password) if password else None)  # type: ignore[arg-type]
    if live.tls:
        client.tls_set_context(_tls_context(live))


def explain_refusal(code: ReasonCode, live: Live) -> str:
    """Why a broker answered no. It gives one answer for a missing login and for a client id it dislikes."""
    broker = f"broker at {live.broker}"
    if code.value == _BAD_ID:
        return f"The {broker} refused the client id. Set live.client_id to one that it admits."
    if code.value not in (_BAD_LOGIN, _NOT_AUTHORIZED):
        return f"The {broker} refused the connection: {code}. It must speak MQTT 3.1.1; see its log."
    by_id = " If it admits only certain client ids, set live.client_id." * (code.value == _NOT_AUTHORIZED)
    if live.username is None:
        return (
            f"The {broker} did not let this client in. If it wants a login, set live.username, "
            f"and the password in {PASSWORD_VARIABLE}.{by_id}"
        )
    fix = "Check live.username and" if os.environ.get(PASSWORD_VARIABLE) else "Put the password in"
    return f"The {broker} refused the user '{live.username}'. {fix} the variable {PASSWORD_VARIABLE}.{by_id}"


def explain_failure(error: BaseException, live: Live) -> str:
    """Why a broker gave no answer."""
    broker = f"broker at {live.broker}"
    if isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _STRICT_CHECKS:
        return (
            f"A certificate of the {broker} fails a strict X.509 check, which Python makes from 3.13 on: "
            f"{error.verify_message.rstrip('.')}. Issue it again with that extension, or set "
            "live.strict_tls=false, which still checks the authority and the host name."
        )
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"The certificate of the {broker} is not trusted: {error.verify_message.rstrip('.')}. "
            "Set live.ca_file to the certificate of its authority, and use the host name it was issued for."
        )
    if isinstance(error, socket.gaierror):
        return f"Cannot find the host of the {broker}: {error.strerror}. Check its spelling."
    if isinstance(error, ConnectionRefusedError):
        return f"Cannot reach the {broker}: the connection was refused. Start it, or check the host and port."
    plain, other = (
        ("ws", "mqtt:// if it has no WebSockets") if live.websocket_path else ("mqtt", "ws:// for WebSockets")
    )
    tls = (
        f"{plain}:// if it has no TLS, live.cert_file if it wants one"
        if live.tls
        else f"{plain}s:// if it has TLS"
    )
    cause = str(error).rstrip(".")
    return f"No MQTT answer from the {broker}: {cause}. Check the address, and use {tls}, or {other}."


def _tls_context(live: Live) -> ssl.SSLContext:
    keys = "live.ca_file"
    try:
        context = ssl.create_default_context(cafile=live.ca_file)
        if not live.strict_tls:
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if live.cert_file:
            keys = "live.cert_file and live.key_file"
            context.load_cert_chain(live.cert_file, live.key_file, password="")  # never prompt for one
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot load {keys}: {getattr(error, 'strerror', error)}. Name a PEM file that is not encrypted."
        ) from None
    return context
