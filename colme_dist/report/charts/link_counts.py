"""Which links are up, over time."""

import numpy as np
from matplotlib.axes import Axes

from colme_dist.output.findings import Findings
from colme_dist.report.bands import about_bands
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import drawn_ticks, plot_score
from colme_dist.report.plotting import BLUE, GREY, RED, Chart, as_chart, time_axes
from colme_dist.wording import percent


@run_chart("Links", 1)
def links_chart(found: Findings) -> Chart | None:
    ticks = drawn_ticks(found.ticks)
    if not (found.means["links"] > 0).any():
        return None
    if found.score("wrong_links") is None and found.score("lost_links") is None:
        axes = count_axes(found.ticks, "Links up", np.nanmax(found.by_realization("links")))
        plot_score(axes, found, "links", ticks, color=BLUE)
        caption = "With no true classes, no link can be called right or wrong. "
        return as_chart(axes, "links", "Links over time", caption + about_bands([found], "links"))
    axes = share_axes(found.ticks, "Share of links")
    plot_score(axes, found, "wrong_links", ticks, color=RED, label="Wrong: still up")
    plot_score(axes, found, "lost_links", ticks, color=BLUE, label="Lost: cut", linestyle="--")
    caption = "Wrong links join two classes and should be cut. Lost links were within a class and were cut. "
    if found.rewires:
        caption += "The shares are of all the links that there have been so far. "
    return as_chart(axes, "links", "Wrong and lost links", caption + about_bands([found], "links"))


@run_chart("Links", 2)
def alone_chart(found: Findings) -> Chart | None:
    if "agents_alone" not in found.rows.columns or not (found.means["links"] > 0).any():
        return None
    if not (most := np.nanmax(found.by_realization("agents_alone"), initial=0)):
        return None
    axes = count_axes(found.ticks, "Agents with no link up", most)
    plot_score(axes, found, "agents_alone", drawn_ticks(found.ticks), color=BLUE)
    caption = f"Of the {found.result.info['agents']:,} agents, those that have only their own readings. "
    return as_chart(axes, "alone", "Agents alone", caption + about_bands([found], "links"))


@run_chart("Links", 2)
def rewiring_chart(found: Findings) -> Chart | None:
    if not found.rewires or not (found.means["links"] > 0).any():
        return None
    ticks, made = drawn_ticks(found.ticks), found.by_realization("links_made").mean(axis=1).cumsum()
    axes = count_axes(found.ticks, "Links", np.nanmax([made, found.means["links"]]))
    axes.plot(ticks, made[ticks - 1], color=BLUE, label="Made so far")
    axes.plot(ticks, found.means["links"][ticks - 1], "--", color=GREY, label="Up")
    caption = "The links that rewiring has made. Their number levels off once the fleet has settled."
    return as_chart(axes, "links-made", "Links made", caption)


def count_axes(last_tick: int, label: str, most: float) -> Axes:
    axes = time_axes(last_tick, label)
    axes.set_ylim(-0.04 * most, 1.04 * most)
    axes.locator_params("y", integer=True)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    return axes


def share_axes(last_tick: int, label: str, most: float = 1) -> Axes:
    axes = time_axes(last_tick, label)
    axes.set_ylim(-0.04 * most, 1.04 * most)
    axes.yaxis.set_major_formatter(lambda share, _: percent(share))
    return axes
