"""A few agents' estimates beside the truth of the moment, where means move or are tracked."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from colme_dist.output.findings import Findings
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import SETTLED, bulk
from colme_dist.report.plotting import BLUE, GREY, INK, ORANGE, WIDTH, Chart, as_chart, dates_along, fitted
from colme_dist.report.sample import Sample

_PANELS = 4
_UNTRACKED = "Without --track, they estimate the average so far."


@run_chart("Accuracy", 0)
def following_chart(found: Findings) -> Chart | None:
    table = Sample(found).traced("alone") if found.tracks or found.moves else pl.DataFrame()
    if table.is_empty():
        return None
    agents = _one_of_each_kind(table)
    figure = Figure((WIDTH, 0.5 + max(1.15 * len(agents), 2.5)))
    panels = figure.subplots(len(agents), sharex=True, squeeze=False)[:, 0]
    for axes, agent in zip(panels, agents, strict=True):
        own = table.filter(agent=agent)
        ticks, classes = own["tick"], own["class"].drop_nulls().unique(maintain_order=True)
        title = f"Agent {agent}" + f", class {' then '.join(classes)}" * bool(len(classes))
        axes.set_title(fitted(title, 4), loc="left", pad=2)
        # Only a synthetic fleet has a truth. Elsewhere the readings must show the level.
        if found.synthetic:
            axes.plot(ticks, own["truth"], color=INK, linewidth=1, zorder=3, label="Truth")
        else:
            axes.plot(ticks, own["reading"], "o", color=GREY, markersize=2, label="Readings")
        axes.plot(ticks, own["alone"], color=ORANGE, linewidth=1, label="Alone")
        axes.plot(ticks, own["estimate"], color=BLUE, label="Estimate")
        settled = own.filter(ticks >= SETTLED * ticks[-1]).select("alone", "estimate").to_numpy()
        axes.set_ylim(
            bulk(np.r_[settled.ravel(), own["truth" if found.synthetic else "reading"]], 0, pad=0.1)
        )
    dates_along(axes, found, ticks[-1])
    if found.unit:
        figure.supylabel(found.unit, size="medium")
    caption = f"Single agents of the first realization, at {len(ticks):,} of the ticks. "
    caption += "Alone is what the same agent would have tracked by itself." if found.tracks else _UNTRACKED
    title = "Following the truth" if found.synthetic else "Following the readings"
    return as_chart(axes, "following", title, caption)


def _one_of_each_kind(table: pl.DataFrame) -> list[str]:
    """The first agent of each class or group, after one that switches class. Others fill any room left."""
    agents = table.group_by("agent", maintain_order=True).agg(
        pl.first("home"), switches=pl.col("class").n_unique() > 1
    )
    ranked = agents.with_columns(rank=pl.int_range(pl.len()).over("home", "switches"))
    switcher = ranked.filter("switches").head(1)
    others = ranked.filter(~pl.col("switches")).sort("rank", "home")
    return pl.concat([switcher, others])["agent"].head(_PANELS).to_list()
