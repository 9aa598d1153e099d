"""From a run's scores to the few hundred points of a curve."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from colme_dist.arrays import Floats
from colme_dist.output.findings import ERRORS, Findings
from colme_dist.output.run_tables import mean_of_known
from colme_dist.output.verdict import well_scored
from colme_dist.report.bands import band

SETTLED = 0.03  # of a run; an estimate's swings before this may leave the chart
_SPANS = 120  # over each of which the errors of moving means are averaged


def drawn_ticks(last: int, points: int = 400) -> NDArray[np.int64]:
    """Ticks from 1 to `last`, closer together at the start, where curves are steep."""
    if last <= points:
        return np.arange(1, last + 1)
    spaced = np.r_[1:11, np.linspace(1, last, points * 7 // 8), np.geomspace(1, last, points // 8)]
    return np.unique(spaced.round().astype(np.int64))


def telling_ticks(found: Findings, points: int = 400) -> NDArray[np.int64]:
    """The ticks at which to draw errors. Late in a record they say nothing."""
    last = found.ticks
    if found.unseen == "later" and last:
        last = int(well_scored(np.nan_to_num(found.by_realization("later_agents")[:, 0]))[-1]) + 1
    elif not found.synthetic and not found.unseen:
        last = min(last, -(-(found.scenario.get("ticks") or last) // 2))
    return drawn_ticks(last, min(points, _SPANS) if _restless(found) else points)


def scores_at(found: Findings, column: str, ticks: np.ndarray) -> Floats:
    """Ticks × realizations. Where errors jump about, each is the mean since the tick before it."""
    values = found.by_realization(column)
    if not (_restless(found) and column in ERRORS and len(ticks)):
        return values[ticks - 1]
    values, starts = values[: ticks[-1]], np.r_[0, ticks[:-1]]
    with np.errstate(invalid="ignore"):
        known = ~np.isnan(values)
        return np.add.reduceat(np.where(known, values, 0), starts) / np.add.reduceat(known, starts)


def curve(found: Findings, column: str, ticks: np.ndarray) -> Floats:
    """A score, or the "gain", as a mean over realizations."""
    if column != "gain":
        return mean_of_known(scores_at(found, column, ticks))
    with np.errstate(all="ignore"):
        return curve(found, "mse_local", ticks) / curve(found, "mse", ticks)


def _restless(found: Findings) -> bool:
    return found.tracks or found.moves


def plot_score(axes: Axes, found: Findings, column: str, ticks: np.ndarray, **style: Any) -> bool:
    """Draw a column of ticks.csv with its band, and say whether it is known."""
    values = scores_at(found, column, ticks)
    if np.isnan(values).all():
        return False
    plot_band(axes, found, column, ticks, style["color"])
    axes.plot(ticks, mean_of_known(values), **style)
    return True


def band_at(found: Findings, column: str, ticks: np.ndarray) -> Floats:
    """The low and the high end. For one realization both are its curve."""
    return band(found, column, scores_at(found, column, ticks))


def plot_band(axes: Axes, found: Findings, column: str, ticks: np.ndarray, colour: str) -> None:
    if found.realizations > 1:
        ends = band_at(found, column, ticks).clip(axes.get_ylim()[0])  # a logarithmic axis has no 0
        axes.fill_between(ticks, *ends, facecolor=colour, alpha=0.2)


def about_averaging(found: Findings) -> str:
    """For the caption of a curve of errors."""
    is_averaged = _restless(found) and found.ticks > _SPANS
    return "Each point is an average over the ticks since the last. " * is_averaged


def binned(values: Floats, width: int) -> Floats:
    """The sums of each `width` values in turn."""
    return np.add.reduceat(values, np.arange(0, len(values), width))


def finite(values: ArrayLike) -> Floats:
    array = np.asarray(values, float).ravel()
    return array[np.isfinite(array)]


def bulk(values: ArrayLike, tail: float, pad: float = 0.04) -> tuple[float, float]:
    """Limits for an axis, without the share `tail` at each end, whose outliers would flatten the chart."""
    low, high = (
        np.quantile(known, [tail, 1 - tail], method="nearest") if len(known := finite(values)) else (0, 1)
    )
    margin = pad * (high - low) if high - low > 1e-12 * abs(high) else 0.1 * abs(high) or 1
    return low - margin, high + margin


def with_gaps(lines: Floats) -> Floats:
    """The x and y of lines × points × (x, y), as one line with gaps. It is far quicker than many."""
    return np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
