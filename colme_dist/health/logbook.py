"""What the observer remembers of a fleet's readings of one quantity: sums over a few spans of time.

Each reading is taken less the *weather*: what the fleet as a whole reads above its usual at that tick.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel

SPANS = 32
_SHORTEST = 8  # ticks
_PANEL, _QUORUM = 63, 5  # readings that the weather is taken from
# A span's sums: of readings, and of the steps d from each to the next.
COUNT, LEVEL, STEPS, ROOT, SIZE, SQUARE = range(6)  # 1, x − origin; 1, √|d|, |d|, d²
BYTES_PER_AGENT = 8 * 6 * (SPANS + 3)


class Habits(NamedTuple):
    """Of each agent, over its whole record."""

    readings: Floats
    origin: Floats  # its first reading, less the weather
    usual: Floats  # its mean, likewise
    residual: Floats  # and its last
    last: Floats  # its last reading as it was,
    heard_at: Floats  # and the tick of that
    longest_gap: Floats  # in ticks
    changes: Floats  # readings that differed from the one before,
    moved: Floats  # by how much in all,
    changed_at: Floats  # the tick of the last,
    repeats: Floats  # the readings since,
    most_repeats: Floats  # the most of those before,
    rested_at: Floats  # and the reading that they had


class Logbook:
    def __init__(self, agents: int) -> None:
        self.tick, self.habits = 0, Habits(*np.zeros((len(Habits._fields), agents)))
        self.starts: list[int] = []  # the first tick of each span
        self.sums: list[Floats] = []
        self.weather: list[float] = []  # summed over each span
        self._now = np.zeros(1 + _PANEL)
        self._order = np.random.default_rng(0).permutation(agents).astype(np.uint32)

    def add(self, readings: Floats) -> None:
        """The next ticks, a row each."""
        while len(readings):
            if self.tick % _SHORTEST == 0:
                self._open_span()
            rows, readings = np.split(readings, [_SHORTEST - self.tick % _SHORTEST])
            rows, weather = np.array(rows, float, order="C"), self.weather[-1]
            self.weather[-1] = _add(
                self.tick, rows, self._order, self.habits, self.sums[-1], self._now, weather
            )
            self.tick += len(rows)

    def _open_span(self) -> None:
        """Two others make room. Spans stay about equal, but for the latest, where a new fault shows."""
        if len(self.starts) == SPANS:
            edges = np.array([*self.starts, self.tick + 1])
            age = np.minimum(self.tick + 1 + _SHORTEST - edges[2:], self.tick / 16)
            first = int(np.argmin((edges[2:] - edges[:-2]) / age))
            self.sums[first] += self.sums.pop(first + 1)
            self.weather[first] += self.weather.pop(first + 1)
            del self.starts[first + 1]
        self.starts.append(self.tick + 1)
        self.sums.append(np.zeros((SQUARE + 1, len(self._order))))
        self.weather.append(0.0)


@inlined
def _weather(readings: Floats, order: Indices, habits: Habits, ranked: Floats, before: float) -> float:
    count = 0
    for a in order:
        if habits.readings[a] and not math.isnan(readings[a]):
            above, place = readings[a] - habits.usual[a], count
            while place and ranked[place - 1] > above:
                ranked[place], place = ranked[place - 1], place - 1
            ranked[place], count = above, count + 1
            if count == _PANEL:
                break
    return (ranked[count // 2] + ranked[(count - 1) // 2]) / 2 if count >= _QUORUM else before


@kernel
def _add(
    tick: int, rows: Floats, order: Indices, habits: Habits, sums: Floats, now: Floats, total: float
) -> float:
    """`now` holds the weather, and room to rank readings. Return the `total` with that of each row."""
    ranked = now[1:]
    for readings in rows:
        tick, weather = tick + 1, _weather(readings, order, habits, ranked, now[0])
        now[0], total = weather, total + weather
        for a, reading in enumerate(readings):
            if math.isnan(reading):
                continue
            residual = reading - weather
            if habits.readings[a]:
                step = abs(residual - habits.residual[a])
                sums[STEPS, a] += 1
                sums[ROOT, a] += math.sqrt(step)
                sums[SIZE, a] += step
                sums[SQUARE, a] += step * step
                habits.longest_gap[a] = max(habits.longest_gap[a], tick - habits.heard_at[a])
            else:
                habits.origin[a], habits.last[a], habits.changed_at[a] = residual, reading, tick
            if reading != habits.last[a]:
                habits.moved[a] += abs(reading - habits.last[a])
                if habits.repeats[a] > habits.most_repeats[a]:
                    habits.most_repeats[a], habits.rested_at[a] = habits.repeats[a], habits.last[a]
                habits.changes[a], habits.changed_at[a], habits.repeats[a] = habits.changes[a] + 1, tick, 0
            habits.repeats[a] += 1
            habits.readings[a] += 1
            habits.usual[a] += (residual - habits.usual[a]) / habits.readings[a]
            habits.residual[a], habits.last[a], habits.heard_at[a] = residual, reading, tick
            sums[COUNT, a] += 1
            sums[LEVEL, a] += residual - habits.origin[a]
    return total
