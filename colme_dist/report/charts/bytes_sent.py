"""The bytes that agents send."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from colme_dist.arrays import Floats
from colme_dist.output.findings import Findings
from colme_dist.output.run_tables import TRAFFIC
from colme_dist.report.charts import run_chart
from colme_dist.report.curves import about_averaging, binned, curve, telling_ticks
from colme_dist.report.plotting import (
    BLUE,
    DASHES,
    MSE,
    ORANGE,
    RED,
    Chart,
    as_chart,
    fitted,
    log_scale,
    new_axes,
    time_axes,
)
from colme_dist.wording import size

_BINS = 250


@run_chart("Traffic", 1)
def cost_chart(found: Findings) -> Chart | None:
    ticks = telling_ticks(found)
    sent = sent_so_far(found)[ticks - 1]
    errors, alone = (curve(found, column, ticks) for column in ("mse", "mse_local"))
    if not ((sent > 0) & (errors > 0)).any():
        return None
    axes = cost_axes("Sent per agent so far", sent, [errors, alone])
    axes.plot(sent, errors, color=BLUE, label=fitted(found.algorithm, 2))
    axes.plot(sent, alone, "--", color=ORANGE, label="Alone, at the same tick")
    caption = (
        "The error over time, against all that an agent had sent by then. An agent alone sends nothing, "
        "so the gap between the lines is what the bytes have bought. "
    )
    return as_chart(axes, "cost", "Error against bytes sent", caption + about_averaging(found))


def sent_so_far(found: Findings) -> Floats:
    """Bytes per agent, by tick."""
    return found.by_realization("message_bytes").mean(axis=1).cumsum() / found.result.info["agents"]


def cost_axes(label: str, sent: ArrayLike, errors: ArrayLike) -> Axes:
    axes = new_axes(label, MSE)
    log_scale(axes, "x", sent)
    log_scale(axes, "y", errors)
    axes.xaxis.set_major_formatter(lambda count, _: size(count))
    return axes


@run_chart("Traffic", 2)
def traffic_chart(found: Findings) -> Chart | None:
    if not found.per_agent["messages"]:
        return None
    interval, thrifty = found.scenario["network"]["send_interval"], found.scenario["method"].get("thrifty")
    width = interval * -(-found.ticks // (_BINS * interval))  # whole rounds of sending
    counts = binned(np.ones(found.ticks), width)
    axes = time_axes(found.ticks, "Per agent so far" if thrifty else "Per agent and tick")
    axes.yaxis.set_major_formatter(lambda count, _: size(count))
    axes.update_datalim([(0, 0)])
    for (fate, (_, column)), colour, dash in zip(TRAFFIC.items(), (BLUE, RED, ORANGE), DASHES, strict=False):
        volume = binned(found.by_realization(column).mean(axis=1), width) / found.result.info["agents"]
        if volume.any():  # thrifty sends come ever further apart, so their rate would be mostly spikes
            shown = volume.cumsum() if thrifty else volume / counts
            axes.plot(counts.cumsum(), shown, dash, color=colour, label=fate.capitalize())
    caption = "The bytes that an agent would put on its radio. A cut link carries less, or nothing."
    if found.scenario["network"].get("broadcast"):
        caption += " A broadcast is sent once, but lost once for each neighbour that misses it."
    return as_chart(axes, "traffic", "Message bytes over time", caption)
