from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from colme_dist.report.plotting import as_chart, fitted, inches, log_scale, styled, time_axes
from tests.report.pages import labels


@styled()
def drawn(values=(1, 10), label="a", suffix="svg"):
    axes = time_axes(len(values), "y")
    log_scale(axes, "y", values)
    axes.plot(range(1, len(values) + 1), values, label=fitted(label, 4))
    return as_chart(axes, "a", "", "").render(suffix)


@pytest.mark.parametrize("label", ["$\\frac$ <b> & \0温", "$x$", "_private", "</text><script>"])
def test_any_label_is_text(label):
    texts = ElementTree.fromstring(drawn(label=label)).iter("{http://www.w3.org/2000/svg}text")
    assert label.replace("\0", " ") in [each.text.strip() for each in texts]


def test_a_chart_gives_the_same_bytes_each_time():
    assert drawn(label="$\\frac$", suffix="pdf") == drawn(label="$\\frac$", suffix="pdf")


@styled()
def test_a_long_label_is_cut_to_its_room():
    assert 1.5 < inches(fitted("start" + "w" * 200 + "end", 2)) <= 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1e-6, 1e-2], {"10⁻⁶", "10⁻⁴", "10⁻²"}),
        ([1, 9, np.inf, 0], {"1", "2", "5"}),
        ([2e-7, 2e-7], {"10⁻⁷", "2·10⁻⁷"}),
        ([1e-300, 1e-298], {"10⁻²⁹⁹"}),
        ([1, 1.7e308], {"10³⁰⁰"}),
        ([0, 0], {"0.00"}),
    ],
)
def test_a_logarithmic_axis_has_plain_labels(values, expected):
    assert expected <= set(labels(drawn(values).decode()))


def test_a_point_between_gaps_is_seen():
    def dots(values):
        return drawn(values).count(b"<use")

    assert dots([1, np.nan, 2, 3]) == dots([1, 1, 2, 3]) + 1


def test_the_users_style_is_neither_used_nor_changed_even_by_threads():
    plain = drawn()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}), ThreadPoolExecutor(3) as threads:
        assert set(threads.map(lambda _: drawn(), range(3))) == {plain}
        assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["svg.fonttype"]) == (30, "path")
