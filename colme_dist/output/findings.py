"""The numbers that sum up a run. The summary and the report both tell these; see docs/report.md."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colme_dist.arrays import Flags, Floats
from colme_dist.output.quantities import apart
from colme_dist.output.run_tables import RunTables, mean_of_known
from colme_dist.output.verdict import Verdict, later_noise, on_later_readings, on_next_readings, settled_ticks
from colme_dist.result import Result
from colme_dist.scenario.method import FOLDS

ERRORS = ("mse", "mse_local", "mse_oracle")
SCORES = (*ERRORS, "wrong_links", "lost_links", "links")
CLEAR_GAIN = 1.05  # a smaller difference is called none
CLEAR_FORECAST_GAIN = 1.005  # on the next reading, most of whose error is its own noise
_EARLY = 10  # against the whole record's mean, errors are judged a tenth of the way in


@dataclass(frozen=True)
class Findings(RunTables):
    """How well a run did in one quantity. What cannot be known is None."""

    fair: bool = True  # whether recorded readings are judged on unseen ones, where the run has scored that

    @property
    def unseen(self) -> str | None:
        """The readings that errors are measured on: "later" ones, or the "next". None for a true mean."""
        if not self.fair or "mse_later" not in self.result.ticks.columns:
            return None
        return "next" if self.tracks else "later"

    @cached_property
    def verdict(self) -> Verdict | None:
        if not self.unseen:
            return None
        return (on_next_readings if self.tracks else on_later_readings)(self._averaged)

    def by_realization(self, column: str) -> Floats:
        """A score or count as ticks × realizations. What is not known is NaN."""
        if not self.unseen or column not in ERRORS:
            return self._stored(column)
        if column == "mse_oracle":
            return np.full((self.ticks, self.realizations), np.nan)
        noise = 0 if self.tracks else later_noise(self._averaged)[:, None]
        return self._stored(f"{column}_{self.unseen}") - noise

    @cached_property
    def means(self) -> dict[str, Floats]:
        """Each score by tick, averaged over realizations."""
        return {column: mean_of_known(self.by_realization(column)) for column in SCORES}

    def cuts(self, fold: str) -> Floats:
        """By tick, the links that this fold cut for the first time, in all realizations together."""
        return np.asarray(np.nansum(self.by_realization(f"cut_{fold}"), axis=1))

    @property
    def all_cuts(self) -> Floats:
        return np.asarray(np.sum([self.cuts(fold) for fold in FOLDS], axis=0))

    @property
    def links_made(self) -> float:
        """By rewiring, or for devices that joined late, as a mean over realizations."""
        if "links_made" not in self.rows.columns:  # release 0.1.0 made none
            return 0.0
        return float(self.by_realization("links_made")[1:].sum() / self.realizations)

    @cached_property
    def gains(self) -> Floats:
        """The gain by tick. It is NaN where both errors are 0."""
        with np.errstate(all="ignore"):
            return self.means["mse_local"] / self.means["mse"]

    @property
    def judged_ticks(self) -> range:
        """Those whose errors stand for the run. It is one tick, unless means move or are tracked."""
        if self.verdict:
            return self.verdict.ticks
        if self.synthetic and (self.moves or self.tracks) and self.ticks:
            return settled_ticks(self.ticks)
        early = min(self.ticks, -(-(self.scenario.get("ticks") or self.ticks) // _EARLY))
        tick = self.ticks if self.synthetic else early
        return range(tick, tick + 1)

    @property
    def judged_tick(self) -> int:
        return self.judged_ticks[-1]

    @property
    def judged_by_tick(self) -> bool:
        """Only against a mean that stands still is each tick's gain more than noise."""
        return not self.unseen and len(self.judged_ticks) == 1

    @property
    def when(self) -> str:
        return span_text(self.judged_ticks)

    def score(self, column: str) -> float | None:
        """An error at the judged ticks, or a score of the links at the last."""
        if not self.ticks:
            return None
        if self.verdict and column in ("mse", "mse_local"):
            return _known(self.verdict.together if column == "mse" else self.verdict.alone)
        ticks = self.judged_ticks if column in ERRORS else [self.ticks]
        return _known(mean_of_known(self.means[column][None, ticks[0] - 1 : ticks[-1]])[0])

    @property
    def gain(self) -> float | None:
        alone, together = self.score("mse_local"), self.score("mse")
        with np.errstate(all="ignore"):
            return None if alone is None or together is None else _known(np.divide(alone, together))

    @property
    def clear_gain(self) -> float:
        return CLEAR_FORECAST_GAIN if self.unseen == "next" else CLEAR_GAIN

    @property
    def sure(self) -> bool:
        """Whether the sign of the gain is known. Against a true mean, it is measured exactly."""
        return self.verdict is None or self.verdict.sure

    @property
    def helped(self) -> bool:
        return self.sure and (self.gain or 0) >= self.clear_gain

    @property
    def hurt(self) -> bool:
        return self.sure and self.gain is not None and 0 < self.gain <= 1 / self.clear_gain

    @property
    def helped_from(self) -> int | None:
        """The first tick from which the gain stays above 1, up to the judged tick."""
        return stays_from(self.gains[: self.judged_tick] > 1 + 1e-9)

    @property
    def twenty_fold_tick(self) -> int | None:
        """The 20× tick: the first from which the gain stays above 20."""
        return stays_from(self.gains[: self.judged_tick] > 20)

    @property
    def sorted_tick(self) -> int | None:
        """The first tick from which wrong links stay under 1%."""
        return stays_from(self.means["wrong_links"] < 0.01)

    @property
    def oracle_tick(self) -> int | None:
        """The first tick from which the MSE stays within 3 times the oracle's."""
        return stays_from((self.means["mse"] <= 3 * self.means["mse_oracle"])[: self.judged_tick])

    @cached_property
    def worst_tick(self) -> int | None:
        """The tick of the least gain."""
        gains = self.gains[: self.judged_tick]
        return None if np.isnan(gains).all() else int(np.nanargmin(gains)) + 1

    @property
    def worst_over_local(self) -> float | None:
        """The largest ratio of the MSE to the local MSE."""
        with np.errstate(all="ignore"):
            return None if self.worst_tick is None else float(1 / self.gains[self.worst_tick - 1])


Several = list[Findings]  # one for each quantity


def findings_of(result: Result, fair: bool = True) -> Several:
    return [Findings(each, fair) for each in apart(result)]


def span_text(ticks: range) -> str:
    return f"at tick {ticks[0]:,}" if len(ticks) == 1 else f"over ticks {ticks[0]:,} to {ticks[-1]:,}"


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def stays_from(holds: Flags) -> int | None:
    """The first tick from which something holds to the end."""
    if not len(holds) or not holds[-1]:
        return None
    return int(np.flatnonzero(~holds).max(initial=-1)) + 2
