"""Whether what we publish arrives. A broker may drop it and say nothing, as Mosquitto's access lists do."""

import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

from colme_dist.errors import InputError
from colme_dist.live.broker.mqtt_session import MqttSession, new_client_id
from colme_dist.scenario.live import Live

_ENOUGH, _SECONDS = 3, 2.0  # messages that never came, and how long they are waited for


class Witness:
    """It listens to the first topic on a connection of its own, as some brokers hang up on what they deny."""

    def __init__(self, live: Live, is_up: Callable[[], bool], tell: Callable[[str], None]) -> None:
        self._live, self._is_up, self._tell = live, is_up, tell
        self._topic, self._sent_at, self._heard = "", list[float](), False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="witness", daemon=True)
        self.warning = ""

    def sees(self, topic: str) -> None:
        """It is about to be published on."""
        if not self._topic:
            self._topic = topic
            self._thread.start()
        if topic == self._topic and len(self._sent_at) < _ENOUGH:
            self._sent_at.append(time.monotonic())

    def close(self) -> None:
        self._closing.set()

    def _listen(self) -> None:
        live = self._live.model_copy(update={"topic": self._topic, "qos": 0})
        client_id = f"{live.client_id}-check" if live.client_id else new_client_id()
        with suppress(OSError, InputError), closing(MqttSession(live, client_id, self._hear)) as session:
            session.open()
            self._sent_at = []
            while not (self._heard or self._closing.is_set()) and self._is_up():
                session.poll(0.05)
                if len(sent := self._sent_at) == _ENOUGH and time.monotonic() > sent[-1] + _SECONDS:
                    self.warning = (
                        f"No estimate came back on '{self._topic}'. The broker drops them, or does not let "
                        "this user read them. Allow that topic, or change live.estimates."
                    )
                    self._tell(self.warning)
                    return

    def _hear(self, _message: object) -> None:
        self._heard = True
