"""A device that lacks the quantity that tells classes apart looks like them all, and would join them.

A quantity's *separation* is how far the true means around an agent are spread, in its own squared standard
errors. With S the largest in the quantities that both ends of a link have read, and B in the others:

    sight = min(1, max(S, 3) / min(B, 100))⁴
"""

from .arithmetic import Row, Table, div
from .numbers import fmax, square
from .wire.layout import NEAR_SPREAD, READING_VARIANCE, READINGS, SURVEY

_SAID = len(SURVEY)
_FEWEST = 10  # readings, up to which an end tells nothing of a quantity
_CHANCE, _SORTED = 3.0, 100.0  # a separation that noise can show, and one at which links have been cut


def _separation(summary: Row) -> float:
    at = len(summary) - _SAID
    return div(summary[at + NEAR_SPREAD] * summary[at + READINGS], summary[at + READING_VARIANCE])


def sight(ours: Table, theirs: Table) -> float:
    """A factor on the link's weight, from the summaries of every quantity."""
    shared, blind, at = _CHANCE, 0.0, len(ours[0]) - _SAID + READINGS
    for k in range(len(ours)):
        separation = fmax(_separation(ours[k]), _separation(theirs[k]))
        if min(ours[k][at], theirs[k][at]) > _FEWEST:
            shared = max(shared, separation)
        else:
            blind = max(blind, separation)
    return square(square(min(1.0, div(shared, min(blind, _SORTED)))))
