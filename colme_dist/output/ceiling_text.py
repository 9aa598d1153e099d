"""Our gain on recorded readings beside that of a central estimate: is the data to blame, or the method?"""

import math
from typing import NamedTuple

import polars as pl

from colme_dist.output.findings import Findings

_WORTHWHILE, _CLOSE = 1.25, 1.5


class Gains(NamedTuple):
    readings: int
    tick: int
    ours: float
    central: float
    is_least: bool  # whether the central error was too small to measure


def gains_beside_ceiling(found: Findings) -> list[Gains]:
    """Of the first realization. Both are judged on later readings, less the noise of those."""
    rows = []
    for each in found.result.details.get("ceiling", pl.DataFrame()).iter_rows(named=True):
        at = found.rows.filter(tick=each["tick"], realization=0).row(0, named=True)
        alone, ours = (found.by_realization(name)[each["tick"] - 1, 0] for name in ("mse_local", "mse"))
        if alone > 0 and ours > 0 and each["mse_later"] is not None:
            measurable = min(2 * (at["later_se"] or math.inf), ours)
            central = ours + each["mse_later"] - at["mse_later"]
            central, is_least = max(central, measurable), _WORTHWHILE * central < measurable
            rows.append(Gains(each["readings"], each["tick"], alone / ours, alone / central, is_least))
    return rows


def ceiling_text(found: Findings) -> str:
    if not (rows := gains_beside_ceiling(found)) or found.result.info["agents"] < 2:
        return ""
    counts, _, ours, central, is_least = zip(*rows, strict=True)
    text = (
        f"After {_in_turn(counts)} readings the gain was {_in_turn(ours)}. A central empirical Bayes "
        f"estimate, with all the fleet's readings, gains {'at least ' * any(is_least)}{_in_turn(central)}."
    )
    if max(*central, *ours) < _WORTHWHILE and not any(is_least):
        return f"{text} So these readings hold little to gain, by any method that pools means."
    if any(each.central > _CLOSE * each.ours for each in rows):
        has_room = found.means["links"][0] < math.comb(found.result.info["agents"], 2) / 2
        more = " More links, by graph.degree, may help." * bool(has_room and not found.quantity)
        return f"{text} So they hold more than these agents get.{more}"
    return text + " So the agents get most of what there is." * bool(min(ours) >= 1 and not found.hurt)


def _in_turn(values: tuple[float, ...]) -> str:
    *first, last = (
        f"{each:,.{1 if each < 10 else 0}f}" if isinstance(each, float) else str(each) for each in values
    )
    return f"{', '.join(first)} and {last}" if first else last
