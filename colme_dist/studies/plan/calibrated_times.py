"""Separation times under the calibrated rule.

That rule goes by what agents measure, so some agents of each class take their readings, and the median
summaries are held against the boundary. After the last reading, a summary is taken to have settled.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.core.calibrated.rule import boundary
from colme_dist.core.wire.layout import BOUNDARY, MEAN, SHAPE, VARIANCE, VARIANCE_S
from colme_dist.method.interfaces import Tick
from colme_dist.method.moments import new_moments, take_readings
from colme_dist.method.rules import calibrated
from colme_dist.scenario.fleet import AgentClass, Fleet
from colme_dist.scenario.method import FOLDS, Method
from colme_dist.scenario.scenario import Scenario
from colme_dist.world.population import populate
from colme_dist.world.sensors import Sensors
from colme_dist.world.world import World

_AGENTS, _TICKS = 201, 1000  # that stand for a synthetic class
_LOOKS = 20  # at the summaries, ever further apart
_MOST_READINGS = 10**15
_MEASURING = Method(warmup=2)
_UNIT: dict[str, Any] = {"mean": 0.0, "sd": 1.0, "share": None, "spread": 0.0, "resolution": 0.0}


class Course(NamedTuple):
    """How a class's median summary develops."""

    readings: Floats
    summaries: Floats  # a row for each
    persistence: Floats  # how many readings are worth one independent reading

    def at(self, n: int, values: Floats) -> float:
        return float(np.interp(n, self.readings, values))


def separation_times(world: World, a: Course, b: Course) -> dict[str, float]:
    """By fold, whether or not the scenario uses it. Each statistic's column is followed by its s."""
    method, rate = world.scenario.method, world.scenario.faults.reading_rate
    delta = method.delta / max(len(set(method.folds)), 1)

    def time(column: int) -> float:
        def cut(n: int) -> bool:
            square = (a.at(n, a.summaries[:, column]) - b.at(n, b.summaries[:, column])) ** 2
            our_s, their_s = (each.at(n, each.summaries[:, column + 1]) for each in (a, b))
            our_h, their_h = (boundary(delta, n / each.at(n, each.persistence)) for each in (a, b))
            noise = max(our_s * our_h + their_s * their_h, our_s * their_h + their_s * our_h)
            return square > noise + square * max(our_h, their_h)

        if np.isnan([each.summaries[-1, column : column + 2] for each in (a, b)]).any():
            return math.nan
        readings = bisect_left(range(_MOST_READINGS), True, lo=method.warmup + 1, key=cut)
        return readings / rate if rate and readings < _MOST_READINGS else math.inf

    return dict(zip(FOLDS, map(time, (MEAN, VARIANCE, SHAPE)), strict=True))


def recorded_courses(world: World) -> list[Course]:
    """By label."""
    assert world.recording is not None
    return _measured(world.recording.values[: world.ticks], world.ticks, world.population(0).labels)


def synthetic_course(of: AgentClass) -> Course:
    """The mean and the variance are exact. Classes of one shape share their draws, and so are equal in it."""
    unit = _of_shape(of.model_copy(update=_UNIT))
    summaries = unit.summaries.copy()
    summaries[:, VARIANCE_S] *= of.sd**4
    summaries[:, [MEAN, VARIANCE]] = of.mean, of.sd**2
    summaries[:, SHAPE] *= 1 if of.sd else math.nan
    return unit._replace(summaries=summaries)


@cache
def _of_shape(unit: AgentClass) -> Course:
    scenario = Scenario(fleet=Fleet(agents=_AGENTS, classes=(unit,)))
    population = populate(scenario, 0, None)
    sensors = Sensors(scenario, 0, population, np.arange(_AGENTS, dtype=np.uint32))

    def readings() -> Iterator[Floats]:
        for tick in range(1, _TICKS + 1):
            sensors.read(tick, None)
            yield sensors.readings

    return _measured(readings(), _TICKS, population.labels)[0]


def _measured(record: Iterable[Floats], ticks: int, labels: np.ndarray) -> list[Course]:
    moments, rule = new_moments(len(labels)), calibrated.CalibratedRule(_MEASURING, len(labels))
    summaries = np.full((len(labels), len(rule.kinds)), np.nan)
    looks, seen = set(np.geomspace(1, ticks, _LOOKS).round()), []
    unused: Any = None  # a summary needs neither links nor messages
    for tick, readings in enumerate(map(np.ascontiguousarray, record), 1):
        take_readings(moments, readings)
        rule.summarize(Tick(tick, readings, moments, unused, unused, unused, summaries))
        if tick in looks:
            table = pl.DataFrame(np.column_stack([labels, moments.count, summaries]), orient="row")
            seen.append(table.fill_nan(None).group_by("column_0").median().sort("column_0").to_numpy())

    # A summary's boundary tells how many independent readings it stands on.
    counts = np.geomspace(ticks + 1, 1, 200)
    boundaries = [boundary(_MEASURING.delta / len(FOLDS), count) for count in counts]
    return [
        Course(
            rows[:, 1],
            rows[:, 2:],
            np.fmax(rows[:, 1] / np.interp(rows[:, 2 + BOUNDARY], boundaries, counts), 1),
        )
        for rows in np.stack(seen, axis=1)
    ]
