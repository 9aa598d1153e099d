"""Histograms, a row above another on one axis: the estimates that links are cut by."""

import math
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from colme_dist.arrays import Floats
from colme_dist.method.theory import standard_errors
from colme_dist.output.findings import Findings
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import bulk
from colme_dist.report.plotting import INK, Chart, as_chart, new_axes
from colme_dist.report.sample import Sample, a_few
from colme_dist.report.theory import modelled
from colme_dist.scenario.fleet import AgentClass

MOST_BINS = 90
_FIRST_ESTIMATE = 4  # readings, before which an sd or a kurtosis is no more than noise
_ESTIMATES = {
    "sd": ("Estimated sd", standard_errors.expected_sd, standard_errors.sd_error),
    "kurtosis": ("Estimated kurtosis", standard_errors.expected_kurtosis, standard_errors.kurtosis_error),
}


@run_chart("Readings", 3)
def sd_chart(found: Findings) -> Chart | None:
    return _histograms(Sample(found), "sd")


@run_chart("Readings", 4)
def kurtosis_chart(found: Findings) -> Chart | None:
    return _histograms(Sample(found), "kurtosis")


def _histograms(sample: Sample, column: str) -> Chart | None:
    label, expected, error = _ESTIMATES[column]
    ticks = a_few([tick for tick in sample.snapshots if tick >= _FIRST_ESTIMATE])
    if not ticks:
        return None
    table = sample.sound(sample.table).filter(pl.col("tick").is_in(ticks), pl.col(column).is_finite())
    if (agents := table["agent"].n_unique()) < 2 or table[column].n_unique() < 2:
        return None
    axes = new_axes(sample.found.with_unit(label) if column == "sd" else label, "Tick")
    name_rows(axes, [f"{tick:,}" for tick in ticks])
    low, high = axes.set_xlim(bulk(table[column], 0.005, pad=0.08))
    edges = np.linspace(low, high, 1 + int(np.clip(3 * math.sqrt(agents), 24, MOST_BINS)))
    fine, (classes, rate) = np.linspace(low, high, 300), _modelled_classes(sample.found)
    for row, tick in enumerate(ticks):
        parts = dict(sample.by_kind(table.filter(tick=tick)))
        counts = {kind: np.histogram(part[column].to_numpy(), edges)[0] for kind, part in parts.items()}
        unit = 0.82 / max([1, *(each.max() for each in counts.values())])
        for kind, part in parts.items():
            draw_bars(
                axes, edges, unit * counts[kind], row, facecolor=kind.colour, alpha=0.55, label=kind.label
            )
            if (of := classes.get(kind.of_class)) and 0 < (spread := error(of, rate * tick)) < math.inf:
                bell = np.exp(-(((fine - expected(of)) / spread) ** 2) / 2) / spread / math.sqrt(2 * math.pi)
                heights = unit * len(part) * (edges[1] - edges[0]) * bell
                shown = np.where((heights > 0.004) & (heights < 0.97), heights - row, np.nan)
                axes.plot(fine, shown, color=INK, linewidth=0.7, marker="")
    caption = f"How the agents' estimates of their own {column} spread. Each row has its own scale. "
    caption += "They come from successive differences, so they leave out slow moves. "
    if axes.lines:
        axes.plot([], color=INK, linewidth=0.7, label="Theory")
        caption += "The theory allows for successive differences sharing a reading. "
    return as_chart(axes, column, label, caption + sample.about(agents))


def _modelled_classes(found: Findings) -> tuple[dict[str | None, AgentClass], float]:
    """The classes that have a theory, by name, and their readings per tick."""
    if not (scenario := modelled(found)) or not scenario.fleet:
        return {}, 1.0
    classes: dict[str | None, AgentClass] = {str(n): each for n, each in enumerate(scenario.fleet.classes, 1)}
    return classes, scenario.faults.reading_rate


def name_rows(axes: Axes, names: list[str]) -> None:
    """From the top down. Row i stands on the line y = −i, and is 1 high."""
    axes.set_yticks(0.35 - np.arange(len(names)), names)
    axes.set_ylim(1 - len(names), 1)
    axes.grid(False)


def draw_bars(axes: Axes, edges: Floats, heights: Floats, row: int, **style: Any) -> None:
    axes.fill_between(edges, -row, np.r_[heights, 0] - row, step="post", **style)
