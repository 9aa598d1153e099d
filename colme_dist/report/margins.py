"""Fitting a chart's axes into its figure, with room for the labels and for the legend below them."""

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

_RULER = RendererAgg(1, 1, dpi=100)  # one for all charts, since it remembers the texts that it has measured


def fit_margins(figure: Figure) -> None:
    """Once, where a figure's own layout engine would draw each file twice."""
    axes, *others = figure.axes
    if others or axes.get_title() or axes.get_title("left"):
        ConstrainedLayoutEngine().execute(figure)
    else:
        _fit_plain(figure, axes)


def _fit_plain(figure: Figure, axes: Axes) -> None:
    """The same margins from measuring each label once. The engine does so four times, which outlasts drawing.

    Lengths are in pixels, and sides in the order left, bottom, right, top.
    """
    pad_x = rcParams["figure.constrained_layout.w_pad"] * figure.dpi
    pad_y = rcParams["figure.constrained_layout.h_pad"] * figure.dpi
    legend = sum(each.get_window_extent(_RULER).height + 2 * pad_y for each in figure.legends)
    margins, label_gaps = np.zeros(4), np.zeros(2)
    for side, axis in enumerate([axes.yaxis, axes.xaxis]):  # the width decides how far x's labels stick out
        axis.set_label_coords(0.5, 0.5)  # out of the way, and no longer placed anew by each drawing
        boxes = [text.get_window_extent(_RULER) for text in axes.texts]
        boxes += filter(None, [axis.get_tightbbox(_RULER, for_layout_only=True)])
        reach = abs(np.subtract(Bbox.union([axes.bbox, *boxes]).extents, axes.bbox.extents))
        if axis.get_label_text():
            label_gaps[side] = reach[side] + axis.labelpad * figure.dpi / 72
            reach[side] = label_gaps[side] + axis.label.get_window_extent(_RULER).size[side]
        margins = np.maximum(margins, reach)
        left, bottom, right, top = np.add(margins, [pad_x, pad_y + legend, pad_x, pad_y])
        inner = Bbox([[left, bottom], np.subtract(figure.bbox.size, (right, top))])
        axes.set_position(inner.transformed(figure.transFigure.inverted()))
    x, y = -label_gaps / axes.bbox.size
    axes.yaxis.set_label_coords(x, 0.5)
    axes.xaxis.set_label_coords(0.5, y)
