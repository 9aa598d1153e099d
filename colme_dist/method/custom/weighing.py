"""A user's `weigh` for many links, in plain Python or as one loop that Numba compiles.

It is asked both ways round, and the lesser answer holds. The two ends of a link must agree to the last bit,
or placement would change the results.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from colme_dist.arrays import Codes, Floats, Indices
from colme_dist.compiled import inlined
from colme_dist.compiled.prefetch import prefetch
from colme_dist.core.wire.layout import NOTHING
from colme_dist.method.custom.mistakes import Call, failed, wrong_result
from colme_dist.method.custom.translation import translate
from colme_dist.method.links import LOOK_AHEAD
from colme_dist.rule import Rule

_CUT = Rule.CUT
_MESSAGE = types.Array(types.float64, 1, "C", readonly=True)


class Pairs(NamedTuple):
    """Some links, and where the summaries of their ends are. Both tables are read-only."""

    links: Indices
    heard: Codes  # per link, as are the rows
    our_row: Indices
    their_row: Indices
    ours: Floats
    theirs: Floats

    def ends(self, link: int, size: int) -> tuple[Floats, Floats]:
        return self.ours[self.our_row[link], :size], self.theirs[self.their_row[link], :size]


# Writes in the first column of each link's row, if that link holds a message.
Weighing = Callable[[Pairs, Floats], None]


@inlined
def _is_wrong(weight: float) -> bool:
    return (weight > 1) | ((weight < 0) & (weight != _CUT))


@inlined
def _lesser(forth: float, back: float) -> float:
    return min(forth if forth == forth else 0.0, back if back == back else 0.0)


def python_weighing(call: Call, pairs: Pairs, weights: Floats) -> None:
    links, size = pairs.links[pairs.heard[pairs.links] != NOTHING], call.owner.message_size
    ours, theirs = pairs.ours[pairs.our_row[links], :size], pairs.theirs[pairs.their_row[links], :size]
    ours.flags.writeable = theirs.flags.writeable = False
    with np.errstate(all="ignore"):  # as in compiled code
        weights[links, 0] = [
            _lesser(_ask(call, one, other), _ask(call, other, one))
            for one, other in zip(ours, theirs, strict=True)
        ]


def _ask(call: Call, ours: Floats, theirs: Floats) -> float:
    try:
        answer = call.owner.weigh(ours, theirs)
    except Exception as error:
        raise failed(call, _named(ours, theirs), error) from error
    try:
        if not _is_wrong(weight := float(answer)):
            return weight
    except (TypeError, ValueError):
        weight = answer
    raise wrong_result(call, _named(ours, theirs), weight)


def _named(*ends: Floats) -> str:
    return " and ".join(f"[{', '.join(f'{x:.6g}' for x in end[:6])}{', …' * (len(end) > 6)}]" for end in ends)


def compiled_weighing(call: Call) -> Weighing:
    size, weigh = int(call.owner.message_size), translate(call, _MESSAGE, _MESSAGE)
    loop, under_way = _loop_over(weigh, size), np.zeros(1, np.uint32)
    rows, table = np.zeros(0, np.uint32), np.zeros((0, 0))
    # With no links it weighs nothing, but is compiled now and not in the first tick.
    loop(Pairs(rows, np.zeros(0, np.uint8), rows, rows, *[read_only(table)] * 2), table, under_way)

    def weighing(pairs: Pairs, weights: Floats) -> None:
        under_way = np.zeros(1, np.uint32)
        try:
            whole = loop(pairs, weights, under_way)
        except Exception as error:
            raise failed(call, _named(*pairs.ends(under_way[0], size)), error) from error
        if not whole:
            ends = pairs.ends(under_way[0], size)
            ends = ends if (forth := weigh(*ends)) is None or _is_wrong(forth) else ends[::-1]
            raise wrong_result(call, _named(*ends), weigh(*ends))

    return weighing


def read_only(table: Floats) -> Floats:
    view = table.view()
    view.flags.writeable = False
    return view


def _loop_over(weigh: Any, size: int) -> Callable[..., bool]:
    @numba.njit(nogil=True, error_model="numpy", _nrt=False)
    def loop(pairs: Pairs, weights: Floats, under_way: Indices) -> bool:
        last = len(pairs.links) - 1
        for place, link in enumerate(pairs.links):
            prefetch(pairs.theirs, pairs.their_row[pairs.links[min(place + LOOK_AHEAD, last)]])
            if pairs.heard[link] != NOTHING:
                under_way[0] = link
                ours = pairs.ours[pairs.our_row[link]][:size]
                theirs = pairs.theirs[pairs.their_row[link]][:size]
                one, other = weigh(ours, theirs), weigh(theirs, ours)
                if one is None or other is None:
                    return False
                forth, back = one + 0.0, other + 0.0
                if _is_wrong(forth) | _is_wrong(back):
                    return False
                weights[link, 0] = _lesser(forth, back)
        return True

    return loop
