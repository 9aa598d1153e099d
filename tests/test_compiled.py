import subprocess
import sys

import numba
import numpy as np
import pytest

import colme_dist
import colme_dist.compiled
from colme_dist.core.numbers import ranked
from colme_dist.runtime.first_run import FirstRun
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world
from tests.command import wait_for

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


@pytest.mark.slow
def test_a_second_process_compiles_what_a_first_run_needs(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # for that process alone
    monkeypatch.setattr("colme_dist.runtime.first_run.usable_cpus", lambda: 2)
    said = []
    with FirstRun(make_world(load_scenario("four-class")), said.append):
        assert not said
        numba.njit(lambda: 1)(), numba.njit(lambda: 2)()
        wait_for(lambda: list(tmp_path.rglob("*_count_flips*.nbc")))
    assert len(said) == 1 and "Compiling" in said[0]


def test_the_compiled_selection_is_the_cores():
    select = numba.njit(lambda values, rank: ranked(values, rank))
    for count in (1, 2, 11, 12, 13, 40):
        values = np.random.default_rng(count).normal(size=count).round(1)  # with ties
        assert [select(values.copy(), rank) for rank in range(count)] == sorted(values)
