"""Charts of a sweep's table: lines along one key, with a colour and a dash for two of the others."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from colme_dist.report.charts.bytes_sent import cost_axes
from colme_dist.report.plotting import (
    BLUE,
    COLOURS,
    DASHES,
    GUIDE,
    INK,
    MARKERS,
    RAMP,
    Chart,
    as_chart,
    fitted,
    inches,
    log_scale,
    new_axes,
)
from colme_dist.studies.naming import as_text, point_name, short_keys
from colme_dist.studies.sweep.ranking import keys_of
from colme_dist.wording import shortened

_COST = "bytes_per_agent_tick"
_MOST_COLOURS = 12
_AXIS_INCHES = 3.8


def key_chart(table: pl.DataFrame, key: str) -> Chart | None:
    """The gain against one key's values."""
    values, lines = _values(table, key), _Lines(table, key)
    if len(values) < 2 or not lines.table["gain"].is_finite().any():
        return None
    names = [fitted(as_text(value), max(0.8, _AXIS_INCHES / len(values) - 0.1)) for value in values]
    stride = int(np.ceil((max(map(inches, names)) + 0.08) * len(values) / _AXIS_INCHES))
    axes = new_axes(fitted(key, _AXIS_INCHES), "Gain")
    axes.set_xticks(range(0, len(values), stride), names[::stride])
    axes.set_xlim(-0.5, len(values) - 0.5)
    log_scale(axes, "y", np.r_[lines.table["gain"].to_numpy(), 1])
    axes.axhline(1, **GUIDE)
    lines.draw(axes, pl.col(key).replace_strict(values, range(len(values))), "gain")
    caption = "The error alone over the error with collaboration. Above the grey line, collaboration helps. "
    caption += "The values are evenly spaced." if table[key].dtype.is_numeric() else ""
    return as_chart(axes, f"gain-by-{keys_of(table).index(key) + 1}", f"Gain by {key}", caption + lines.held)


def cost_chart(table: pl.DataFrame) -> Chart | None:
    """The error against the bytes, along the key that moves the bytes most. Numbers make the best lines."""
    table = table.filter(pl.col(_COST) > 0, pl.col("mse") > 0)
    if table[_COST].n_unique() < 2:
        return None

    def leverage(key: str) -> tuple[bool, float]:
        spread = float(np.ptp(table.group_by(key).agg(pl.col(_COST).log().mean())[_COST].to_numpy()))
        return table[key].dtype.is_numeric() and spread > 0.5, spread

    lines = _Lines(table, key := max(keys_of(table), key=leverage))
    axes = cost_axes("Sent per agent and tick", lines.table[_COST], lines.table["mse"])
    lines.draw(axes, pl.col(_COST), "mse")
    caption = f"Lower is more accurate, and further left is cheaper. A line joins the values of {key}."
    return as_chart(axes, "cost", "Error against bytes sent", caption + lines.held)


class _Lines:
    """Keys for which there are no colours or dashes left are held at their first values."""

    def __init__(self, table: pl.DataFrame, along: str) -> None:
        others = {
            key: values for key in keys_of(table) if key != along and len(values := _values(table, key)) > 1
        }
        by_count = sorted(others, key=lambda key: -len(others[key]))
        coloured = next((key for key in by_count if len(others[key]) <= _MOST_COLOURS), None)
        dashed = next((key for key in by_count if key != coloured and len(others[key]) <= len(DASHES)), None)
        self._styles: dict[str, dict[Any, dict[str, Any]]] = {}  # by key and value
        if coloured:
            count = len(others[coloured])
            colours = COLOURS if count <= len(COLOURS) else RAMP(np.linspace(0, 0.9, count))
            self._styles[coloured] = {
                value: {"color": colours[n]} for n, value in enumerate(others[coloured])
            }
        if dashed:
            self._styles[dashed] = {
                value: {"linestyle": DASHES[n], "marker": MARKERS[n]}
                for n, value in enumerate(others[dashed])
            }
        first = table.sort(pl.col("gain").is_null(), maintain_order=True).row(0, named=True)
        held = {key: first[key] for key in others if key not in self._styles}
        self.held = f" Only the points with {shortened(point_name(held), 200)} are drawn." if held else ""
        self.table = table.filter(*(pl.col(key) == value for key, value in held.items())) if held else table
        self._along = along

    def draw(self, axes: Axes, x: pl.Expr, y: str) -> None:
        table, names = self.table, short_keys(keys_of(self.table))
        table = table.sort(self._along) if table[self._along].dtype.is_numeric() else table
        for part in table.partition_by(list(self._styles)) if self._styles else [table]:
            style: dict[str, Any] = {"color": BLUE, "marker": "o", "markersize": 4.5, "linewidth": 1.3}
            for key, styles in self._styles.items():
                style |= styles[part[key][0]]
            axes.plot(part.select(x).to_series(), part[y], **style)
        for key, styles in self._styles.items():
            for value, style in styles.items():
                label = fitted(f"{names[key]}={as_text(value)}", 4)
                axes.plot([], color=INK, linewidth=1.3, label=label)[0].set(**style)


def _values(table: pl.DataFrame, key: str) -> list[Any]:
    values = table[key].unique(maintain_order=True)
    return (values.sort() if values.dtype.is_numeric() else values).to_list()
