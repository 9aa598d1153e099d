"""The kind of each recorded quantity: as the user gave it, or else what speaks against a plain mean."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.kinds.angles import PARTS
from colme_dist.readers.kinds.doubts import Series, doubts_about
from colme_dist.readers.kinds.marks import doubt_about_marks
from colme_dist.readers.kinds.misfits import misfits
from colme_dist.readers.roles.quantities import check_count
from colme_dist.readers.ticks.alignment import lay_out
from colme_dist.readers.ticks.grouping import Groups
from colme_dist.readers.ticks.readings import Readings
from colme_dist.scenario.data import Data
from colme_dist.scenario.readings import Kind, parts_of
from colme_dist.wording import quoted, quoted_list

_AGENTS, _READINGS, _AGENTS_CHECKED = 20, 5000, 2000  # that are looked at for doubts, and for misfits


def kinds_of(groups: Groups, data: Data) -> list[Kind | None]:
    if not isinstance(data.kind, dict):
        return [data.kind] * len(groups)
    kinds = dict.fromkeys(groups)
    for name, kind in data.kind.items():
        spellings = {key: map(names.words, (key, *its[0].names)) for key, its in groups.items()}
        if (found := next((key for key in groups if names.words(name) in spellings[key]), None)) is None:
            known = quoted_list(key or its[0].title for key, its in groups.items())
            fault = f"--kind names {quoted(name)}, but the readings are of {known}."
            raise InputError(f"{fault} Name one of those.")
        kinds[found] = kind
    return list(kinds.values())


def doubts(groups: Groups, kinds: list[Kind | None]) -> Iterator[str]:
    marks: dict[str, Counter[str]] = defaultdict(Counter)
    for name, counts in (each for parts in groups.values() for part in parts for each in part.marks.items()):
        marks[name] += counts
    yield from filter(None, map(doubt_about_marks, marks, marks.values()))
    for (key, parts), kind in zip(groups.items(), kinds, strict=True):
        if kind is None:
            series = list(_series(parts, _AGENTS, _READINGS))
            yield from doubts_about(_subject(parts[0]), series, key, parts[0].keys[1])
        else:
            yield from misfits(kind, list(_series(parts, _AGENTS_CHECKED, None)))


def lay_out_splitting_angles(
    readings: Readings, groups: Groups, kinds: list[Kind | None], data: Data, notes: list[str]
) -> tuple[Floats, Floats | None, list[tuple[str, str]]]:
    """As `lay_out`, but an angle becomes two quantities. With each one's name, and that of its group."""
    values, times = lay_out(readings, kinds, data, notes)
    if "angle" not in kinds:
        return values, times, [(key, key) for key in groups]
    # Again for each part, since angles must not be averaged before they are split.
    parts = [lay_out(replace(readings, value=part(readings.value)), kinds, data, [])[0] for part in PARTS]
    layers: dict[tuple[str, str], Floats] = {}
    for place, ((key, its), kind) in enumerate(zip(groups.items(), kinds, strict=True)):
        if kind == "angle":
            name = key or ("direction" if its[0].wide or not its[0].title else its[0].title)
            layers |= {(each, ""): part[..., place] for each, part in zip(parts_of(name), parts, strict=True)}
            notes.append(f"{quoted(name)} is an angle in degrees. It runs as its cosine and its sine.")
        else:
            layers[key, key] = values[..., place]
    check_count([name for name, _ in layers], "An angle counts as two")
    return np.stack(list(layers.values()), axis=2), times, list(layers)


def _subject(part: Readings) -> str:
    """The column's name, unless that says less than an agent's, as `state` does beside `sensor.wind`."""
    is_blank = not part.title or names.is_one_of(part.title, names.VALUE)
    return (part.selector.partition("=")[2] or part.agents[0]) if is_blank else part.title


def _series(parts: Sequence[Readings], agents: int, readings: int | None) -> Iterator[Series]:
    for part in parts[:agents]:
        some = np.arange(0, len(part.agents), len(part.agents) * len(parts[:agents]) // agents or 1)
        rows = np.flatnonzero(np.isin(part.agent, some, kind="table") & ~np.isnan(part.value))
        rows = rows[np.argsort(part.agent[rows], kind="stable")]
        for its in np.split(rows, np.flatnonzero(np.diff(part.agent[rows])) + 1):
            its = its[np.argsort(part.time[its[:readings]], kind="stable")]
            is_new = np.diff(part.time[its] + 1j * part.value[its], prepend=np.nan) != 0  # or it counts once
            yield Series(part.time[its[is_new]], part.value[its[is_new]])
