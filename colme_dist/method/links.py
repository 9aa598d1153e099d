"""Each agent's links, and how kernels go through those that are open."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.prefetch import prefetch
from colme_dist.core.wire.layout import UP
from colme_dist.method.messages import EMPTY
from colme_dist.scenario.method import FOLDS, Method

LOOK_AHEAD = 32  # links; enough to hide the wait for memory


class Links(NamedTuple):
    """Agent `a` has links `start[a] : start[a + 1]`, at first in the order of its neighbours' ids.

    Every link of the graph appears twice in a fleet, once at each of its ends.
    """

    start: Indices
    owner: Indices
    verdict: Codes  # UP, or the fold that cut it
    weight: Floats  # for one quantity
    up_count: Indices
    flipped: Indices  # the links that went down or came back at this tick
    open: Indices  # those that agents listen to, end to end, so that loops skip the rest
    open_start: Indices
    open_count: Indices


def new_links(start: Indices, weight: Floats) -> Links:
    count, degrees = int(start[-1]), np.diff(start)
    return Links(
        start=start,
        owner=np.repeat(np.arange(len(degrees), dtype=np.uint32), degrees),
        verdict=np.full(count, UP, np.uint8),
        weight=weight,
        up_count=degrees.copy(),
        flipped=np.empty(count, np.uint32),
        open=np.pad(np.arange(count, dtype=np.uint32), (0, LOOK_AHEAD)),
        open_start=start.copy(),
        open_count=degrees,
    )


def open_only(links: Links, chosen: np.ndarray) -> None:
    links.open[: len(chosen)] = chosen
    links.open_count[:] = np.bincount(links.owner[chosen], minlength=len(links.open_count))
    np.cumsum(links.open_count, out=links.open_start[1:])


@kernel
def reopen(links: Links, reconnect: bool) -> None:
    """Work out the open links and the counts from the verdicts alone."""
    place = np.uintp(0)
    for a in range(len(links.up_count)):
        up = 0
        for link in range(links.start[a], links.start[a + 1]):
            verdict, links.open[place] = links.verdict[link], link
            up += verdict == UP
            place += np.uintp((verdict == UP) | (reconnect & (verdict < EMPTY)))
        links.up_count[a], links.open_count[a], links.open_start[a + 1] = (
            up,
            place - links.open_start[a],
            place,
        )


@inlined
def open_places(links: Links, a: int) -> range:
    """Where an agent's open links are in `links.open`."""
    return range(links.open_start[a], links.open_start[a + 1])


@inlined
def look_ahead(table: Floats, rows: Indices, links: Links, place: int) -> None:
    """Neighbours' rows lie all over memory, so ask for them well before they are needed."""
    prefetch(table, rows[links.open[np.uintp(place + LOOK_AHEAD)]])


@inlined
def larger_gap(largest: tuple[float, int], gap: float, fold: int) -> tuple[float, int]:
    """A gap of NaN (0/0, or a statistic that is not known) fails the comparison, and so counts as 0."""
    return (gap, fold) if gap > largest[0] else largest


Folds = tuple[bool, ...]  # whether each of FOLDS counts
Gap = Callable[[Folds, Floats, Floats], tuple[float, int]]
Weigh = Callable[[float, Floats, Floats], float]
# From what a link remembers, whether it is cut, and the summaries: its new memory, and its greatest weight.
Recall = Callable[[float, bool, Floats, Floats], tuple[float, float]]


def folds_of(method: Method) -> Folds:
    return tuple(fold in method.folds for fold in FOLDS)
