import subprocess
import sys

import numba
import numpy as np
import pytest

import colme_dist
import colme_dist.compiled
from colme_dist.core.numbers import ranked
from colme_dist.output.progress import ProgressDisplay

COUNT_COMPILATIONS = """
from numba.core import event
import colme_dist

with event.install_recorder("numba:compile") as compilations:
    colme_dist.run("four-class", overrides={overrides}, engine="inline")
print(len(compilations.buffer))
"""


@pytest.mark.slow
@pytest.mark.parametrize("method", [{"rule": "intervals"}, {"rule": "calibrated"}])
def test_kernels_are_cached_between_runs(method):
    overrides = {"ticks": 3, "method": method, "network.loss": 0.1}
    colme_dist.run("four-class", overrides=overrides, engine="inline")
    again = [sys.executable, "-c", COUNT_COMPILATIONS.format(overrides=overrides)]
    assert subprocess.run(again, capture_output=True, text=True, check=True).stdout == "0\n"


def test_the_progress_display_says_once_that_it_compiles(capsys):
    with ProgressDisplay():
        assert capsys.readouterr().err == ""
        numba.njit(lambda: 1)(), numba.njit(lambda: 2)()
    assert capsys.readouterr().err.count("Compiling") == 1


def test_the_compiled_selection_is_the_cores():
    select = numba.njit(lambda values, rank: ranked(values, rank))
    for count in (1, 2, 11, 12, 13, 40):
        values = np.random.default_rng(count).normal(size=count).round(1)  # with ties
        assert [select(values.copy(), rank) for rank in range(count)] == sorted(values)
