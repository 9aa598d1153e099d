"""The first odd sensors, each beside its peers."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from colme_dist.output.findings import Findings
from colme_dist.report.charts import run_chart
from colme_dist.report.plotting import GUIDE, INK, RED, WIDTH, Chart, as_chart, dates_along, fitted


@run_chart("Odd sensors", 1)
def odd_chart(found: Findings) -> Chart | None:
    spans = found.result.details.get("odd_spans", pl.DataFrame())
    if spans.is_empty() or found.odd.is_empty():
        return None
    sensors = found.odd.head(spans["agent"].n_unique())
    figure = Figure((WIDTH, 0.6 + max(1.05 * len(sensors), 2.2)))
    panels = figure.subplots(len(sensors), sharex=True, squeeze=False)[:, 0]
    for axes, sensor in zip(panels, sensors.iter_rows(named=True), strict=True):
        own = spans.filter(agent=sensor["agent"])
        starts, mean, noise, peers = (
            own.select("tick", "mean", "noise", "peers").cast(pl.Float64).to_numpy().T
        )
        ticks = starts + np.diff(starts, append=found.ticks) / 2
        axes.fill_between(ticks, mean - noise, mean + noise, facecolor=RED, alpha=0.2)
        axes.plot(ticks, mean, color=RED, label="The sensor")
        axes.plot(ticks, peers, color=INK, linewidth=1, label="Its peers")
        axes.axvline(sensor["health_since"], **GUIDE)
        axes.set_title(f"{fitted(sensor['agent'], 3.2)}: {sensor['health']}", loc="left", pad=2)
        axes.locator_params("y", nbins=4)
    figure.supylabel(fitted(found.with_unit("Mean reading"), 2.2), size="medium")
    caption = "Each point is a mean over a span of time. The band is the sensor's noise, "
    caption += "and the dashed line is when it turned odd."
    if len(found.odd) > len(sensors):
        caption += f" These are the first of {len(found.odd):,}."
    return as_chart(dates_along(axes, found, found.ticks), "odd", "Odd sensors beside their peers", caption)
