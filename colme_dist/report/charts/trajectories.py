"""Charts of single agents: their readings, their means over time, and where they end."""

from typing import Any

import numpy as np
import polars as pl

from colme_dist.output.findings import Findings
from colme_dist.output.intervals import intervals_in
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import SETTLED, bulk, with_gaps
from colme_dist.report.plotting import GREY, GUIDE, INK, Chart, as_chart, dates_along, new_axes
from colme_dist.report.sample import Sample

_MOST_READINGS, _MOST_DOTS, _MOST_BARS = 2400, 1000, 100
_PATHS = {
    "local_mean": ("local-means", "Local mean"),
    "alone": ("local-means", "Lone estimate"),
    "estimate": ("estimates", "Estimate"),
}
_BARS: list[dict[str, Any]] = [  # of the two intervals
    {"color": INK, "linewidth": 0.7},
    {"color": GREY, "linewidth": 2.5, "alpha": 0.35, "zorder": 1},
]


@run_chart("Readings", 1)
def local_means_chart(found: Findings) -> Chart | None:
    if found.tracks:
        return _paths(Sample(found), "alone", "Each line is the level that one agent tracks by itself.")
    return _paths(Sample(found), "local_mean", "Each line is one agent's mean of its own readings so far.")


@run_chart("Readings", 2)
def estimates_chart(found: Findings) -> Chart | None:
    caption = "Each line is one agent's estimate, on the scale of the local means."
    return _paths(Sample(found), "estimate", caption) if found.per_agent["messages"] else None


def _paths(sample: Sample, column: str, caption: str) -> Chart | None:
    table, found, (name, label) = sample.traced(column), sample.found, _PATHS[column]
    if table.is_empty():
        return None
    last, agents = table["tick"].to_numpy().max(), table["agent"].n_unique()
    axes = dates_along(new_axes("", found.with_unit(label)), found, last)
    truths = ["truth"] * found.moves
    settled = table.filter(pl.col("tick") >= SETTLED * last).select(
        "alone" if found.tracks else "local_mean", *truths
    )
    axes.set_ylim(bulk(settled.to_numpy(), 0.002, pad=0.1))
    width, alpha = (0.6, 0.8) if agents > 12 else (1.3, 1.0)
    for kind, part in sample.by_kind(table):
        points = part.select("tick", column).to_numpy().astype(float).reshape(part["agent"].n_unique(), -1, 2)
        axes.plot(*with_gaps(points), color=kind.colour, label=kind.label, linewidth=width, alpha=alpha)
    return as_chart(axes, name, f"{label}s", f"{caption} {sample.about(agents)}")


@run_chart("Readings", 5)
def readings_chart(found: Findings) -> Chart | None:
    table = (sample := Sample(found)).traced("reading")
    if table.is_empty():
        return None
    last = table["tick"].to_numpy().max()
    evenly = pl.col("tick") == pl.col("tick").max().over(((pl.col("tick") - 1) * 99 / last).round())
    table = table.filter(evenly, pl.col("reading").is_not_null())
    agents = table["agent"].n_unique()
    table = table.sample(min(len(table), _MOST_READINGS), seed=0).sort("tick", "agent")
    axes = dates_along(new_axes("", found.with_unit("Reading")), found, last)
    axes.set_ylim(bulk(table["reading"], 0.001))
    for kind, part in sample.by_kind(table):
        axes.plot(part["tick"], part["reading"], color=kind.colour, label=kind.label, **_dots(len(table)))
    return as_chart(axes, "readings", "Readings", f"Readings at up to 100 ticks. {sample.about(agents)}")


@run_chart("Groups", 2)
def final_estimates_chart(found: Findings) -> Chart | None:
    if found.agents.is_empty() or not found.agents["local_mean"].count() or not found.per_agent["messages"]:
        return None
    if found.tracks and not found.synthetic:  # a level of the moment has nothing here to be held against
        return None
    across = "true_mean" if found.tracks or found.moves else "local_mean"
    sample = Sample(found)
    agents = sample.sound(found.agents)
    table = sample.coloured(agents.sample(min(len(agents), _MOST_DOTS), seed=0))
    means, estimates = table.select(across, "estimate").to_numpy().T
    axes = new_axes(found.with_unit(across.replace("_", " ").capitalize()), found.with_unit("Estimate"), 4)
    span = bulk([means, estimates], 0.002)
    axes.set(xlim=span, ylim=span)
    axes.grid(axis="x")
    axes.plot(span, span, **GUIDE)
    caption = "Each dot is an agent at the last tick. On the dashed line it "
    kept = "has kept its local mean; a level row of dots has agreed on one value. "
    caption += kept if across == "local_mean" else "is exactly right. "
    intervals = intervals_in(table) if len(table) <= _MOST_BARS else []
    for interval, style in zip(intervals, _BARS, strict=False):
        ends = table.select(low=interval.low, high=interval.high).to_numpy().T
        axes.vlines(means, *ends, label=interval.name, **style)
        axes.set_ylim(bulk([*axes.get_ylim(), *bulk(ends, 0.03)], 0, pad=0))
        caption += f"{interval.meaning} "
    caption += "The longest bars may go on past the axis. " * bool(intervals)
    for kind, part in sample.by_kind(table):
        dots = _dots(len(table) // 2)
        axes.plot(part[across], part["estimate"], color=kind.colour, label=kind.label, **dots)
    return as_chart(axes, "groups", "Estimates at the end", caption + sample.about(len(table), "the end"))


def _dots(count: int) -> dict[str, Any]:
    """A style in which so many dots stay apart."""
    size = np.clip(60 / np.sqrt(count or 1), 2, 5)
    return {"marker": "o", "markersize": size, "linestyle": "none", "alpha": 0.8}
