"""The error and the gain over time."""

from collections.abc import Callable

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from colme_dist.arrays import Floats
from colme_dist.method.theory import pooling
from colme_dist.output.accuracy_text import measured_on
from colme_dist.output.findings import ERRORS, Findings
from colme_dist.report.bands import about_bands
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import (
    about_averaging,
    band_at,
    curve,
    finite,
    plot_score,
    telling_ticks,
)
from colme_dist.report.plotting import (
    BLUE,
    GUIDE,
    INK,
    MSE,
    ORANGE,
    RAMP,
    Chart,
    as_chart,
    fitted,
    log_scale,
    log_time_axes,
    plot_interval,
)
from colme_dist.report.theory import plain_links

TimeAxes = Callable[[int, str], Axes]


@run_chart("Accuracy", 1)
def error_chart(found: Findings, over: TimeAxes = log_time_axes) -> Chart | None:
    ticks = telling_ticks(found)
    errors = [curve(found, column, ticks) for column in ERRORS]
    if not np.isfinite(errors).any():
        return None
    axes = over(ticks[-1], MSE)
    log_scale(axes, "y", np.vstack([errors, *(band_at(found, column, ticks) for column in ERRORS)]))
    if shared := bool(found.per_agent["messages"]):
        plot_score(axes, found, "mse", ticks, color=BLUE, label=fitted(found.algorithm, 2))
    plot_score(axes, found, "mse_local", ticks, color=ORANGE, label="Alone", linestyle="--")
    oracle = plot_score(axes, found, "mse_oracle", ticks, color=INK, label="Oracle", linestyle=":")
    caption = f"The mean over agents of the squared error{', with and without collaboration' * shared}. "
    pools = "takes the best moving average of" if found.moves else "pools"
    caption += f"The oracle {pools} all the readings of an agent's true class. " * oracle
    caption += "Alone, agents track too. " * (found.tracks and shared)
    caption += f"{measured_on(found)} " * (not found.synthetic)
    caption += about_averaging(found) + about_bands([found], "mse")
    return as_chart(axes, "mse", "Error over time", caption)


@run_chart("Accuracy", 2)
def gain_chart(found: Findings) -> Chart | None:
    ticks = telling_ticks(found)
    gains = curve(found, "gain", ticks)
    if not found.per_agent["messages"] or not (finite(gains) > 0).any():
        return None
    verdict = found.verdict
    axes = gain_axes(ticks[-1], np.r_[gains, [verdict.low, verdict.high] if verdict else []])
    axes.plot(ticks, gains, color=BLUE)
    caption = (
        "The error alone over the error with collaboration. Above the dashed line, collaboration helps. "
    )
    if verdict:
        middle = float(np.mean(verdict.ticks))
        plot_interval(axes, "y", middle, verdict.low, verdict.high, INK, f"95% interval {found.when}")
        axes.plot(middle, verdict.gain, "o", color=INK, markersize=4)
    return as_chart(axes, "gain", "Gain over time", caption + about_averaging(found))


def gain_axes(last_tick: int, gains: Floats) -> Axes:
    axes = log_time_axes(last_tick, "Gain")
    log_scale(axes, "y", np.r_[gains, 1])
    axes.axhline(1, **GUIDE)
    return axes


@run_chart("Accuracy", 3)
def depth_chart(found: Findings, over: TimeAxes = log_time_axes) -> Chart | None:
    table, drawn = found.result.details.get("depths", pl.DataFrame()), telling_ticks(found)
    if table.is_empty() or len(drawn) < 2 or not found.per_agent["messages"]:
        return None
    if found.tracks:  # its estimates mix several pooled means
        return None
    table = table.filter(pl.col("tick") <= drawn[-1]).group_by("depth", "tick").agg(pl.mean("mse"))
    ticks = table["tick"].unique().sort().to_numpy()
    errors = table.sort("depth", "tick")["mse"].to_numpy().reshape(-1, max(len(ticks), 1))
    errors = np.where(errors < found.rounding_error, 0, errors)
    if not (errors > 0).any():
        return None
    scenario, depths = plain_links(found), range(len(errors))
    expected = [pooling.depth_mse(scenario, ticks, depth) for depth in depths] if scenario else []
    axes, colours = over(ticks[-1], MSE), RAMP(np.linspace(0.85, 0, len(errors)))
    log_scale(axes, "y", [*errors, *expected])
    for depth in depths:
        axes.plot(ticks, errors[depth], color=colours[depth], linewidth=1.4, label=f"Depth {depth}")
    for colour, theory in zip(colours, expected, strict=False):
        axes.plot(ticks, theory, "--", color=colour, linewidth=0.8)
    caption = "B-colME's error if it pooled only the agents within so many hops. Depth 0 is the local mean."
    if not found.synthetic:
        caption += " Here errors are measured from each agent's mean over its whole record."
    if found.scenario["method"].get("shrink"):
        caption += " These are the pooled means, before they are shrunk towards the local ones."
    if (finite(expected) > 0).any():
        axes.plot([], "--", color=INK, linewidth=0.8, label="Theory")
        caption += " The theory is for a perfect network on which exactly the wrong links are cut."
    caption += " An error of 0 is not drawn." * bool((errors == 0).any())
    samples, fleet = found.result.details.get("samples", pl.DataFrame()), found.result.info["agents"]
    if len(samples) and (watched := samples["agent"].n_unique()) < fleet:
        caption += f" It is measured on {watched:,} of the {fleet:,} agents."
    return as_chart(axes, "depths", "Error by depth", caption)
