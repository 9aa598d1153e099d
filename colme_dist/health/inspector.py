"""The health of a run's sensors, as columns of agents.csv and as details for the summary and the report."""

import time

import numpy as np
import polars as pl

from colme_dist.arrays import side_by_side
from colme_dist.health.crowds import PEERS, nearest
from colme_dist.health.logbook import COUNT, LEVEL, SQUARE, STEPS, Logbook
from colme_dist.health.readings import Readings
from colme_dist.health.verdicts import OK, SILENT, STUCK, UNKNOWN, WORDS, Verdicts, verdicts_of
from colme_dist.scenario.network import Faults
from colme_dist.world.world import World

_DRAWN = 6  # odd sensors of each quantity
_TIME_SHARE = 0.1  # that a live run spends on verdicts, at most


def is_inspected(world: World) -> bool:
    return world.recording is not None or world.scenario.faults != Faults()


class Inspector:
    """Of one realization. Its verdicts depend only on the readings so far."""

    def __init__(self, world: World, realization: int) -> None:
        self._world, self._readings = world, Readings(world, realization)
        self._books = [Logbook(world.places) for _ in range(world.dimensions)]
        self._found: list[Verdicts] = []
        self._next_at = 0.0

    @property
    def tick(self) -> int:
        return self._readings.tick

    def columns(self, tick: int, may_be_old: bool = False) -> dict[str, np.ndarray]:
        for rows in self._readings.up_to(tick):
            for book, its in zip(self._books, rows, strict=True):
                book.add(its)
        recording = self._world.recording
        if (began := time.monotonic()) >= self._next_at or not may_be_old:
            self._found = [verdicts_of(book, not recording or recording.is_aligned) for book in self._books]
            for found in self._found:  # no reading of a real device is seen here
                real = self._readings.populations[0].real
                found.word[real], found.since[real] = UNKNOWN, np.nan
            self._columns = side_by_side(
                [
                    {"health": each.word, "health_since": each.since, "offset": each.offset}
                    for each in self._found
                ]
            )
            self._next_at = began + (time.monotonic() - began) / _TIME_SHARE
        return self._columns

    def details(self) -> dict[str, pl.DataFrame]:
        """Of the last verdicts. There are none if no sensor is odd."""
        tables: dict[str, list[pl.DataFrame]] = {"odd": [], "odd_spans": []}
        for name, book, found in zip(self._world.quantities or [""], self._books, self._found, strict=True):
            odd = np.flatnonzero(found.word[: self._world.size_at(self.tick)] >= SILENT)
            sizes = np.nan_to_num(np.where(np.isnan(found.noise), abs(found.offset), found.noise))
            kinds = np.where(found.word == SILENT, len(WORDS), found.word)
            odd = odd[np.lexsort([-sizes[odd], kinds[odd]])]
            habits = book.habits
            usual = np.where(habits.repeats >= habits.most_repeats, habits.last, habits.rested_at)
            stuck_at = np.where(found.word == STUCK, usual, np.nan)
            rows = pl.DataFrame({"agent": odd, "noise": found.noise[odd], "stuck_at": stuck_at[odd]})
            named = [pl.lit(name).alias("quantity")] * bool(name)
            tables["odd"] += [rows.with_columns(named)] * bool(len(odd))
            tables["odd_spans"] += [_spans(book, found, agent).with_columns(named) for agent in odd[:_DRAWN]]
        return {name: pl.concat(parts).fill_nan(None) for name, parts in tables.items() if parts}


@np.errstate(all="ignore")
def _spans(book: Logbook, found: Verdicts, agent: int) -> pl.DataFrame:
    """Its mean and its noise in each span, and the median of its peers' means."""
    habits, starts = book.habits, np.array(book.starts)
    others = np.flatnonzero(found.word == OK)
    others, count = others[np.argsort(habits.usual[others], kind="stable")], min(PEERS, len(others))
    first = nearest(habits.usual[others], habits.usual[agent] - np.nan_to_num(found.offset[agent]), count)
    shown = np.r_[agent, others[first : first + count]]
    sums = np.array([each[:, shown] for each in book.sums]).swapaxes(0, 1)
    levels = sums[LEVEL] / sums[COUNT] + habits.origin[shown]
    peers = found.peers.get(agent, np.ma.median(np.ma.masked_invalid(levels[:, 1:]), axis=1))
    weather = np.array(book.weather) / np.diff(starts, append=book.tick + 1)
    return pl.DataFrame(
        {
            "agent": np.full(len(starts), agent),
            "tick": starts,
            "mean": levels[:, 0] + weather,
            "noise": np.sqrt(sums[SQUARE, :, 0] / sums[STEPS, :, 0] / 2),
            "peers": np.ma.filled(peers, np.nan) + weather,
        }
    )
