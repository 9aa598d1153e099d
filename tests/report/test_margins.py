import pytest
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from colme_dist.report.margins import fit_margins
from colme_dist.report.plotting import new_axes, styled


@styled()
def places(fit, ylabel, names):
    """Of the axes and their two labels, in pixels."""
    axes = new_axes("x", ylabel)
    axes.plot([0, 50_000], [0, 1], label="a")
    axes.set(xlim=(0, 50_000), yticks=[0, 1], yticklabels=names)
    axes.figure.legend(loc="outside lower center")
    fit(axes.figure)
    axes.figure.draw_without_rendering()
    shown = [axes, axes.xaxis.label, *[axes.yaxis.label] * bool(ylabel)]
    return [side for each in shown for side in each.get_window_extent().extents]


@pytest.mark.parametrize(("ylabel", "names"), [("y", ["a", "b\nc"]), ("", ["w" * 18, "b"])])
def test_the_margins_are_those_of_the_constrained_layout(ylabel, names):
    expected = places(lambda figure: ConstrainedLayoutEngine().execute(figure), ylabel, names)
    assert places(fit_margins, ylabel, names) == pytest.approx(expected, abs=1)


@styled()
def test_a_panels_name_clears_the_offset_of_its_axis():
    axes = new_axes("x", "y")
    axes.set_title("barometer", loc="left", pad=2)
    axes.plot([101_300, 101_300.01])
    fit_margins(axes.figure)
    axes.figure.draw_without_rendering()
    name, offset = (
        next(text for text in axes.findobj(Text) if text.get_text() == wanted).get_window_extent()
        for wanted in ("barometer", "+1.013e5")
    )
    assert offset.y1 - 1 < name.y0 and name.y1 < axes.figure.bbox.y1
