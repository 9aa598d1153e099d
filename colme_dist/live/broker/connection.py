"""The connection to the broker, kept by a thread of its own so that no tick can stall it."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, suppress
from itertools import islice
from typing import Self

from paho.mqtt.client import MQTTMessage

from colme_dist.errors import InputError
from colme_dist.live.broker.authentication import explain_failure
from colme_dist.live.broker.mqtt_session import ANSWER_SECONDS, MqttSession, new_client_id
from colme_dist.scenario.live import Live

_FIRST_RETRY_SECONDS, _SLOWEST_RETRY_SECONDS = 0.05, 2.0
_POLL_SECONDS = 0.02
_LONGEST_SEND = 500  # messages, before any more are read
_AT_ONCE_SECONDS, _STRIKES = 2.0, 2  # so many losses in a row, so soon after publishing, are no chance
_PUBLISH_AGAIN_SECONDS = 600.0
_IN_FLIGHT = 1000  # messages that a broker may send again, for want of our acknowledgement

Messages = Iterable[tuple[str, str | bytes]]  # topics and payloads


class Connection:
    """Entering it subscribes, or raises InputError. From then on it reconnects for as long as it takes.

    `receive` is given each message's topic, its payload, and whether it was retained. Only one that `resumes`
    is given what the broker has kept from before.
    """

    def __init__(
        self,
        live: Live,
        receive: Callable[[str, bytes, bool], None],
        tell: Callable[[str], None],
        resumes: bool = False,
    ) -> None:
        self._resumes, self._client_id = resumes, live.client_id or new_client_id()
        self._next_at = 0.0  # at which the limit on the rate allows another message
        self._live, self._receive, self._tell = live, receive, tell
        self.up, self.reconnections, self.published = False, 0, 0
        self._outgoing: deque[Messages] = deque(maxlen=1)
        self._recent: deque[int] = deque(maxlen=_IN_FLIGHT)
        self._first_published_at: float | None = None  # in this session
        self._strikes, self._publish_from = 0, 0.0
        self._first_try: Future[None] = Future()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            self._first_try.result(4 * ANSWER_SECONDS)
        except BaseException as error:
            self._closing.set()
            if isinstance(error, TimeoutError):  # looking up a name has no time limit of its own
                raise InputError(explain_failure(TimeoutError("timed out"), self._live)) from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(ANSWER_SECONDS)

    def publish(self, messages: Messages) -> None:
        """Send these in place of any that still wait, so that a slow or lost broker piles nothing up."""
        if time.monotonic() >= self._publish_from:
            self._outgoing.append(messages)

    def _keep_up(self) -> None:
        pause, told = 0.0, ""
        while not self._closing.wait(pause):
            try:
                if not (self._resumes or self._first_try.done()):
                    self._end_session()
                with closing(MqttSession(self._live, self._client_id, self._pass_on)) as session:
                    session.open()
                    self._opened()
                    self._serve(session)
            except Exception as error:
                problem = str(error) if isinstance(error, InputError) else explain_failure(error, self._live)
                if not self._first_try.done():
                    self._first_try.set_exception(InputError(problem))
                    return
                if self.up:
                    self._lost()
                    pause, told = 0.0, ""
                else:
                    self._strikes = 0  # the broker is down, which no estimate has caused
                    if problem != told and pause == _SLOWEST_RETRY_SECONDS:
                        self._tell(told := problem)
                pause = min(max(2 * pause, _FIRST_RETRY_SECONDS), _SLOWEST_RETRY_SECONDS)
        if not self._live.keep_session:
            with suppress(OSError, InputError):
                self._end_session()

    def _end_session(self) -> None:
        """Else the broker would queue messages for it for ever, and take a shared subscription's share."""
        if self._live.qos:
            clean = self._live.model_copy(update={"qos": 0})
            with closing(MqttSession(clean, self._client_id, self._pass_on)) as session:
                session.connect()

    def _opened(self) -> None:
        self.up, self._first_published_at = True, None
        if not self._first_try.done():
            self._first_try.set_result(None)
            return
        self.reconnections += 1
        if self._strikes >= _STRIKES:
            self._publish_from = time.monotonic() + _PUBLISH_AGAIN_SECONDS
            self._outgoing.clear()
        if self._strikes == _STRIKES:
            self._tell(
                "The broker hangs up whenever an estimate is published, so this client probably may not "
                f"publish to '{self._live.estimates}'. The run only listens, and tries again every "
                f"{_PUBLISH_AGAIN_SECONDS / 60:g} minutes. Allow that topic, change live.estimates, "
                "or set live.publish=false."
            )
        elif self._strikes < _STRIKES:
            self._tell_unless_often("Reconnected to the broker.")

    def _lost(self) -> None:
        self.up, published = False, self._first_published_at
        at_once = published is not None and time.monotonic() < published + _AT_ONCE_SECONDS
        self._strikes = self._strikes + 1 if at_once else 0
        if self._strikes <= _STRIKES:
            self._tell_unless_often("Lost the broker. It is tried again until it answers.")

    def _tell_unless_often(self, text: str) -> None:
        if self.reconnections < 10:
            self._tell(text)
        elif self.reconnections == 10 and self.up:
            shared = " Another client may be using this live.client_id." * bool(self._live.client_id)
            self._tell(f"{text} That was the tenth time; from now on they are only counted.{shared}")

    def _serve(self, session: MqttSession) -> None:
        """Read and publish in turns until the connection is closed, the last estimates included."""
        sending: Iterator[tuple[str, str | bytes]] | None = None
        while not self._closing.is_set() or sending or self._outgoing or session.congested:
            if sending is None and self._outgoing:
                sending = iter(self._outgoing.pop())
            allowed = 0 if session.congested else self._allowance()
            if sending and allowed:
                batch = list(islice(sending, allowed))
                sending = sending if len(batch) == allowed else None
                self._next_at += len(batch) / (self._live.publish_rate or math.inf)
                for topic, payload in batch:
                    self._first_published_at = self._first_published_at or time.monotonic()
                    session.publish(topic, payload)
                    self.published += 1
            if self._live.publish_rate and self._closing.is_set() and not session.congested:
                return  # the rest could take minutes
            session.poll(0 if sending and allowed else _POLL_SECONDS)

    def _allowance(self) -> int:
        """How many messages may be published now."""
        if not (rate := self._live.publish_rate):
            return _LONGEST_SEND
        self._next_at = max(self._next_at, (now := time.monotonic()) - _POLL_SECONDS)
        return min(max(math.ceil((now - self._next_at) * rate), 0), _LONGEST_SEND)

    def _pass_on(self, message: MQTTMessage) -> None:
        if message.qos:  # at least once may be twice
            mark = hash((message.mid, message.topic, bytes(message.payload)))
            if message.dup and mark in self._recent:
                return
            self._recent.append(mark)
        self._receive(message.topic, bytes(message.payload), message.retain)
