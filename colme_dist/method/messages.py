"""The messages that a shard's agents hold. `core/wire/layout.py` says what is in one."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Floats, Indices
from colme_dist.compiled import inlined

# More verdicts, for rewiring: a slot may hold no link, or be the door for strangers, or be greeting one.
EMPTY, DOOR, HELLO, PLEA = range(4, 8)

# What is known of a message besides its contents.
SENT_AT, SENDER, SIZE = range(3)
ENVELOPE = 3
NO_ENVELOPES = np.empty((0, ENVELOPE), np.uint32)


class Inbox(NamedTuple):
    """The message that each agent holds from each of its links. Its tables have a plane for each quantity."""

    verdict: Codes  # per link: the sender's verdict on it, or NOTHING
    summary_row: Indices  # per link
    summaries: Floats
    payload_row: Indices
    payloads: Floats
    envelopes: Indices  # per link. Only packets have them

    def of(self, quantity: int) -> "Inbox":
        """With that quantity's planes as its tables."""
        verdict, summary_row, summaries, payload_row, payloads, envelopes = self
        return Inbox(verdict, summary_row, summaries[quantity], payload_row, payloads[quantity], envelopes)


@inlined
def copy_row(planes: Floats, source: int, target: int) -> None:
    for plane in planes:
        for cell in range(plane.shape[1]):
            plane[target, cell] = plane[source, cell]
