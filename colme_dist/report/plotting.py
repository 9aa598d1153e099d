"""What all charts share: their style, colours, kinds of axes and legend. The rest is plain matplotlib."""

import io
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from colme_dist.output.findings import Findings
from colme_dist.output.run_tables import date_of
from colme_dist.report.curves import finite
from colme_dist.report.margins import fit_margins
from colme_dist.wording import number, shortened

# Okabe and Ito's colours, which stay apart under each kind of colour blindness. Their yellow is too pale.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
BLUE, ORANGE, *_, RED = COLOURS
INK, GREY = "#22272E", "#8C939B"
RAMP = matplotlib.colormaps["viridis"]  # for more lines than colours; it also reads in grey
DASHES, MARKERS = ("-", "--", ":", "-."), "os^D"
GUIDE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}  # a line to compare with
WIDTH = 4.8  # inches: one column of a paper at 7 pt, and still readable on a phone
MSE = "Mean squared error"

_WIDE_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "PingFang SC", "Hiragino Sans", "Arial Unicode MS")
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_DECADES = 14
_FEW_TICKS = 20  # each of which shows on a linear axis
_STYLING = threading.RLock()  # matplotlib has one style for all threads


class Chart(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: Figure

    def render(self, suffix: str) -> bytes:
        """The contents of a file: svg, pdf or png."""
        self.figure.savefig(file := io.BytesIO(), format=suffix, metadata=_UNDATED.get(suffix))
        return file.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Charts are made and rendered within this. The user's own style is put back afterwards."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = {"font.family": ["DejaVu Sans", *filter(installed.__contains__, _WIDE_FONTS), "sans-serif"]}
    sheets: list[Any] = ["default", Path(__file__).with_name("charts.mplstyle"), fonts]
    with _STYLING, matplotlib.style.context(sheets), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser finds it in another font
        yield


def new_axes(xlabel: str, ylabel: str, height: float = 3.05) -> Axes:
    """`height` is in inches, without the legend."""
    axes = Figure((WIDTH, height)).add_subplot(xlabel=xlabel, ylabel=ylabel)
    axes.locator_params(nbins=6, steps=[1, 2, 2.5, 5, 10])
    return axes


def time_axes(last_tick: int, ylabel: str) -> Axes:
    return ticks_along(new_axes("", ylabel), last_tick)


def log_time_axes(last_tick: int, ylabel: str) -> Axes:
    """For errors, which change as much in the first ten ticks as in the next hundred."""
    axes = time_axes(last_tick, ylabel)
    if last_tick > _FEW_TICKS:
        axes.set(xscale="log", xlim=(0.95, 1.05 * last_tick), xlabel="Tick (logarithmic)")
        _label_powers(axes.xaxis, 9)
    return axes


def ticks_along(axes: Axes, last_tick: int) -> Axes:
    """Make the x axis one of time."""
    axes.set(xlabel="Tick", xlim=(0, 1.015 * max(last_tick, 1)))
    axes.xaxis.set_major_locator(MaxNLocator(6 if last_tick < 1e6 else 3, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return axes


def dates_along(axes: Axes, found: Findings, last_tick: int) -> Axes:
    """Make the x axis one of time, with the readings' dates if they have any."""
    ticks, seconds = found.times
    if not len(ticks) or ticks[0] > 1 or np.ptp(seconds) < 5:
        return ticks_along(axes, last_tick)
    first, last = (date_of(each).replace(tzinfo=UTC) for each in np.interp([1, last_tick], ticks, seconds))
    locator = AutoDateLocator(minticks=3, maxticks=7)
    days = np.array(
        [each for each in locator.tick_values(first, last) if date2num(first) <= each <= date2num(last)]
    )
    places = np.interp(86_400 * days, seconds, ticks)
    labels = ConciseDateFormatter(locator).format_ticks(list(days))
    if len(days) < 2 or np.diff(places).min() < last_tick / 14:  # a long gap takes but one tick
        places = np.linspace(1, last_tick, 7)[1::2].round()
        labels = [found.moment(int(each)).replace(" ", "\n") for each in places]
    ticks_along(axes, last_tick).set_xticks(places, labels)
    axes.set_xlabel(f"Time, from {first:%Y-%m-%d %H:%M}")
    return axes


def log_scale(axes: Axes, which: Literal["x", "y"], values: ArrayLike) -> None:
    """Make an axis logarithmic, with room for the positive `values`. With none, it stays linear."""
    if len(powers := np.log10((known := finite(values))[known > 0]).clip(-305, 300)):
        low, high = max(powers.min(), powers.max() - _MOST_DECADES), powers.max()
        pad = max(0.04 * (high - low), (0.8 - (high - low)) / 2)
        getattr(axes, f"set_{which}scale")("log", nonpositive="mask")
        getattr(axes, f"set_{which}lim")(10 ** (low - pad), 10 ** (high + pad))


def plot_interval(
    axes: Axes, along: Literal["x", "y"], at: float, low: float, high: float, colour: str, label: str = ""
) -> None:
    """On a logarithmic axis with room for its ends. An arrow stands for an end at 0 or infinity."""
    ends = np.clip([low, high], *getattr(axes, f"get_{along}lim")())
    points = np.array([ends, [at, at]] if along == "x" else [[at, at], ends])
    axes.plot(*points, color=colour, linewidth=1, label=label)
    for point, arrow, is_open in zip(
        points.T, "<>" if along == "x" else "v^", ends != [low, high], strict=True
    ):
        if is_open:
            axes.plot(*point, arrow, color=colour, markersize=4, clip_on=False)


def as_chart(axes: Axes, name: str, title: str, caption: str) -> Chart:
    """Finish the figure of these axes, with a legend below it for whatever has a label."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    for axis, most_labels in [(axes.xaxis, 5), (axes.yaxis, 8)]:
        if axis.get_scale() == "log" and axis.isDefault_majloc:
            _label_powers(axis, most_labels)
    handles = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if labels := list(handles):
        widths = [inches(label) + 0.5 for label in labels]
        rows = 1 if sum(widths) <= WIDTH else math.ceil(len(labels) / max(WIDTH // max(widths), 1))
        figure.set_figheight(figure.get_figheight() + 0.1 + 0.2 * rows)
        legend = figure.legend(
            handles.values(), labels, loc="outside lower center", ncols=-(-len(labels) // rows)
        )
        for line in legend.get_lines():
            line.set(markersize=5, alpha=1, linewidth=max(line.get_linewidth(), 1.2))
    for line in axes.lines:
        _show_lone_points(line)
    fit_margins(figure)
    return Chart(name, title, caption.strip(), figure)


@lru_cache(maxsize=1024)
def inches(text: str) -> float:
    """How wide a line of text is."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=False)[0] / 72


def fitted(text: str, most: float) -> str:
    """Users' text as a label: on one line, and cut in the middle to a width in inches."""
    label = shortened(text, 80)
    while len(label) > 4 and (width := inches(label)) > most:
        label = shortened(text, max(4, int(len(label) * most / width)))
    return f" {label}" if label.startswith("_") else label  # or the legend would skip it


def _label_powers(axis: Axis, most: int) -> None:
    """In plain text, where matplotlib would write formulas."""
    low, high = np.log10(axis.get_view_interval())
    room = most / (high - low)  # for labels, in a decade
    factors = (1, 2, 3, 5) if room > 6.5 else (1, 2, 5) if room > 3.5 else (1, 3) if room > 2.3 else (1,)
    axis.set_major_locator(LogLocator(subs=factors, numticks=most + 1))
    axis.set_minor_locator(NullLocator())

    def label(value: float, _position: float) -> str:
        factor, _, power = f"{value:.0e}".partition("e")
        scientific = f"{factor}·10{str(int(power)).translate(_SUPERSCRIPTS)}".removeprefix("1·")
        return number(value) if low > -3.3 and high < 5 else scientific

    if axis.isDefault_majfmt:
        axis.set_major_formatter(label)


def _show_lone_points(line: Line2D) -> None:
    """A line through one point has no length."""
    known = np.r_[False, np.isfinite(line.get_xydata()).all(axis=1), False]
    if line.get_marker() == "None" and (lone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        line.set(marker="o", markevery=lone, markersize=4 if known.sum() == 1 else line.get_linewidth())
