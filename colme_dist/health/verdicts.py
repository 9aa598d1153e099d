"""From a logbook to a word for each sensor. docs/health.md has the rules."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats
from colme_dist.health.crowds import FAR, crowds, nearest, stand_apart
from colme_dist.health.departures import Courses
from colme_dist.health.logbook import COUNT, LEVEL, ROOT, SIZE, SQUARE, STEPS, Habits, Logbook

WORDS = ("ok", "unknown", "silent", "stuck", "noisy", "offset", "drifting")
OK, UNKNOWN, SILENT, STUCK, NOISY, OFFSET, DRIFTING = range(len(WORDS))
FEWEST_READINGS, FEWEST_SENSORS = 30, 8
_MISSED = 20  # readings or changes that should have come
_WITNESSES = 5
_MANY = 0.25  # of a fleet: while so many go on as before, the others should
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
def verdicts_of(book: Logbook, is_aligned: bool = True) -> Verdicts:
    """Where each agent's readings are just taken in turn, a short record is no silence."""
    habits = book.habits
    since, offset, noise = np.full((3, len(habits.readings)), np.nan)
    found = Verdicts(np.full(len(since), UNKNOWN), since, offset, noise, {})
    if not habits.readings.any():
        return found
    silent, (stuck, stuck_since) = _silent(habits, book.tick) & is_aligned, _stuck(habits)
    if len(judged := np.flatnonzero((habits.readings >= FEWEST_READINGS) & ~stuck)) >= FEWEST_SENSORS:
        _compare(book, judged, found)
    found.word[stuck], found.since[stuck] = STUCK, stuck_since[stuck]
    found.word[silent], found.since[silent] = SILENT, habits.heard_at[silent] + 1
    return found


def _silent(habits: Habits, tick: int) -> Flags:
    """Records that end at all sorts of times, or all at once, say nothing of any one sensor."""
    heard = habits.readings > 0
    ends, usual_gap = habits.heard_at[heard], max(np.median(habits.longest_gap[heard]), 1)
    many_go_on = np.mean(ends >= ends.max() - _LONGER * usual_gap) >= _MANY
    pause = (ends.max() if many_go_on else np.median(ends)) - habits.heard_at
    usual_rate = np.median(habits.readings[heard]) / tick
    rate = np.where(habits.readings > 1, habits.readings / habits.heard_at, usual_rate)
    is_long = (pause > _LONGER * np.maximum(habits.longest_gap / 2, usual_gap)) & (pause * rate >= _MISSED)
    return np.asarray(is_long & (many_go_on | (pause > FAR * np.median(abs(pause[heard])))))


def _stuck(habits: Habits) -> tuple[Flags, Floats]:
    """Which are, and since when."""
    before, expected = habits.readings - habits.repeats, _change_rate(habits)
    by_itself = habits.repeats * (habits.changes - 1) / np.maximum(before, _MISSED)
    usual_rest = np.quantile(habits.most_repeats[habits.readings > 0], 0.9)
    is_long = habits.repeats > _LONGER * np.minimum(habits.most_repeats, _MISSED + _LONGER * usual_rest)
    has_stopped = is_long & (np.where(before > _MISSED, by_itself, habits.repeats * expected) >= _MISSED)
    stuck = has_stopped | (habits.readings * expected > np.maximum(10 * habits.changes, _MISSED))
    _, same, alike = np.unique(habits.last[stuck], return_inverse=True, return_counts=True)
    # As solar panels at night.
    at_rest = alike[same] > max(2, (1 - _MANY) * np.count_nonzero(habits.readings))
    stuck[stuck] = ~at_rest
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
    starts, ends = np.array(book.starts), np.array([*book.starts[1:], book.tick + 1])

    def sums(which: int) -> Floats:
        return np.stack([each[which, agents] for each in book.sums], axis=1)

    counts, steps, roots, origins = sums(COUNT), sums(STEPS), sums(ROOT), book.habits.origin[agents, None]
    middles, least, zero = (starts + ends) / 2, _ROUNDING * abs(origins), np.median(origins)
    # The mean of √|d| is nearly Gaussian for any readings (Cressie and Hawkins, 1980). Two d share a reading.
    variances = 2 * (sums(SIZE) - roots**2 / np.maximum(steps, 1)).clip(0) + steps * least
    noise = _standing(Courses(steps, roots, variances, middles), 0.0)
    totals, variances = sums(LEVEL) + counts * (origins - zero), sums(SQUARE) / 2 + counts * least**2
    level = _standing(Courses(counts, totals, variances, middles), zero)

    ratio = (1 + noise.apart / noise.usual).clip(0) ** 2
    noisy = noise.is_odd & (ratio > _NOISIER) & ~level.is_odd
    found.word[agents] = np.select(
        [level.is_odd & level.gradual, level.is_odd, noisy], [DRIFTING, OFFSET, NOISY], OK
    )
    found.since[agents] = np.select([level.is_odd, noisy], [starts[level.span], starts[noise.span]], np.nan)
    found.offset[agents], found.noise[agents] = level.apart, np.where(noisy, ratio, np.nan)
    found.peers.update({int(agents[row]): peers + zero for row, peers in level.peers.items()})


class _Standing(NamedTuple):
    """Of each agent by now, in one statistic."""

    is_odd: Flags
    span: np.ndarray  # since which
    gradual: Flags
    apart: Floats  # from its peers,
    usual: Floats  # who are at this
    peers: dict[int, Floats]


def _standing(courses: Courses, zero: float) -> _Standing:
    """One that has left its peers is held against them, and any other against its crowd."""
    changed, now, errors = courses.departures(), courses.overall.copy(), courses.errors.copy()
    span, (gradual, has_left) = np.argmax(courses.counts > 0, axis=1), np.zeros((2, len(now)), np.bool_)
    rows, left = changed.agents, changed.has_left
    now[rows], errors[rows] = changed.usual + changed.apart, changed.error
    span[rows], gradual[rows], has_left[rows] = changed.span, changed.gradual, left
    is_odd = has_left | stand_apart(now + zero, errors, ~has_left)

    ranked = np.sort(now[~is_odd])
    crowd = crowds(ranked, float(np.median(errors)))
    ours = crowd[nearest(ranked, now, 1)]
    first, end = np.searchsorted(crowd, ours), np.searchsorted(crowd, ours, side="right")
    usual = (ranked[(first + end - 1) // 2] + ranked[(first + end) // 2]) / 2
    usual[rows[left]] = changed.usual[left]
    peers = dict(zip(rows[left].tolist(), changed.peers[left], strict=True))
    return _Standing(is_odd, span, gradual, now - usual, usual, peers)
