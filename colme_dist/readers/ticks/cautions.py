"""What is worth a warning in a recording, but no guess."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from colme_dist.arrays import Flags, Floats
from colme_dist.wording import counted, listed, quoted

_USUAL_SENTINELS = (-99999, -9999, -7999, -6999, -999.9, -999, -200, -127, -99.9, -99, 999.9, 9999, 65535)


def once_each(notes: list[tuple[str, list[str]]], most: int = 8) -> list[str]:
    """The notes on several files or quantities, each after those it is about unless it is about all."""
    about: dict[str, dict[str, None]] = defaultdict(dict)
    for subject, note in ((subject, note) for subject, its in notes for note in its):
        about[note][subject] = None
    count = len(dict(notes))
    return [note if len(its) == count else f"{listed(its, most)}: {note}" for note, its in about.items()]


def sentinel_warnings(values: Floats) -> list[str]:
    """A usual mark for a gap, well apart from all other readings, is worth a word but not a guess."""
    warnings = []
    for extreme in sorted({float(np.nanmin(values)), float(np.nanmax(values))}):
        if extreme not in _USUAL_SENTINELS and abs(extreme) < 1e30:  # instruments write 9.9e37 for overload
            continue
        if np.nanmin(np.abs(values[values != extreme] - extreme), initial=np.inf) > 20:
            count = counted(int(np.count_nonzero(values == extreme)), "time")
            shown = repr(extreme).removesuffix(".0")
            warnings.append(f"{shown} is a reading {count}. If it marks a gap, give --missing {shown}.")
    return warnings


def gap_warnings(filled: Flags, quantities: Sequence[str], is_binned: bool) -> list[str]:
    """From the cells of ticks × agents × quantities that hold a reading."""
    counts = filled.sum(axis=0)
    lacking: dict[int, list[str]] = defaultdict(list)
    for name, count in zip(quantities, (counts == 0).sum(axis=0).tolist(), strict=True):
        lacking[count].append(quoted(name))
    absent = "; ".join(f"{listed(its, 4)} on {counted(n, 'agent')}" for n, its in lacking.items() if n)
    warnings = [f"No reading of {absent}."] if absent else []
    if (ratio := filled.any(axis=2).sum() / counts.max(axis=1).sum()) > 1.4:
        warnings.append(
            f"Warning: an agent's quantities are seldom on one tick, so it has {ratio:.1f} times as many "
            "ticks as readings of any one. If they are logged a little apart, join them with "
            f"{'a longer --every' if is_binned else '--every and the time between readings'}."
        )
    return warnings


def lookalike_warnings(agents: Sequence[str]) -> list[str]:
    """Ids that differ only in case or punctuation may be one device, typed in two ways."""
    groups: dict[str, list[str]] = defaultdict(list)
    for agent in agents:
        # Between digits a mark counts: 1.12 is not 11.2.
        key = re.sub(r"[\W_]+", "", re.sub(r"(?<=\d)[\W_]+(?=\d)", "ǀ", agent.casefold()))
        groups[key].append(agent)
    alike = [" and ".join(map(quoted, its[:4])) for key, its in groups.items() if key and len(its) > 1]
    if not alike:
        return []
    return [f"Warning: ids that differ only in case or punctuation stay apart: {listed(alike, 5)}."]
