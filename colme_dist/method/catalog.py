"""Which rule, estimator, algorithm and publisher a scenario's settings stand for."""

from collections.abc import Callable

import numpy as np

from colme_dist.arrays import Indices
from colme_dist.core.schedule import Cadence
from colme_dist.core.wire.layout import SURVEY, Layout
from colme_dist.method.algorithms.averaging import Averaging
from colme_dist.method.algorithms.b_colme import BColme
from colme_dist.method.algorithms.c_colme import CColme
from colme_dist.method.algorithms.colme import Colme
from colme_dist.method.algorithms.custom import CustomPooling
from colme_dist.method.algorithms.local import Local
from colme_dist.method.algorithms.robust import RobustBColme
from colme_dist.method.estimators.means import CustomEstimate, LocalMean, PooledMean
from colme_dist.method.estimators.shrinkage import ShrunkMean
from colme_dist.method.estimators.tracker import Tracker
from colme_dist.method.interfaces import Estimator, Pooling, Rule
from colme_dist.method.publishing.periodic import Periodic
from colme_dist.method.publishing.publisher import Publisher
from colme_dist.method.publishing.thrifty import Thrifty
from colme_dist.method.rules.calibrated import CalibratedRule
from colme_dist.method.rules.custom import CustomRule
from colme_dist.method.rules.intervals import IntervalRule
from colme_dist.method.rules.tracking import TrackingRule
from colme_dist.scenario.custom import BUILT_IN, Custom
from colme_dist.scenario.method import Method
from colme_dist.scenario.scenario import Scenario

# Each is made from the settings and the number of agents.
RULES: dict[str, Callable[[Method, int], Rule]] = {"intervals": IntervalRule, "calibrated": CalibratedRule}
# Each is made from the settings and the kinds of the columns to pool.
ALGORITHMS: dict[str, Callable[[Method, list[int]], Pooling]] = {
    "b-colme": BColme,
    "c-colme": CColme,
    "colme": Colme,
    "local": Local,
}


def new_rule(method: Method, custom: Custom, ids: Indices, key: int = 0) -> Rule:
    """`key` seeds the draws of a user's rule."""
    if custom.rule is not None:
        return CustomRule(custom.rule, ids, key, has_prior(method, custom))
    return (TrackingRule if method.track else RULES[method.rule])(method, len(ids))


def has_prior(method: Method, custom: Custom = BUILT_IN) -> bool:
    return method.early and custom.algorithm is None and _algorithm_of(method) != "local"


def layout_of(method: Method, custom: Custom = BUILT_IN, quantities: int = 1) -> Layout:
    summary = new_rule(method, custom, np.zeros(0, np.uint32)).kinds + SURVEY * has_prior(method, custom)
    pooling = choose_pooling(method, custom)
    return Layout(summary, pooling.row, pooling.rows, quantities)


def new_estimator(method: Method, custom: Custom, rule: Rule, cadence: Cadence, agents: int) -> Estimator:
    if custom.algorithm is not None:
        return CustomEstimate(method, agents)
    if isinstance(rule, TrackingRule):
        return Tracker(method, rule.averages, cadence)
    return _fixed_estimator(method)(method, agents)


def choose_pooling(method: Method, custom: Custom = BUILT_IN, key: int = 0) -> Pooling:
    """`key` seeds the draws of a user's algorithm."""
    if custom.algorithm is not None:
        return CustomPooling(custom.algorithm, key)
    if method.algorithm == "c-colme" and method.shrink:
        return Averaging(method, ShrunkMean.kinds)
    name, kinds = _algorithm_of(method), (Tracker if method.track else _fixed_estimator(method)).kinds
    return (RobustBColme if method.robust and name == "b-colme" else ALGORITHMS[name])(method, kinds)


def choose_publisher(scenario: Scenario, custom: Custom = BUILT_IN, quantities: int = 1) -> Publisher:
    layout = layout_of(scenario.method, custom, quantities)
    return (Thrifty if scenario.method.thrifty else Periodic)(scenario, layout)


def _fixed_estimator(method: Method) -> type[Estimator]:
    if _algorithm_of(method) == "local":
        return LocalMean
    return ShrunkMean if method.shrink else PooledMean


def _algorithm_of(method: Method) -> str:
    return "local" if method.algorithm == "b-colme" and method.depth == 0 else method.algorithm
