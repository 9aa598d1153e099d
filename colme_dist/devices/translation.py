"""Between the bytes of real devices and the packets of shards, by the code that a device itself runs."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.core.device.agent import Agent
from colme_dist.core.device.device import codec_for
from colme_dist.core.device.settings import stamp_of
from colme_dist.core.schedule import Cadence
from colme_dist.core.wire.codec import CUT, LINKED, ForeignError
from colme_dist.core.wire.layout import BY_MEAN, LEVEL, UP, Message
from colme_dist.devices.portable.seal import OBSERVER
from colme_dist.devices.roster import Roster
from colme_dist.world.networks.outbox import BYTES, FROM, HEAD, HERE, TO, VERDICT
from colme_dist.world.networks.stand_ins import REPORTED, Heard

REFUSALS = ("malformed", "other_settings", "impossible")
Letter = tuple[str, str, bytes]  # a sender, a receiver or OBSERVER, and a body
_MOST = 1e61  # of a reported number. Counts are whole numbers of 64 bits, so they have less room
_COUNTS, _MOST_COUNT = [REPORTED.index("readings"), REPORTED.index("links")], 2**53


class Unusable(Exception):
    """With one of REFUSALS."""


class Translator:
    def __init__(self, roster: Roster) -> None:
        self._roster, settings = roster, roster.settings
        self._agent, self._broadcast = Agent(settings, Cadence(1, 1, 0)), settings["broadcast"]
        self._layout = layout = self._agent.layout
        self._codec = codec_for(settings)(layout, stamp_of(settings))
        self._origins, self._columns = [0.0] * layout.quantities, HEAD + layout.quantities * len(layout.kinds)

    def heard(self, letters: Iterable[Letter]) -> Heard:
        packets, reports = [], {}
        for letter in letters:
            (sender, receiver, _), numbers = letter, self.read(letter)
            if numbers is None:
                continue
            if receiver == OBSERVER:
                reports[self._roster.ids[sender]] = numbers
            else:
                packets.append(numbers)
        return Heard(np.reshape(packets, (-1, self._columns)), reports)

    def read(self, letter: Letter) -> Floats | None:
        """A packet or a report. None for a broadcast that says nothing to this receiver."""
        _, receiver, body = letter
        try:
            return self._report(json.loads(body)) if receiver == OBSERVER else self._packet(*letter)
        except ForeignError:
            raise Unusable("other_settings") from None
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise Unusable("malformed") from None

    def write(self, packet: Floats) -> Letter:
        layout, head, names = self._layout, packet[:HEAD].view(np.uint32).tolist(), self._roster.names
        rows, is_up = packet[HEAD:].reshape(layout.quantities, -1).tolist(), head[VERDICT] == UP
        summaries = [row[: layout.summary_size] for row in rows]
        payloads = [row[layout.summary_size :] if is_up else () for row in rows]
        verdict = BY_MEAN if self._broadcast and not is_up else head[VERDICT]
        message = Message(head[HERE], verdict, summaries, payloads)
        words = message, self._origins, list(map(self._level, summaries))
        if self._broadcast:  # for one receiver, whose echo is off already if this form would carry it
            echoes = [[[0.0] * layout.echo_size] * layout.quantities] * is_up
            directory = self._codec.directory([names[head[TO]]])
            body = self._codec.encode_broadcast(*words, directory, [LINKED if is_up else CUT], echoes)
        else:
            body = self._codec.encode(*words)
        return names[head[FROM]], names[head[TO]], body

    def _level(self, summary: list[float]) -> float:
        levels = (x for x, kind in zip(summary, self._layout.kinds, strict=False) if kind == LEVEL)
        return next(filter(math.isfinite, levels), 0.0)

    def _packet(self, sender: str, receiver: str, body: bytes) -> Floats | None:
        codec, ids = self._codec, self._roster.ids
        message = (
            codec.decode_broadcast(body, self._origins, receiver)
            if self._broadcast
            else codec.decode(body, self._origins)
        )
        if message is None:
            return None
        if not all(map(self._agent.is_honest, message.summaries, message.payloads)):
            raise Unusable("impossible")
        packet = np.zeros(self._columns)
        head = packet.view(np.uint32)
        head[[TO, FROM, VERDICT, BYTES]] = ids[receiver], ids[sender], message.verdict, len(body)
        rows = packet[HEAD:].reshape(self._layout.quantities, -1)
        for row, summary, payload in zip(rows, message.summaries, message.payloads, strict=True):
            row[: len(summary) + len(payload)] = [*summary, *payload]
        return packet

    def _report(self, status: Any) -> Floats:
        count = self._layout.quantities
        report = np.column_stack([np.broadcast_to(np.array(status[name], float), count) for name in REPORTED])
        counts = report[:, _COUNTS]
        if (abs(report) > _MOST).any() or not ((counts >= 0) & (counts < _MOST_COUNT)).all():
            raise Unusable("impossible")
        return report
