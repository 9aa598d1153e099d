"""Charts of several runs on shared axes. Each function gives None if its chart does not apply."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from colme_dist.arrays import Floats
from colme_dist.output.findings import Findings
from colme_dist.report.bands import about_bands
from colme_dist.report.charts.accuracy import gain_axes
from colme_dist.report.charts.bytes_sent import cost_axes, sent_so_far
from colme_dist.report.charts.link_counts import share_axes
from colme_dist.report.curves import band_at, curve, drawn_ticks, plot_band, telling_ticks
from colme_dist.report.plotting import (
    COLOURS,
    DASHES,
    GREY,
    GUIDE,
    INK,
    MARKERS,
    MSE,
    RAMP,
    Chart,
    as_chart,
    fitted,
    log_scale,
    log_time_axes,
    new_axes,
    plot_interval,
)

Runs = Sequence[tuple[str, Findings]]  # each with its label
_Curves = dict[int, tuple[np.ndarray, Floats]]  # ticks and values, by the index of the run

_POINTS = 9000  # in a chart, shared out among its curves
_MOST_NAMED = 2 * len(COLOURS)  # more runs have only their numbers in a legend
_YARDSTICKS = {"mse_local": ("Alone", "--", GREY), "mse_oracle": ("Oracle", ":", INK)}


def errors_chart(runs: Runs) -> Chart | None:
    curves = _curves(runs, "mse")
    if not curves:
        return None
    last, errors = _extent(curves)
    banded = {index: runs[index][1] for index in curves if len(runs) <= len(COLOURS)}
    bands = [band_at(found, "mse", curves[index][0]).ravel() for index, found in banded.items()]
    yardsticks = {column: each for column in _YARDSTICKS if (each := _curves(runs, column))}
    shown = [each[min(each)][1] for each in yardsticks.values()]
    axes = log_time_axes(last, MSE)
    log_scale(axes, "y", np.concatenate([errors, *bands, *shown]))
    for index, found in banded.items():
        plot_band(axes, found, "mse", curves[index][0], COLOURS[index])
    _draw(axes, runs, curves)
    for column, each in yardsticks.items():
        name, dash, colour = _YARDSTICKS[column]
        label = name if len(each) == len(runs) and _agree(each) else f"{name}, in run {min(each) + 1}"
        axes.plot(*each[min(each)], dash, color=colour, linewidth=1.2, label=label)
    caption = "The mean over agents of the squared error of the estimate. "
    caption += about_bands(list(banded.values()), "mse") if banded else ""
    return as_chart(axes, "mse", "Error over time", caption)


def gains_chart(runs: Runs, each: str = "run") -> Chart | None:
    if not (curves := _curves(runs, "gain")):
        return None
    _draw(axes := gain_axes(*_extent(curves)), runs, curves)
    caption = f"Each {each}'s error alone over its error with collaboration. Above 1, collaboration helps."
    return as_chart(axes, "gain", "Gain over time", caption)


def shares_chart(runs: Runs, column: str) -> Chart | None:
    """`column` is wrong_links or lost_links."""
    if not (curves := _curves(runs, column)):
        return None
    last, shares = _extent(curves)
    wrong = column == "wrong_links"
    axes = share_axes(last, "Share of links", 1 if wrong else np.nanmax([*shares, 0.01]))
    _draw(axes, runs, curves)
    caption = "Links between classes that are still up." if wrong else "Links within a class that are cut."
    return as_chart(axes, column.replace("_", "-"), column.replace("_", " ").capitalize(), caption)


def wrong_estimates_chart(runs: Runs, name: str = "wrong-estimates") -> Chart | None:
    """Of the runs with `epsilon`."""
    if not (curves := _curves(runs, "wrong_estimates")):
        return None
    last, shares = _extent(curves)
    axes = log_time_axes(last, "Share of wrong estimates")
    log_scale(axes, "y", np.r_[shares, 1])
    _draw(axes, runs, curves)
    epsilons = {runs[index][1].scenario["epsilon"] for index in curves}
    limit = f"ε = {min(epsilons):g}" if len(epsilons) == 1 else "their run's ε"
    caption = f"Agents with no estimate, or one off by more than {limit}. A line stops where there are none."
    return as_chart(axes, name, "Wrong estimates", caption)


def final_gains_chart(runs: Runs, each: str = "run") -> Chart | None:
    gains = np.array([found.gain or math.nan for _, found in runs])
    if not np.isfinite(gains).any():
        return None
    axes = new_axes("Gain", "", 0.6 + max(0.19 * len(runs), min(0.5 * len(runs), 2.5)))
    axes.set_yticks(range(len(runs)), [f"{n}. {fitted(label, 2)}" for n, (label, _) in enumerate(runs, 1)])
    axes.set_ylim(len(runs) - 0.5, -0.5)
    intervals = {
        n: (found.verdict.low, found.verdict.high) for n, (_, found) in enumerate(runs) if found.verdict
    }
    log_scale(axes, "x", np.r_[gains, 1, *intervals.values()])
    axes.axvline(1, **GUIDE)
    for index, interval in intervals.items():
        plot_interval(axes, "x", index, *interval, GREY)
    for index, gain in enumerate(gains):
        axes.plot(gain, index, **_style(runs, index, linestyle="none", label=""))
    caption = f"The gain that the summary gives for each {each}."
    caption += " A line is its 95% interval, and an arrow an open end." * bool(intervals)
    return as_chart(axes, "final-gain", f"Gain by {each}", caption)


def cost_chart(runs: Runs) -> Chart | None:
    curves = _curves(runs, "mse")
    sent = {index: sent_so_far(runs[index][1])[ticks - 1] for index, (ticks, _) in curves.items()}
    if not any(each.any() for each in sent.values()):
        return None
    axes = cost_axes("Sent per agent so far", np.concatenate([*sent.values()]), _extent(curves)[1])
    caption = "Each line follows a run to its mark. Lower is more accurate, and further left is cheaper."
    if not all(each.any() for each in sent.values()):
        caption += " A level line is where a run that sent nothing ended."
    for index, (_, errors) in curves.items():
        if sent[index].any():
            axes.plot(sent[index], errors, markevery=[-1], **_style(runs, index))
        else:
            axes.plot(axes.get_xlim(), errors[[-1, -1]], **_style(runs, index, marker=None))
    return as_chart(axes, "cost", "Error against bytes sent", caption)


def _curves(runs: Runs, column: str) -> _Curves:
    curves, points = {}, min(400, _POINTS // len(runs))
    for index, (_, found) in enumerate(runs):
        if column == "wrong_estimates" and column not in found.rows:
            continue
        ticks = drawn_ticks(found.ticks, points) if column.endswith("links") else telling_ticks(found, points)
        if np.isfinite(values := curve(found, column, ticks)).any():
            curves[index] = (ticks, values)
    return curves


def _agree(curves: _Curves) -> bool:
    first, *rest = map(np.array, curves.values())
    return all(
        each.shape == first.shape and np.allclose(each, first, atol=0, equal_nan=True) for each in rest
    )


def _extent(curves: _Curves) -> tuple[int, Floats]:
    ticks, values = (np.concatenate(each) for each in zip(*curves.values(), strict=True))
    return int(ticks.max()), values


def _draw(axes: Axes, runs: Runs, curves: _Curves) -> None:
    for index, (ticks, values) in curves.items():
        axes.plot(ticks, values, **_style(runs, index, marker=None))


def _style(runs: Runs, index: int, **changes: Any) -> dict[str, Any]:
    """Distinct colours while there are enough, and then a ramp in the runs' order."""
    few = len(runs) <= _MOST_NAMED
    variant = index // len(COLOURS) if few else index % len(DASHES)  # tells runs of a like colour apart
    return {
        "label": f"{index + 1}. {fitted(runs[index][0], 3.9)}" if few else str(index + 1),
        "color": COLOURS[index % len(COLOURS)] if few else RAMP(0.9 * index / (len(runs) - 1)),
        "linestyle": DASHES[variant],
        "linewidth": 1.5 if few else 1.0,
        "marker": MARKERS[variant],
        **changes,
    }
