"""The paper's figures, drawn from our runs as any report draws them."""

from collections.abc import Iterator
from functools import partial

from colme_dist.output.findings import Findings
from colme_dist.report.charts import Draw
from colme_dist.report.charts.accuracy import depth_chart, error_chart
from colme_dist.report.charts.graph_drawing import graph_chart
from colme_dist.report.charts.histograms import kurtosis_chart, sd_chart
from colme_dist.report.charts.link_counts import links_chart
from colme_dist.report.charts.separation_times import separation_chart
from colme_dist.report.charts.trajectories import local_means_chart, readings_chart
from colme_dist.report.page import Section
from colme_dist.report.plotting import time_axes

_graphs = partial(graph_chart, preferred=(500, 700, 1000, 2000))
_errors, _depths = partial(error_chart, over=time_axes), partial(depth_chart, over=time_axes)  # linear ticks
# By section and by the figure's number in the paper: its experiment and its chart.
FIGURES: dict[str, dict[str, tuple[str, Draw]]] = {
    "Two classes": {
        "1": ("two-class, B", readings_chart),
        "2": ("two-class, B", local_means_chart),
        "3": ("two-class, degree 4", _graphs),
    },
    "Two folds": {
        "4": ("two-fold, B", sd_chart),
        "5a": ("two-fold, B", _errors),
        "5b": ("two-fold, B", _depths),
        "6": ("two-fold, B", links_chart),
        "7": ("two-fold, C", _errors),
        "8": ("two-fold, C", links_chart),
    },
    "Three folds": {
        "9": ("three-fold, B", kurtosis_chart),
        "10a": ("three-fold, B", _errors),
        "10b": ("three-fold, B", _depths),
        "11": ("three-fold, B", links_chart),
    },
    "Four classes": {
        "12": ("four-class, B", separation_chart),
        "13": ("four-class, B", kurtosis_chart),
        "14": ("four-class, B", sd_chart),
        "15": ("four-class, B", _graphs),
        "16a": ("four-class, B", _errors),
        "16b": ("four-class, B", _depths),
        "17": ("four-class, B", links_chart),
        "18": ("four-class, C", _errors),
    },
    "Weighted links": {
        "19a": ("four-class, weighted B", _errors),
        "19b": ("four-class, weighted B", _depths),
        "20": ("four-class, weighted C", _errors),
    },
}


def figure_sections(runs: dict[str, Findings]) -> Iterator[Section]:
    for title, figures in FIGURES.items():
        charts = [
            chart._replace(name=f"figure-{label}", title=f"Fig. {label}. {chart.title}: {name}")
            for label, (name, draw) in figures.items()
            if name in runs and (chart := draw(runs[name]))
        ]
        yield Section(title, charts=charts)
