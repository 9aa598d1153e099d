"""What to expect of a scenario, worked out without running it."""

import math
from dataclasses import dataclass
from functools import cache
from heapq import nsmallest
from itertools import combinations
from statistics import fmean

from colme_dist.errors import InputError
from colme_dist.method.theory import separation
from colme_dist.runtime.memory import check_fits, memory_needed
from colme_dist.scenario.fleet import AgentClass
from colme_dist.scenario.method import FOLDS
from colme_dist.studies.plan.calibrated_times import recorded_courses, separation_times, synthetic_course
from colme_dist.studies.plan.expected_gain import Reach, reach_of
from colme_dist.studies.plan.expected_traffic import Traffic, traffic_of
from colme_dist.studies.plan.fitted_fleet import with_fleet
from colme_dist.world.world import World

_MOST_CLASSES = 10  # of which all pairs are timed


@dataclass(frozen=True)
class Forecast:
    """What `colme plan` prints. A time that never comes is infinite, and what cannot be told is NaN."""

    steady: bool  # the means stay put and agents take them to, as all the formulas assume
    separation: dict[tuple[str, str], dict[str, float]]  # ticks, by pair of classes and by fold
    first_cuts: dict[tuple[str, str], float]  # by pair: its earliest time among the folds in use
    reach: Reach
    traffic: Traffic
    memory_bytes: int
    obstacle: str | None  # why this machine would refuse the run


def forecast(world: World) -> Forecast:
    """The traffic and the memory are those of all quantities, and the rest is the first one's."""
    whole, world = world, world.of(0)
    like, method = with_fleet(world) if world.recording else world, world.scenario.method
    assert like.scenario.fleet is not None
    steady, reach = not (method.track or like.scenario.fleet.moves), reach_of(like)
    times = _separation(like) if steady else {}
    first_cuts = {
        pair: min((each[fold] for fold in method.folds if not math.isnan(each[fold])), default=math.inf)
        for pair, each in times.items()
    }
    sorted_at = fmean([min(tick, world.ticks) for tick in first_cuts.values()] or [0])
    alike = all(each.alike for each in like.scenario.fleet.classes)
    if not (steady and alike) or method.rewire or whole.quantities or is_unlabelled(world):
        sorted_at = math.nan
    return Forecast(
        steady=steady,
        separation=times,
        first_cuts=first_cuts,
        reach=reach,
        traffic=traffic_of(whole, reach, sorted_at),
        memory_bytes=memory_needed(whole),
        obstacle=_obstacle(whole),
    )


def is_unlabelled(world: World) -> bool:
    """Whether its readings are recorded, and name no classes."""
    return world.recording is not None and not world.class_names


def _separation(world: World) -> dict[tuple[str, str], dict[str, float]]:
    """Of many classes, only the pairs that are most alike."""
    assert world.scenario.fleet is not None
    classes = world.scenario.fleet.classes
    names = world.class_names or [str(number + 1) for number in range(len(classes))]
    by_mean = sorted(range(len(classes)), key=lambda label: classes[label].mean)
    nearby = {
        pair
        for start in range(len(classes))
        for pair in combinations(sorted(by_mean[start : start + _MOST_CLASSES]), 2)
    }
    most = math.comb(_MOST_CLASSES, 2)
    pairs = nsmallest(most, sorted(nearby), key=lambda pair: _distance(*(classes[n] for n in pair)))
    recorded = cache(lambda: recorded_courses(world))

    def times(a: int, b: int) -> dict[str, float]:
        if world.scenario.method.rule == "intervals":
            return {
                fold: separation.separation_time(world.scenario, classes[a], classes[b], fold)
                for fold in FOLDS
            }
        courses = [recorded()[n] if world.recording else synthetic_course(classes[n]) for n in (a, b)]
        return separation_times(world, *courses)

    return {(names[a], names[b]): times(a, b) for a, b in sorted(pairs)}


def _distance(a: AgentClass, b: AgentClass) -> float:
    return max(abs(a.mean - b.mean), abs(a.sd - b.sd)) / ((a.sd + b.sd) or math.ulp(1))


def _obstacle(world: World) -> str | None:
    try:
        check_fits(world, None)
    except InputError as error:
        return str(error)
    return None
