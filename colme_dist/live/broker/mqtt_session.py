"""One connection to the broker, from its handshake to its loss. It is used from one thread."""

import secrets
import select
import time
from collections.abc import Callable
from contextlib import suppress

from paho.mqtt.client import Client, MQTTMessage, error_string
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from colme_dist.errors import InputError
from colme_dist.live.broker.authentication import explain_refusal, set_credentials
from colme_dist.live.broker.buffered_socket import BufferedClient
from colme_dist.scenario.live import Live

ANSWER_SECONDS = 8.0  # for each step of connecting
_KEEPALIVE_SECONDS = 15
_LONGEST_READ = 1000  # messages, before anything is sent


def new_client_id() -> str:
    return f"colme{secrets.token_hex(8)}"  # every broker takes up to 23 letters and digits


class MqttSession:
    """Its methods raise OSError once the connection is lost, and InputError if the broker refuses."""

    def __init__(self, live: Live, client_id: str, receive: Callable[[MQTTMessage], None]) -> None:
        self._live, self._receive, self._received = live, receive, 0
        self._answers: list[ReasonCode] = []
        client = self._client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=not live.qos,
            transport="websockets" if live.websocket_path else "tcp",
            reconnect_on_failure=False,
        )
        set_credentials(client, live)
        client.ws_set_options(live.websocket_path or "")
        client.connect_timeout = ANSWER_SECONDS
        client.on_message = self._on_message
        client.on_connect = lambda _client, _data, _flags, code, _more: self._answers.append(code)
        client.on_subscribe = lambda _client, _data, _id, codes, _more: self._answers.append(codes[0])

    def connect(self) -> None:
        """At QoS 0, that also ends any session that the broker has kept for this client id."""
        live, (host, port) = self._live, self._live.address
        self._client.connect(host, port, _KEEPALIVE_SECONDS)
        if (code := self._answer()).is_failure:
            raise InputError(explain_refusal(code, live))

    def open(self) -> None:
        live = self._live
        self.connect()
        self._client.subscribe(live.topic, live.qos)
        if self._answer().is_failure:
            raise InputError(
                f"The broker at {live.broker} refused the subscription to '{live.topic}'. "
                "Let this user read that topic, or give a narrower --topic. Some brokers deny # to all."
            )

    def close(self) -> None:
        with suppress(OSError):
            self._client.disconnect()
            if socket := self._client.socket():
                socket.close()

    @property
    def congested(self) -> bool:
        """Whether the broker has yet to take what was published."""
        return self._client.congested

    def publish(self, topic: str, payload: str | bytes) -> None:
        _check(self._client.publish(topic, payload).rc)

    def poll(self, seconds: float) -> None:
        """Pass on the messages that have come, or wait a while for some."""
        client, before = self._client, self._received
        for count in range(1, _LONGEST_READ + 1):
            _check(client.loop_read())
            if self._received < before + count:
                break
        _check(client.loop_write())
        _check(client.loop_misc())
        client.flush()
        if self._received == before and (socket := client.socket()):
            select.select([socket], [socket] if self.congested else [], [], seconds)

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        self._received += 1
        self._receive(message)

    def _answer(self) -> ReasonCode:
        deadline = time.monotonic() + ANSWER_SECONDS
        while not self._answers:
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
            try:
                self.poll(0.02)
            except OSError:
                if not self._answers:  # a broker hangs up as soon as it has said no
                    raise
        return self._answers.pop()


def _check(code: MQTTErrorCode) -> None:
    if code:
        raise ConnectionError(error_string(code).lower())
