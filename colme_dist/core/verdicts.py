"""What an agent holds of a link, from the gap between the two ends' summaries and from what it has heard."""

from .arithmetic import either
from .wire.layout import NOTHING, UP


def by_gap(gap: float, fold: int, weight: float) -> tuple[int, float]:
    """The verdict, and the weight. A gap over 1 cuts the link."""
    return either(gap > 1, fold, UP), either(gap > 1, 0.0, weight)


def shared_gap(own: float, largest: float) -> float:
    """What a link is weighed by for one quantity, given the largest gap in any.

    The largest of many is sizeable by chance. So it counts in full only at the cut, where it is 1.
    """
    return min(max(own, largest * largest), 1.0)


def settled(verdict: int, weight: float, before: int, heard: int, reconnect: bool) -> tuple[int, float]:
    """Silence is no evidence, and the other end's cut is final unless links can reconnect."""
    if heard == NOTHING:
        return before, 0.0
    if heard != UP and not reconnect:
        return heard, 0.0
    return verdict, weight
