"""The graph at several ticks, as it falls apart.

Each class, or each final group, has a home on the page. An agent is drawn round the average of the homes
that a short random walk from it reaches. So classes that are still linked share one cloud, and a class
that has cut itself off sits at home. That takes a few passes over the links, where forces take hundreds.
"""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from colme_dist.arrays import Floats
from colme_dist.output.findings import Findings
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import with_gaps
from colme_dist.report.plotting import GREY, WIDTH, Chart, as_chart
from colme_dist.report.sample import Sample, a_few

_MOST_LINKS = 1500  # in a panel
_STEPS = 5
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@run_chart("Groups", 1)
def graph_chart(found: Findings, preferred: Sequence[int] = ()) -> Chart | None:
    """At the `preferred` ticks, if they were all recorded."""
    sample = Sample(found)
    ticks = preferred if preferred and set(preferred) <= set(sample.snapshots) else a_few(sample.snapshots)
    if sample.links.is_empty() or len(ticks) < min(2, found.ticks):
        return None
    agents = sample.table.filter(tick=ticks[0]).sort("home", "local_mean", "agent").with_row_index("node")
    homes, offsets = _places(np.unique(agents["home"].to_numpy(), return_inverse=True)[1])
    node = pl.col("source", "target").replace_strict(agents["agent"], agents["node"], default=None)
    links = sample.links.with_columns(node).drop_nulls()
    linked = max(links["tick"].unique_counts(), default=1)  # in the fullest panel
    stride, rows = math.ceil(linked / _MOST_LINKS), math.ceil(len(ticks) / 2)

    width, size = np.clip(8 / np.sqrt(linked / stride), 0.2, 0.9), np.clip(62 / np.sqrt(len(agents)), 1.8, 7)
    figure = Figure((WIDTH, 2 * rows))
    for panel, tick in enumerate(ticks, 1):
        axes = figure.add_subplot(rows, min(len(ticks), 2), panel)
        axes.set_title(f"Tick {tick:,}", y=1)  # or each layout would search for a place
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        ends = links.filter(tick=tick).select("source", "target").to_numpy().astype(np.int64)
        places = _walked(homes, ends) + offsets
        shown = places[ends[_scrambled(ends) % stride == 0]]
        axes.plot(*with_gaps(shown), color=GREY, linewidth=width, alpha=0.55)
        now = sample.coloured(sample.table.filter(tick=tick)).join(agents["agent", "node"], on="agent")
        for kind, part in sample.by_kind(now.sort("node")):
            x, y = places[part["node"].to_numpy()].T
            axes.plot(x, y, "o", color=kind.colour, markersize=size, label=kind.label)
    caption = "Each colour has a place of its own, and links pull its agents towards others. "
    caption += "Only a sample of the links is drawn. " * bool(stride > 1)
    return as_chart(
        axes, "graph", "The graph over time", caption + sample.about(len(agents), "each tick", with_odd=True)
    )


def _places(home: np.ndarray) -> tuple[Floats, Floats]:
    """Each agent's home, and its own offset from wherever it is drawn. Agents come sorted by home."""
    sizes = np.bincount(home)
    radii = np.sqrt(sizes / len(home))
    if len(sizes) <= 8:  # round a circle, each with an arc to suit its size
        arcs = radii + 0.3 * radii.max()
        angles = 0.75 * np.pi - 2 * np.pi * (np.cumsum(arcs) - arcs / 2 - arcs[0] / 2) / arcs.sum()
        gaps = 2 * np.sin(np.pi * (arcs + np.roll(arcs, 1)) / 2 / arcs.sum())
        distance = np.max((arcs + np.roll(arcs, 1)) / gaps) if len(sizes) > 1 else 0
        centres = _polar(np.full(len(sizes), distance), angles)
    else:  # like a sunflower's seeds, the largest in the middle
        centres = _polar(
            1.9 * np.sqrt((np.cumsum(sizes) - sizes) / len(home)), _GOLDEN_ANGLE * np.arange(len(sizes))
        )
    rank = np.arange(len(home)) - (np.cumsum(sizes) - sizes)[home]
    offsets = _polar(np.sqrt((rank + 0.5) / len(home)), _GOLDEN_ANGLE * (rank + 0.5 * home))
    shaken = np.random.default_rng(0).normal(0, 0.35 / np.sqrt(len(home)), offsets.shape)
    return centres[home], offsets + shaken  # so that classes which share a cloud do not form patterns


def _walked(homes: Floats, ends: np.ndarray) -> Floats:
    near, far = np.r_[ends[:, 0], ends[:, 1]], np.r_[ends[:, 1], ends[:, 0]]
    weights = 1.0 + np.bincount(near, minlength=len(homes))
    x, y = homes.T
    for _ in range(_STEPS):
        x, y = ((each + np.bincount(near, each[far], len(homes))) / weights for each in (x, y))
    return np.column_stack([x, y])


def _polar(radius: Floats, angle: Floats) -> Floats:
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _scrambled(ends: np.ndarray) -> np.ndarray:
    """A number for each link that is the same at every tick, and unrelated to where it lies."""
    return (ends[:, 0] * 1_000_003 + ends[:, 1]) ** 2 % 2_147_483_647
