"""The gain on readings that the estimates had not seen, and how sure it is. See docs/results.md."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats

ByTick = Callable[[str], Floats]  # a column of ticks.csv, averaged over realizations
_MOST_AGENTS = 0.9  # of those ever scored, at the judged tick
_SETTLED = 50  # ticks; before that, agents have hardly learned who is alike
_BATCHES = 20
SAME = 0.01  # errors that differ by a smaller share are plainly equal


class Verdict(NamedTuple):
    """`gain` is the error alone over the error together. `low` and `high` are its 95% interval."""

    ticks: range
    together: float
    alone: float
    gain: float
    low: float
    high: float

    @property
    def sure(self) -> bool:
        """Whether chance cannot explain the difference."""
        return not self.low <= 1 <= self.high


class _Errors(NamedTuple):
    """Two mean squared errors over the same independent samples, with standard errors."""

    together: float
    alone: float
    together_se: float
    alone_se: float
    gap_se: float
    samples: float


def settled_ticks(ticks: int) -> range:
    """Those that stand for a run whose means move: all but the first quarter."""
    return range(ticks // 4 + 1, ticks + 1)


def later_noise(column: ByTick) -> Floats:
    """Both errors hold the later mean's own noise. This much can go, and leave each a standard error."""
    room = np.minimum(
        column("mse_later") - column("later_se"), column("mse_local_later") - column("later_local_se")
    )
    return np.nan_to_num(room).clip(0, column("later_noise"))


def well_scored(agents: Floats) -> np.ndarray:
    """From `later_agents` by tick, the rows at which most agents have later readings to be judged on."""
    return np.flatnonzero(agents >= _MOST_AGENTS * agents.max())


def on_later_readings(column: ByTick) -> Verdict | None:
    agents = np.nan_to_num(column("later_agents"))
    if not agents.any():
        return None
    scored = well_scored(agents)
    first, tick = int(scored[0]), int(scored[-1]) + 1
    if tick < len(agents):  # only half the record is held out, which is too noisy to judge late errors by
        tick = min(tick, first + max(_SETTLED, (tick - first) // 5))
    row, noise = tick - 1, later_noise(column)[tick - 1]
    errors = _Errors(
        together=column("mse_later")[row] - noise,
        alone=column("mse_local_later")[row] - noise,
        together_se=column("later_se")[row],
        alone_se=column("later_local_se")[row],
        gap_se=column("later_gap_se")[row],
        samples=agents[row],
    )
    return _verdict(range(tick, tick + 1), errors)


def on_next_readings(column: ByTick) -> Verdict | None:
    """Errors are correlated in time and between agents, so the samples are long batches of ticks."""
    readings = np.nan_to_num(column("next_readings"))
    ticks = settled_ticks(len(readings))
    rows = ticks.start - 1 + np.flatnonzero(readings[ticks.start - 1 :])
    if not len(rows):
        return None
    batches = np.array_split(rows, count := min(_BATCHES, len(rows)))
    ours, theirs = (
        np.array([readings[batch] @ each[batch] for batch in batches]) * count / readings[rows].sum()
        for each in (column("mse_next"), column("mse_local_next"))
    )

    def standard_error(values: Floats) -> float:
        return float(values.std() / math.sqrt(count - 1)) if count > 1 else math.nan

    errors = _Errors(
        together=ours.mean(),
        alone=theirs.mean(),
        together_se=standard_error(ours),
        alone_se=standard_error(theirs),
        gap_se=standard_error(theirs - ours),
        samples=count,
    )
    return _verdict(ticks, errors)


def _verdict(ticks: range, errors: _Errors) -> Verdict:
    with np.errstate(all="ignore"):
        gain = float(np.divide(errors.alone, errors.together))
        low, high = _interval(gain, errors)
        # How large the errors are is unsure, but not their gap.
        if abs(gain - 1) < SAME and not high < math.inf:
            low, high = _interval(gain, errors._replace(together_se=0.0, alone_se=errors.gap_se))
    return Verdict(ticks, float(errors.together), float(errors.alone), gain, low, high)


def _interval(gain: float, errors: _Errors) -> tuple[float, float]:
    """Fieller's: the gains g for which a paired t-test cannot tell the error alone from g times ours."""
    from scipy.special import stdtrit

    ours, theirs, gap = (
        np.divide(each, errors.together) ** 2 for each in (errors.together_se, errors.alone_se, errors.gap_se)
    )
    covariance, t2 = (ours + theirs - gap) / 2, stdtrit(errors.samples - 1, 0.975) ** 2
    variance = theirs - 2 * gain * covariance + gain**2 * ours
    quadratic = [1 - t2 * ours, 2 * t2 * (covariance - gain * ours), -t2 * variance]  # in g − gain
    if not np.isfinite(quadratic).all():
        return 0.0, math.inf
    if variance <= 0:
        return gain, gain
    ends = [gain + root.real for root in np.roots(quadratic) if not root.imag]
    below, above = [end for end in ends if end < gain], [end for end in ends if end > gain]
    return float(max([0.0, *below])), float(min([math.inf, *above]))
