"""The groups that links still join, and whether their members are really alike."""

import math
from typing import Any

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.health.crowds import crowds
from colme_dist.output.findings import Findings, Several
from colme_dist.output.quantities_text import name_of
from colme_dist.wording import counted, number, percent, shortened

_GROUPS_NAMED, _MEMBERS_NAMED, _QUANTITIES_PLACED, _SETS_PLACED = 5, 3, 3, 5
_NEAR = 3  # standard errors of its local mean, from an estimate to the median of those like it
_STRAYS = 0.03  # of a set, that may be further


def groups_text(several: Several) -> str:
    found = several[0]
    groups, alone = found.groups, found.alone
    if found.agents.is_empty():
        return "None are known, as the run has not written agents.csv."
    if groups.is_empty():
        return "None formed: each agent is alone."
    text = f"{counted(len(groups), 'group')} formed" + " in the first realization" * (found.realizations > 1)
    text += f", and {counted(alone, 'agent')} ended alone" if alone else ""
    lines = [f"{text}. The largest:" if len(groups) > _GROUPS_NAMED else f"{text}:"]
    for group, place in zip(groups.iter_rows(named=True), whereabouts(several, _GROUPS_NAMED), strict=False):
        text = f"{group['size']:,} agents {place}".rstrip()
        text += "" if group["class"] is None else f", {made_of(group)}"
        if not found.synthetic:
            text += f": {first_names(found.members(group['group']))}"
        lines.append(text)
    return "\n".join(lines)


def first_names(names: pl.Series, most: int = _MEMBERS_NAMED) -> str:
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(shortened(name or "") for name in names.head(most)) + more


def made_of(group: dict[str, Any]) -> str:
    """The commonest class in a row of `Findings.groups`."""
    share = group["of_class"] / group["size"]
    return f"{'all' if share == 1 else percent(share)} from class {shortened(group['class'] or '')}"


def whereabouts(several: Several, groups: int) -> list[str]:
    """Where the estimates of the largest groups lie, in the first few quantities."""
    told = []
    for found in several[:_QUANTITIES_PLACED]:
        digits, name = digits_to_tell_apart(found), f" in {name_of(found)}" * (len(several) > 1)
        places = (_place(found, group, digits) for group in found.groups["group"].head(groups))
        told.append([place and place + name for place in places])
    return [", ".join(filter(None, places)) for places in zip(*told, strict=True)]


def digits_to_tell_apart(found: Findings) -> int:
    """How many digits the estimates need, so that a large offset does not hide their differences."""
    values = found.agents["estimate"].drop_nulls().to_numpy()
    if not len(values) or not 0 < (spread := np.ptp(values)) < math.inf:
        return 4
    return min(15, 3 + max(0, math.ceil(math.log10(np.abs(values).max() / spread) - 0.3)))


def _place(found: Findings, group: int, digits: int) -> str:
    """Being linked does not make agents agree."""
    members = found.agents.filter(pl.col("estimate").is_finite(), group=group)
    sound = found.without_odd(members)
    if sound.is_empty():
        return "that are odd" * bool(len(members))
    estimates, odd = sound["estimate"].to_numpy(), len(members) - len(sound)
    noises = (
        sound.select(pl.col("sd") / pl.col("readings").sqrt()).to_series().fill_nan(0).fill_null(0).to_numpy()
    )
    noises = np.maximum(noises, typical := float(np.median(noises)))
    sets, whole = crowds(estimates, typical), _span(estimates, noises, digits)
    if not 0 < sets.max() < _SETS_PLACED or whole.startswith("near"):
        return f"({len(sound):,} {whole}, and {odd:,} odd)" if odd else whole
    parts = [
        f"{np.count_nonzero(its):,} {_span(estimates[its], noises[its], digits)}"
        for its in sets == np.unique(sets)[:, None]
    ]
    return f"in {len(parts)} unlike sets ({'; '.join(parts + [f'{odd:,} odd'] * bool(odd))})"


def _span(estimates: Floats, noises: Floats, digits: int) -> str:
    least, most = number(estimates.min(), digits), number(estimates.max(), digits)
    if least == most or np.mean(abs(estimates - np.median(estimates)) > _NEAR * noises) <= _STRAYS:
        return f"near {number(estimates.mean(), digits)}"
    has_no_gap = 3 * np.diff(np.sort(estimates)).max() < np.ptp(estimates)
    return f"{'in a continuum' if has_no_gap else 'that differ,'} from {least} to {most}"
