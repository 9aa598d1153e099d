"""A tracker also goes by its neighbours' summaries, even by those of links that are cut."""

from ..arithmetic import Row, Table, sqrt
from ..numbers import clipped
from ..tracking.neighbourhood import Heard
from ..vector import part
from ..wire.layout import NOISE, SCALES, TRUST_PRODUCT
from .jury import quartiles, seat
from .tables import FAR

_JUDGED = 1  # the average that the rule never leaves out
PEER = 0.25  # the least weight of a link that has a say in trust


def tame(theirs: Row, ours: Row, tamed: Row) -> None:
    """Copy a summary, but with averages that move no further from the agent's than its noise allows."""
    offset, leash = theirs[_JUDGED] - ours[_JUDGED], FAR * sqrt(ours[NOISE])
    for cell in range(len(tamed)):
        tamed[cell] = theirs[cell]
    for k in range(SCALES):
        tamed[k] = clipped(theirs[k], ours[k] + offset - leash, ours[k] + offset + leash)


def with_median_evidence(heard: Heard, peers: Table, ranks: Row) -> Heard:
    """Sums for trust pass from agent to agent, so their mean would let one liar set the whole fleet's.

    `peers` are tamed summaries, of which the first is the agent's own.
    """
    for cell in range(TRUST_PRODUCT, TRUST_PRODUCT + 2):
        count = 0
        for summary in peers:
            count = seat(ranks, count, summary[cell])
        peers[0][cell] = quartiles(ranks, count)[1]
    evidence = part(peers[0], TRUST_PRODUCT, 2)
    return Heard(heard.everyone, heard.size, heard.oldest, heard.peers, heard.powers, evidence, 1.0)
