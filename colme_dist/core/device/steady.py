"""The default method, for one agent."""

from ..arithmetic import Row
from ..calibrated import rule, shrinkage
from ..calibrated.residuals import NO_RESIDUALS, Residuals, mean_variance, with_residual
from ..calibrated.wander import NO_WANDER, Wander, watched
from ..early.belief import TIES
from ..moments import Moments
from ..numbers import known
from ..own_interval import Own, whole_record
from ..wire.honesty import is_calibrated
from ..wire.layout import MEAN, SHRUNK, calibrated
from .method import Method, Turn


class Steady(Method):
    residuals: Residuals
    wander: Wander
    found: shrinkage.Shrinkage
    blanks = (("residuals", NO_RESIDUALS), ("wander", NO_WANDER), ("found", shrinkage.NO_SHRINKAGE))
    row, mean_column, ties = SHRUNK, MEAN, TIES

    def __init__(self, settings: dict, folds: tuple) -> None:
        super().__init__(calibrated(folds), rule.gap, rule.weigh, None, is_calibrated)
        warmup, early = settings["warmup"], settings["early"]
        self._level = rule.level_of(
            settings["delta"] / settings["quantities"], len(settings["folds"]), warmup, early
        )
        self._manner = shrinkage.Manner(warmup, early)

    def summarize(self, turn: Turn) -> None:
        self.residuals = with_residual(self.residuals, turn.reading, turn.moments)
        rule.write_statistics(turn.moments, self.residuals, len(self.summary), turn.summary, 0)
        rule.write_boundary(self._level, turn.moments.count, turn.summary, 0)

    def contribute(self, turn: Turn, say: float, own: Row) -> None:
        degree, length = shrinkage.Degree(len(turn.links), turn.links_up), self._length(turn)
        shrinkage.contribute(turn.moments, self.wander, self.found, degree, say, length, own, 0)

    def finish(self, turn: Turn, lead: float, own: Row, pooled: Row) -> tuple[float, float]:
        manner, moments, length = self._manner, turn.moments, self._length(turn)
        mean, noise, spread = shrinkage.read_pool(pooled, 0, lead * length)
        self.wander = watched(self.wander, moments, known(turn.reading), mean, length, manner.early)
        self.found = shrinkage.shrunk(manner, moments, self.wander, len(turn.links), mean, noise, spread)
        return shrinkage.estimate_of(moments, self.found, mean), self.found.trust

    def alone(self, moments: Moments) -> float:
        return moments.mean

    def uncertainty(self, moments: Moments) -> tuple[float, Own]:
        local = mean_variance(self.residuals, moments.count)
        variance = shrinkage.variance_of(self._manner, moments, self.wander, self.found, local)
        return variance, whole_record(moments, local)

    def _length(self, turn: Turn) -> float:
        return shrinkage.record_length(self._manner, turn.tick, turn.moments.count)
