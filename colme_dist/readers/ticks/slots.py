"""The time of each cell of a transposed table, from that of its row and the name of its column."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.errors import InputError
from colme_dist.readers.roles import Roles
from colme_dist.readers.roles.transposed import PER_DAY
from colme_dist.readers.spellings import CellKind, kind_of
from colme_dist.readers.ticks.dates import read_clocks, read_dates
from colme_dist.readers.ticks.times import DATED, DAY, MICROSECONDS, Scale
from colme_dist.scenario.data import Data
from colme_dist.wording import quoted


def slot_times(roles: Roles, rows: Floats, scale: Scale, data: Data) -> tuple[Floats, Scale]:
    """Times as columns × rows, from the times of the rows."""
    titles = [column.name for column in roles.values]
    kinds = set(map(kind_of, titles))
    if kinds <= {CellKind.DATE, CellKind.STAMP}:
        dates, _ = read_dates(pl.Series(titles), data.date_order, roles.table.source)
        if dates.has_nulls():
            title = quoted(titles[dates.is_null().arg_true()[0]])
            raise InputError(f"{roles.table.source} has a column for the unreadable time {title}. Mend it.")
        return np.add.outer(dates.cast(pl.Float64).to_numpy(), np.zeros(len(rows))), DATED

    if kinds == {CellKind.CLOCK} and (scale.dated or not roles.time):
        clocks = read_clocks(pl.Series(titles)).cast(pl.Float64).to_numpy()
        wrapped = clocks + DAY * np.cumsum(np.diff(clocks, prepend=0) < 0)  # the last may be 00:00
        clocks = wrapped if np.ptp(wrapped) < DAY else clocks
        if len(set(clocks)) == len(clocks) and np.ptp(clocks) < DAY:  # an hour repeats as summer time ends
            days = rows if scale.dated else rows * DAY
            return np.add.outer(clocks, days), DATED if scale.dated else Scale(MICROSECONDS)

    places, gaps = _places(titles), np.diff(np.unique(rows))
    # Bins need the true days of a month. Ticks do not, and 30 February would fall on a day of March.
    if scale.dated and data.every and 28 <= len(titles) <= 31 and (gaps >= 28 * DAY).all() and len(gaps):
        return np.add.outer(places * DAY, rows), scale
    if scale.dated:
        step = DAY if len(titles) in PER_DAY or not len(gaps) else 28 * DAY
        return np.add.outer(np.round(places * min(step, gaps.min(initial=step)) / len(titles)), rows), scale
    return np.add.outer(places, rows / min(1, gaps.min(initial=1)) * len(titles)), Scale()


def _places(titles: Sequence[str]) -> Floats:
    """Each column's place in time: as they stand, unless they run back or are sorted as text."""
    found = [re.fullmatch(r"\D*([0-9]{1,18})\D*", title) for title in titles]
    numbers = [int(match[1]) for match in found if match]
    is_unsorted = list(titles) == sorted(titles) or numbers == sorted(numbers, reverse=True)
    if len(set(numbers)) == len(titles) and is_unsorted:
        return np.argsort(np.argsort(numbers)).astype(float)
    return np.arange(len(titles), dtype=float)
