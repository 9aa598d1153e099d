"""Counts of messages and their bytes, for each agent and for each tick."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.state import LiveState

# Where each count is in a row of traffic. Its bytes follow it.
SENT, LOST, EXPIRED = 0, 2, 4
TRAFFIC = ("messages", "message_bytes", "messages_lost", "bytes_lost", "messages_expired", "bytes_expired")


class Traffic(NamedTuple):
    by_agent: Floats  # a column for each
    totals: Floats  # of the tick under way
    largest: Indices  # the bytes of each agent's largest message


def new_traffic(agents: int) -> Traffic:
    return Traffic(np.zeros((len(TRAFFIC), agents)), np.zeros(len(TRAFFIC)), np.zeros(agents, np.uint32))


def traffic_state(traffic: Traffic) -> LiveState:
    return {"agent.traffic": traffic.by_agent.T, "agent.largest_message": traffic.largest}


@inlined
def tally(traffic: Traffic, a: int, what: int, messages: int, size: float) -> None:
    """Count messages of `size` bytes in all."""
    traffic.by_agent[what, a] += messages
    traffic.by_agent[what + 1, a] += size
    traffic.totals[what] += messages
    traffic.totals[what + 1] += size


@kernel
def tally_one_each(traffic: Traffic, sizes: Indices) -> None:
    """Each agent has sent one message of so many bytes, or none."""
    for a, size in enumerate(sizes):
        if size:
            tally(traffic, a, SENT, 1, size)
            traffic.largest[a] = max(traffic.largest[a], size)


@kernel
def tally_sent(traffic: Traffic, sent: Indices, whole: Indices, sizes: tuple[int, int]) -> None:
    """Each agent has sent so many messages, so many of them with a payload. `sizes` is with and without."""
    messages = volume = np.int64(0)  # whole numbers, so that the loop is vectorized
    for a in range(len(sent)):
        size = np.int64(whole[a]) * (sizes[0] - sizes[1]) + np.int64(sent[a]) * sizes[1]
        traffic.by_agent[SENT, a] += sent[a]
        traffic.by_agent[SENT + 1, a] += size
        largest = sizes[0] if whole[a] else sizes[1] if sent[a] else 0
        traffic.largest[a] = max(traffic.largest[a], np.uint32(largest))
        messages, volume = messages + sent[a], volume + size
    traffic.totals[SENT] += messages
    traffic.totals[SENT + 1] += volume
