"""Which rule, estimator, algorithm and sender a scenario's settings stand for."""

from collections.abc import Callable

from colme_dist.algorithm import Algorithm
from colme_dist.method.algorithms.averaging import Averaging
from colme_dist.method.algorithms.b_colme import BColme
from colme_dist.method.algorithms.c_colme import CColme
from colme_dist.method.algorithms.colme import Colme
from colme_dist.method.algorithms.custom import Custom
from colme_dist.method.algorithms.local import Local
from colme_dist.method.early import prior
from colme_dist.method.estimators.means import CustomEstimate, LocalMean, PooledMean
from colme_dist.method.estimators.shrinkage import ShrunkMean
from colme_dist.method.estimators.tracker import Tracker
from colme_dist.method.interfaces import LEVEL, PLAIN, Estimator, Pooling, Rule
from colme_dist.method.rules.calibrated import CalibratedRule
from colme_dist.method.rules.intervals import IntervalRule
from colme_dist.method.rules.tracking import TrackingRule
from colme_dist.method.senders.periodic import Periodic
from colme_dist.method.senders.sender import Sender
from colme_dist.method.senders.thrifty import Thrifty
from colme_dist.scenario.method import Method
from colme_dist.scenario.scenario import Scenario

RULES: dict[str, type[Rule]] = {"intervals": IntervalRule, "calibrated": CalibratedRule}
# Each is made from the settings and the number of columns to pool.
ALGORITHMS: dict[str, Callable[[Method, int], Pooling]] = {
    "b-colme": BColme,
    "c-colme": CColme,
    "colme": Colme,
    "local": Local,
}


def choose_rule(method: Method) -> type[Rule]:
    return TrackingRule if method.track else RULES[method.rule]


def has_prior(method: Method, algorithm: Algorithm | None = None) -> bool:
    return method.early and algorithm is None and _algorithm_of(method) != "local"


def summary_kinds(method: Method, algorithm: Algorithm | None = None) -> list[int]:
    rule = choose_rule(method)
    kinds = [LEVEL if cell in rule.levels else PLAIN for cell in range(rule.summary_size(method))]
    return [*kinds, *prior.SAYS] if has_prior(method, algorithm) else kinds


def summary_size(method: Method, algorithm: Algorithm | None = None) -> int:
    return len(summary_kinds(method, algorithm))


def choose_estimator(method: Method, algorithm: Algorithm | None = None) -> type[Estimator]:
    if algorithm is not None:
        return CustomEstimate
    if method.track:
        return Tracker
    if _algorithm_of(method) == "local":
        return LocalMean
    return ShrunkMean if method.shrink else PooledMean


def choose_pooling(method: Method, algorithm: Algorithm | None = None, key: int = 0) -> Pooling:
    """`key` seeds the draws of a user's algorithm."""
    if algorithm is not None:
        return Custom(algorithm, key)
    estimator = choose_estimator(method)
    if method.algorithm == "c-colme" and estimator is ShrunkMean:
        return Averaging(method, estimator.columns)
    return ALGORITHMS[_algorithm_of(method)](method, estimator.columns)


def choose_sender(scenario: Scenario, algorithm: Algorithm | None = None) -> Sender:
    method = scenario.method
    pooling = choose_pooling(method, algorithm)
    if method.thrifty:
        return Thrifty(
            scenario, summary_kinds(method, algorithm), choose_estimator(method, algorithm), pooling
        )
    return Periodic(scenario, summary_size(method, algorithm), pooling)


def _algorithm_of(method: Method) -> str:
    return "local" if method.algorithm == "b-colme" and method.depth == 0 else method.algorithm
