"""The calibrated rule for a shard. Its formulas are in `core/calibrated/`."""

from collections.abc import Callable
from functools import cache

from colme_dist.arrays import Floats
from colme_dist.compiled import kernel
from colme_dist.compiled.records import for_each, put, row, table_of
from colme_dist.core.calibrated import rule
from colme_dist.core.calibrated.residuals import NO_RESIDUALS, Residuals, mean_variance, with_residual
from colme_dist.core.moments import Moments
from colme_dist.core.wire.honesty import is_calibrated
from colme_dist.core.wire.layout import calibrated
from colme_dist.method.interfaces import Rule, Tick
from colme_dist.method.links import folds_of
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState


@cache
def _summarizer(size: int, stride: int) -> Callable[[rule.Level, Floats, Moments, Residuals, Floats], None]:
    @kernel
    def summarize(
        level: rule.Level, readings: Floats, moments: Moments, residuals: Residuals, cells: Floats
    ) -> None:
        """`cells` is the summaries end to end: with a constant stride, loops run in vector lanes."""
        for a in range(len(readings)):
            put(residuals, a, with_residual(row(residuals, a), readings[a], row(moments, a)))
        for a in range(len(readings)):
            rule.write_statistics(row(moments, a), row(residuals, a), size, cells, a * stride)
        for a, n in enumerate(moments.count):
            rule.write_boundary(level, n, cells, a * stride)

    return summarize


class CalibratedRule(Rule):
    gap, weigh = staticmethod(rule.gap), staticmethod(rule.weigh)
    is_honest = staticmethod(is_calibrated)

    def __init__(self, method: Method, agents: int) -> None:
        self._level = rule.level_of(method.delta, len(set(method.folds)), method.warmup, method.early)
        self._residuals, self.kinds = table_of(NO_RESIDUALS, agents), calibrated(folds_of(method))

    def summarize(self, tick: Tick) -> None:
        _summarizer(len(self.kinds), tick.summaries.shape[1])(
            self._level, tick.readings, tick.moments, self._residuals, tick.summaries.ravel()
        )

    def local_variance(self, moments: Moments) -> Floats:
        return for_each(mean_variance, 0.0, len(moments.count), self._residuals, moments.count)

    def state(self) -> LiveState:
        of = self._residuals
        return {
            "agent.residual_first": of.first,
            "agent.residual_second": of.second,
            "agent.residual_third": of.third,
            "agent.residual_fourth": of.fourth,
            "agent.residual_signed": of.signed,
            "agent.residual_persistence": of.persistence,
            "agent.residual_level_trail": of.level_trail,
            "agent.residual_level_overlap": of.level_overlap,
            "agent.residual_size_trail": of.size_trail,
            "agent.residual_size_overlap": of.size_overlap,
            "agent.residual_size_squares": of.size_squares,
        }
