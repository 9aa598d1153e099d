"""What agents say to each other.

A message is the sender's verdict on the link, its summary and, while the link is up, a payload that
the algorithm defines. Summary and payload are the same for all of an agent's links, but for an
*echo*: the part of a B-colME table that came from the receiver and must not go back to it.
"""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Floats, Indices

# An agent's verdict on a link is UP or the fold that cut it.
UP, BY_MEAN, BY_SD, BY_KURTOSIS = range(4)
# Where agents rewire, a slot may hold no link, or be the door for strangers, which may be greeting one.
EMPTY, DOOR, HELLO, PLEA = range(4, 8)
NOTHING = 255  # in place of a verdict: there is no message

# What is known of a message besides its contents.
SENT_AT, SENDER, SIZE = range(3)
ENVELOPE = 3
NO_ENVELOPES = np.empty((0, ENVELOPE), np.uint32)


class Inbox(NamedTuple):
    """The message that each agent holds from each of its links.

    In *lockstep* every message arrives at the next tick, so the two ends of a link always agree. Rows are
    then the senders' own, echo and all. On any other network the sender has taken the echo off.
    """

    verdict: Codes  # per link: the sender's verdict on it, or NOTHING
    summary_row: Indices  # per link
    summaries: Floats
    payload_row: Indices
    payloads: Floats
    envelopes: Indices  # per link. Only packets have them
    twin: Indices = np.empty(
        0, np.uint32
    )  # per link, in lockstep: its other end, or itself if that is elsewhere
