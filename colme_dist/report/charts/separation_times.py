"""When links were cut, and when the theory expects it."""

import math
from collections import defaultdict
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from colme_dist.arrays import Floats
from colme_dist.method.theory import separation
from colme_dist.output.findings import Findings, Several
from colme_dist.output.quantities_text import name_of
from colme_dist.report.charts import run_chart
from colme_dist.report.charts.histograms import MOST_BINS, draw_bars, name_rows
from colme_dist.report.curves import binned
from colme_dist.report.plotting import COLOURS, INK, Chart, as_chart, fitted, inches, time_axes
from colme_dist.report.theory import plain_links
from colme_dist.scenario.method import CUSTOM, FOLDS
from colme_dist.wording import number

_MOST_MARKED_CLASSES, _MOST_TALL_ROWS = 6, 6
_Cuts = tuple[str, Floats, dict[float, list[str]]]  # a name, its cuts by tick, and when some are expected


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
    width = -(-last // MOST_BINS)
    gap = "\n" if len(shown) <= _MOST_TALL_ROWS else ": "
    names = [name + gap + number(round(counts.sum() / found.realizations, 1)) for _, name, counts, _ in shown]
    axes = time_axes(last, f"Links cut, by {by}")
    name_rows(axes, names)
    for row, (place, _, counts, marks) in enumerate(shown):
        heights = binned(counts[:last], width)
        edges = np.minimum(0.5 + width * np.arange(len(heights) + 1), last + 0.5)
        heights = 0.68 * heights / (heights.max() or 1)
        draw_bars(axes, edges, heights, row, facecolor=COLOURS[place % len(COLOURS)], alpha=0.8)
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
