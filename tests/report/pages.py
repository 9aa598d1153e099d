"""Small runs, and reading what their reports hold."""

import base64
import html
import re
from contextlib import contextmanager
from unittest import mock

import numpy as np
import polars as pl

import colme_dist

NAMES = ["<script>alert(1)</script>", "=1+1", "$x$", "温度", "w" * 200, "a & b"]
CLASSES = ["$\\alpha$", "</text><script>"]


def small_run(out=None, **overrides):
    """Two classes far apart, which part within some 30 ticks. In a key, __ stands for a dot."""
    keys = {"ticks": 150, "fleet.agents": 40, "graph.degree": 10, "fleet.classes.2.mean": 6}
    keys |= {key.replace("__", "."): value for key, value in overrides.items()}
    return colme_dist.run("two-class", overrides=keys, out=out, engine="inline")


def named_run(out):
    """Recorded readings of NAMES, the first three from one class."""
    ticks = 200
    readings = {
        "agent": np.repeat(NAMES, ticks),
        "time": np.tile(np.arange(ticks), len(NAMES)),
        "value": np.random.default_rng(0).normal(np.repeat([0, 9], 3 * ticks)),
        "class": np.repeat(CLASSES, 3 * ticks),
    }
    pl.DataFrame(readings).write_csv(path := out.with_suffix(".csv"))
    columns = {f"data.{name}_column": name for name in readings}
    return colme_dist.run(data=path, overrides=columns, out=out, engine="inline")


@contextmanager
def unrendered():
    """Charts are made, but neither laid out nor rendered, which takes most of a report's time."""
    with (
        mock.patch("colme_dist.report.plotting.fit_margins"),
        mock.patch("colme_dist.report.plotting.Chart.render", return_value=b""),
    ):
        yield


def only_charts(*draws):
    """A run's report has these charts and no others."""
    return mock.patch(
        "colme_dist.report.run_page.draw_charts", lambda found: {"Charts": [draw(found) for draw in draws]}
    )


def words(folder):
    """The text of a page, on one line."""
    body = (folder / "report.html").read_text().partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</?span[^>]*>", "", body))).split())


def charts(folder):
    """The SVG of each chart in a page, by name."""
    found = re.findall(r'<figure id="(.*?)">.*?base64,(.*?)"', (folder / "report.html").read_text(), re.S)
    return {name: base64.b64decode(data).decode() for name, data in found}


def labels(svg):
    return [html.unescape(text) for text in re.findall(r"<text[^>]*>(.*?)</text>", svg)]
