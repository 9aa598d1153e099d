"""From a logbook to a word for each sensor. docs/health.md has the rules."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats
from colme_dist.health.crowds import FAR, crowds, nearest, stand_apart
from colme_dist.health.departures import Courses
from colme_dist.health.logbook import COUNT, LEVEL, ROOT, SIZE, SQUARE, STEPS, Habits, Logbook

WORDS = ("ok", "unknown", "silent", "stuck", "noisy", "offset", "drifting")
OK, UNKNOWN, SILENT, STUCK, NOISY, OFFSET, DRIFTING = range(len(WORDS))
ODD = WORDS[SILENT:]
FEWEST_READINGS, FEWEST_SENSORS = 30, 8
_MISSED = 20  # readings or changes that should have come
_WITNESSES = 5
_LONGER = 3  # times as long as any pause before
_NOISIER = 1.5  # times its peers' noise
_ROUNDING = 1e-12  # of the readings' size


class Verdicts(NamedTuple):
    """By agent. What does not apply is NaN."""

    word: np.ndarray
    since: Floats  # a tick
    offset: Floats
    noise: Floats  # over its peers', if it is noisy
    peers: dict[int, Floats]  # for those that have left them: their level in each span


@np.errstate(all="ignore")
def verdicts_of(book: Logbook) -> Verdicts:
    habits = book.habits
    since, offset, noise = np.full((3, len(habits.readings)), np.nan)
    found = Verdicts(np.full(len(since), UNKNOWN), since, offset, noise, {})
    if not habits.readings.any():
        return found
    silent, (stuck, stuck_since) = _silent(habits, book.tick), _stuck(habits)
    if len(judged := np.flatnonzero((habits.readings >= FEWEST_READINGS) & ~stuck)) >= FEWEST_SENSORS:
        _compare(book, judged, found)
    found.word[stuck], found.since[stuck] = STUCK, stuck_since[stuck]
    found.word[silent], found.since[silent] = SILENT, habits.heard_at[silent] + 1
    return found


def _silent(habits: Habits, tick: int) -> Flags:
    """Records that end at all sorts of times, or all at once, say nothing of any one sensor."""
    heard = habits.readings > 0
    usual_end, usual_gap = np.median(habits.heard_at[heard]), np.median(habits.longest_gap[heard])
    pause = usual_end - habits.heard_at
    rate = np.where(
        habits.readings > 1, habits.readings / habits.heard_at, np.median(habits.readings[heard]) / tick
    )
    is_long = pause > _LONGER * np.maximum(habits.longest_gap, usual_gap)
    return np.asarray(is_long & (pause * rate >= _MISSED) & (pause > FAR * np.median(abs(pause[heard]))))


def _stuck(habits: Habits) -> tuple[Flags, Floats]:
    """Which are, and since when."""
    before, expected = habits.readings - habits.repeats, _change_rate(habits)
    by_itself = habits.repeats * (habits.changes - 1) / np.maximum(before, _MISSED)
    has_stopped = (habits.repeats > _LONGER * habits.most_repeats) & (
        np.where(before > _MISSED, by_itself, habits.repeats * expected) >= _MISSED
    )
    never_began = habits.readings * expected > np.maximum(10 * habits.changes, _MISSED)
    stuck = has_stopped | never_began
    _, same, alike = np.unique(habits.last[stuck], return_inverse=True, return_counts=True)
    stuck[stuck] = (alike[same] < 3) | (
        3 * alike[same] < len(stuck)
    )  # else they rest, as solar panels at night
    return stuck, np.where(has_stopped, habits.changed_at, 1)


def _change_rate(habits: Habits) -> Floats:
    """How often a reading should differ from the last, by the nearest sensors whose readings do."""
    others = np.flatnonzero((habits.readings >= FEWEST_READINGS) & (habits.changes > 0))
    if len(others) < _WITNESSES:
        return np.zeros(len(habits.readings))
    others = others[np.argsort(habits.usual[others], kind="stable")]
    near = others[nearest(habits.usual[others], habits.usual, _WITNESSES)[:, None] + np.arange(_WITNESSES)]
    rate = np.median((habits.changes / habits.readings)[near], axis=1)
    apart = np.median(
        abs(habits.usual[near] - habits.usual[:, None]) * (habits.changes / habits.moved)[near], axis=1
    )
    # Coarse readings flip between two values at most half the time, and not at all in the middle of one.
    return np.where((rate < 0.55) & (apart < 1.5), 0, rate)


def _compare(book: Logbook, agents: np.ndarray, found: Verdicts) -> None:
    """A later word takes the place of an earlier one."""
    starts, ends = np.array(book.starts), np.array([*book.starts[1:], book.tick + 1])

    def sums(which: int) -> Floats:
        return np.stack([each[which, agents] for each in book.sums], axis=1)

    def say(word: int | np.ndarray, rows: np.ndarray, spans: np.ndarray) -> None:
        found.word[agents[rows]], found.since[agents[rows]] = word, starts[spans]

    counts, steps, roots, origins = sums(COUNT), sums(STEPS), sums(ROOT), book.habits.origin[agents, None]
    first, middles, least = np.argmax(counts > 0, axis=1), (starts + ends) / 2, _ROUNDING * abs(origins)
    found.word[agents] = OK

    # The mean of √|d| is nearly Gaussian for any readings (Cressie and Hawkins, 1980). Two d share a reading.
    variances = 2 * (sums(SIZE) - roots**2 / np.maximum(steps, 1)).clip(0) + steps * least
    noise = Courses(steps, roots, variances, middles)
    ratio = (noise.overall / _usual(noise, apart := stand_apart(noise.overall, noise.errors))) ** 2
    rows = np.flatnonzero(apart & (ratio > _NOISIER))
    say(NOISY, rows, first[rows])
    found.noise[agents[rows]] = ratio[rows]
    left = noise.departures()
    ratio = (1 + left.apart / np.average(left.peers, axis=1, weights=ends - starts)) ** 2
    is_noisier = (left.apart > 0) & (ratio > _NOISIER)
    say(NOISY, left.agents[is_noisier], left.span[is_noisier])
    found.noise[agents[left.agents[is_noisier]]] = ratio[is_noisier]

    zero = np.median(origins)
    level = Courses(
        counts, sums(LEVEL) + counts * (origins - zero), sums(SQUARE) / 2 + counts * least**2, middles
    )
    apart = stand_apart(level.overall, level.errors)
    found.offset[agents] = level.overall - _usual(level, apart)
    say(OFFSET, np.flatnonzero(apart), first[apart])
    left = level.departures()
    say(np.where(left.gradual, DRIFTING, OFFSET), left.agents, left.span)
    found.offset[agents[left.agents]] = left.apart
    found.peers.update(zip(agents[left.agents].tolist(), left.peers + zero, strict=True))


def _usual(courses: Courses, apart: Flags) -> Floats:
    """The median of each agent's crowd, or of the nearest if it stands `apart`."""
    ranked = np.sort(courses.overall[~apart])
    crowd = crowds(ranked, float(np.median(courses.errors)))
    ours = crowd[nearest(ranked, courses.overall, 1)]
    first, end = np.searchsorted(crowd, ours), np.searchsorted(crowd, ours, side="right")
    return (ranked[(first + end - 1) // 2] + ranked[(first + end) // 2]) / 2
