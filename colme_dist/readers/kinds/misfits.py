"""Signs that readings do not fit the kind that the user gave."""

from collections.abc import Iterator, Sequence

import numpy as np

from colme_dist.readers.kinds.doubts import Series
from colme_dist.readers.kinds.spans import LEAP, rates, usual_rise
from colme_dist.scenario.readings import Kind
from colme_dist.wording import CAUTION, counted


def misfits(kind: Kind, series: Sequence[Series]) -> Iterator[str]:
    check = {"angle": _of_angles, "counter": _of_totals, "on-change": _of_changes}.get(kind)
    if check and (series := [each for each in series if len(each.values)]):
        yield from (CAUTION + text for text in check(series))


def _of_angles(series: Sequence[Series]) -> Iterator[str]:
    angles = np.concatenate([each.values for each in series])
    if len(beyond := angles[abs(angles) > 360]):
        yield (
            f"some angles are beyond 360°, such as {beyond[0]:.15g}. If that is a code, as for a changing "
            "wind, list it as missing."
        )
    elif len(angles) > 9 and abs(angles).max() < 6.3 and (angles % 1).any():
        yield "no angle is over 2π, yet all count as degrees. Convert any that are radians."


def _of_totals(series: Sequence[Series]) -> Iterator[str]:
    before, after = (np.concatenate([each.values[part] for each in series]) for part in np.s_[:-1, 1:])
    if (dips := int(((after < before) & (2 * after > before)).sum())) > len(after) / 20:
        yield (
            f"the totals fall {counted(dips, 'time')} without a reset. Those steps are gaps, so the use is "
            "wrong for a net meter, or for readings that are the use already."
        )
    for each in series:
        uses = np.nan_to_num(rates(np.arange(len(each.values), dtype=float), each.values)[1])
        if len(uses) and uses.max() > max(uses.sum() / 2, LEAP * usual_rise(uses)):
            yield (
                f"one step, to a total of {each.values[uses.argmax() + 1]:.15g}, holds most of a counter's "
                "use. If a total beside it is false, list that as missing."
            )
            return


def _of_changes(series: Sequence[Series]) -> Iterator[str]:
    if any(np.isnan(each.times).any() for each in series):
        yield "some changes come in batches. They count from their arrival, so only the last of each holds."
        return
    end = max(each.times.max() for each in series)
    if quiet := sum(1 for each in series if 2 * (end - each.times.max()) > end - each.times.min()):
        yield f"the last value of {counted(quiet, 'sensor')} holds for most of the time. Is it still there?"
