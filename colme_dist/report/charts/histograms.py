"""Histograms, a row above another on one axis: when links were cut, and the estimates they were cut by."""

import math
from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from colme_dist.arrays import Floats
from colme_dist.method.theory import separation, standard_errors
from colme_dist.output.findings import Findings, Several
from colme_dist.output.quantities_text import name_of
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import binned, bulk, modelled, plain_links
from colme_dist.report.plotting import COLOURS, INK, Chart, as_chart, fitted, inches, new_axes, time_axes
from colme_dist.report.sample import Sample, a_few
from colme_dist.scenario.fleet import AgentClass
from colme_dist.scenario.method import CUSTOM, FOLDS
from colme_dist.wording import number

_BINS = 90
_MOST_MARKED_CLASSES, _MOST_TALL_ROWS = 6, 6
_Cuts = tuple[str, Floats, dict[float, list[str]]]  # a name, its cuts by tick, and when some are expected
_FIRST_ESTIMATE = 4  # readings, before which an sd or a kurtosis is no more than noise
_ESTIMATES = {
    "sd": ("Estimated sd", standard_errors.expected_sd, standard_errors.sd_error),
    "kurtosis": ("Estimated kurtosis", standard_errors.expected_kurtosis, standard_errors.kurtosis_error),
}


@run_chart("Links", 4)
def separation_chart(found: Findings) -> Chart | None:
    if found.scenario["method"]["rule"] == CUSTOM:
        return _cuts_chart(found, "rule", [("yours", found.all_cuts, {})])
    expected = expected_separations(found)
    return _cuts_chart(found, "fold", [(fold, found.cuts(fold), expected[fold]) for fold in FOLDS])


def cuts_chart(several: Several) -> Chart | None:
    rows: list[_Cuts] = [(fitted(name_of(each), 1.2), each.all_cuts, {}) for each in several]
    return _cuts_chart(several[0], "quantity", rows)


def _cuts_chart(found: Findings, by: str, rows: list[_Cuts]) -> Chart | None:
    total = np.sum([counts for _, counts, _ in rows], axis=0).cumsum()
    if not total.any():
        return None
    shown = [(place, *row) for place, row in enumerate(rows) if row[1].any() or row[2]]
    marked = max((tick for *_, marks in rows for tick in marks), default=0)
    last = min(found.ticks, math.ceil(1.1 * max(np.searchsorted(total, 0.995 * total[-1]) + 1, marked)))
    width = -(-last // _BINS)
    gap = "\n" if len(shown) <= _MOST_TALL_ROWS else ": "
    names = [name + gap + number(round(counts.sum() / found.realizations, 1)) for _, name, counts, _ in shown]
    axes = time_axes(last, f"Links cut, by {by}")
    _name_rows(axes, names)
    for row, (place, _, counts, marks) in enumerate(shown):
        heights = binned(counts[:last], width)
        edges = np.minimum(0.5 + width * np.arange(len(heights) + 1), last + 0.5)
        heights = 0.68 * heights / (heights.max() or 1)
        _bars(axes, edges, heights, row, facecolor=COLOURS[place % len(COLOURS)], alpha=0.8)
        _mark(axes, row, marks)
    caption = f"The tick at which each link was first cut, by the {by} that cut it. Each row has its own "
    caption += f"scale, and its number of links{' per realization' * (found.realizations > 1)}."
    if found.scenario["method"].get("thrifty"):
        caption += " Thrifty agents speak seldom, so the cuts may come in bursts."
    if marked:
        axes.plot([], "--", color=INK, linewidth=0.9, label="Expected, for the classes named")
        caption += " Each pair of classes is marked at the fold that should part it first."
    return as_chart(axes, "separation", "Separation times", caption)


def expected_separations(found: Findings) -> dict[str, dict[float, list[str]]]:
    """By fold and tick, the pairs of classes that should part first then, within the run."""
    expected: dict[str, dict[float, list[str]]] = {fold: defaultdict(list) for fold in FOLDS}
    scenario = plain_links(found) if found.scenario["method"]["rule"] == "intervals" else None
    if not scenario or not scenario.fleet or len(scenario.fleet.classes) > _MOST_MARKED_CLASSES:
        return expected
    for (i, a), (j, b) in combinations(enumerate(scenario.fleet.classes, 1), 2):
        times = [(separation.separation_time(scenario, a, b, fold), fold) for fold in scenario.method.folds]
        if in_time := [(tick, fold) for tick, fold in times if tick <= found.ticks]:
            tick, fold = min(in_time)
            expected[fold][tick].append(f"{i}–{j}")
    return expected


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
    _name_rows(axes, [f"{tick:,}" for tick in ticks])
    low, high = axes.set_xlim(bulk(table[column], 0.005, pad=0.08))
    edges = np.linspace(low, high, 1 + int(np.clip(3 * math.sqrt(agents), 24, _BINS)))
    fine, (classes, rate) = np.linspace(low, high, 300), _modelled_classes(sample.found)
    for row, tick in enumerate(ticks):
        parts = dict(sample.by_kind(table.filter(tick=tick)))
        counts = {kind: np.histogram(part[column].to_numpy(), edges)[0] for kind, part in parts.items()}
        unit = 0.82 / max([1, *(each.max() for each in counts.values())])
        for kind, part in parts.items():
            _bars(axes, edges, unit * counts[kind], row, facecolor=kind.colour, alpha=0.55, label=kind.label)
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
    return classes, separation.reading_rate(scenario)


def _name_rows(axes: Axes, names: list[str]) -> None:
    """From the top down. Row i stands on the line y = −i, and is 1 high."""
    axes.set_yticks(0.35 - np.arange(len(names)), names)
    axes.set_ylim(1 - len(names), 1)
    axes.grid(False)


def _bars(axes: Axes, edges: Floats, heights: Floats, row: int, **style: Any) -> None:
    axes.fill_between(edges, -row, np.r_[heights, 0] - row, step="post", **style)


def _mark(axes: Axes, row: int, marks: dict[float, list[str]]) -> None:
    """Dashed lines with their names above. Lines too close for a name each share one."""
    last = axes.get_xlim()[1]
    clusters: list[tuple[list[float], list[str]]] = []

    def name(pairs: list[str]) -> str:
        return ", ".join(pairs) if len(pairs) <= 4 else f"{len(pairs)} pairs"

    def reach(ticks: list[float], pairs: list[str]) -> tuple[float, float]:
        half = (0.9 * inches(name(pairs)) + 0.04) * last / 3.6 / 2  # the axes are about 3.6 inches wide
        middle = float(np.clip(np.mean(ticks), half, last - half))
        return middle - half, middle + half

    for tick, pairs in sorted(marks.items()):
        axes.plot([tick, tick], [-row, 0.76 - row], "--", color=INK, linewidth=0.9)
        clusters.append(([tick], pairs))
        while len(clusters) > 1 and reach(*clusters[-2])[1] > reach(*clusters[-1])[0]:
            (ticks, names), (more_ticks, more_names) = clusters[-2:]
            clusters[-2:] = [(ticks + more_ticks, names + more_names)]
    for ticks, pairs in clusters:
        axes.text(sum(reach(ticks, pairs)) / 2, 0.79 - row, name(pairs), ha="center", fontsize=8.5)
