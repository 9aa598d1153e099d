import signal
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

import colme_dist
import colme_dist.compiled
from colme_dist.compiled.abreast import abreast
from colme_dist.core.numbers import median, ranked
from colme_dist.output.progress import ProgressDisplay
from colme_dist.stopping import Stop

COUNT_COMPILATIONS = """
from numba.core import event
import colme_dist

with event.install_recorder("numba:compile") as compilations:
    colme_dist.run("four-class", overrides={overrides}, engine="inline")
print(len(compilations.buffer))
"""

COMPILE_AHEAD = """
import psutil
import numpy as np
from colme_dist.compiled import kernel
from colme_dist.compiled.ahead import compiling_ahead

@kernel
def first(numbers) -> tuple[int, int]:
    return 1, 2

@kernel
def second(numbers) -> None:
    for i in range(len(numbers)):
        numbers[i] *= 2

def work():
    _, _ = first(np.zeros(2))
    second(np.zeros(2))
    print("Only this process may be heard.", flush=True)

with compiling_ahead(work, 1):
    assert not psutil.Process().children()
    first(np.zeros(2))
    (copy,) = psutil.Process().children()
    while copy.status() != psutil.STATUS_ZOMBIE:
        pass
    second(numbers := np.ones(2))
print(numbers, len(second.stats.cache_hits), psutil.Process().children())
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
    middle = numba.njit(lambda values: median(values))
    for count in (1, 2, 7, 8, 9, 15, 16, 17, 40):
        values = np.random.default_rng(count).normal(size=count).round(1)  # with ties
        assert [select(values.copy(), rank) for rank in range(count)] == sorted(values)
        assert middle(values.copy()) == np.median(values)


@pytest.mark.parametrize("columns", [3, 11])
def test_rows_abreast_are_those_of_the_table(columns):
    @numba.njit
    def copied(table, row_of, chosen, copy):
        rows = abreast(table, row_of, chosen, 16, columns)
        for i in range(16):
            for k in range(columns):
                copy[i, k] = rows[i, k]

    random = np.random.default_rng(0)
    table, copy = random.normal(size=(30, 13)), np.zeros((16, columns))
    row_of, chosen = random.integers(30, size=(2, 30), dtype=np.uint32)
    copied(table, row_of, chosen, copy)
    assert np.array_equal(copy, table[row_of[chosen[:16]], :columns])


@pytest.mark.skipif(sys.platform != "linux", reason="only there do copies compile")
def test_a_copy_compiles_what_comes_later(tmp_path):
    (script := tmp_path / "ahead.py").write_text(COMPILE_AHEAD)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("[2. 2.] 1 []\n", "")


@pytest.mark.parametrize("numba_fails", [True, False])
def test_a_signal_that_a_callback_swallows_still_interrupts(numba_fails, capsys):
    class Callback:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt), Stop().on_signals():
        Callback()
        if numba_fails:
            raise RuntimeError("no compiled object yet")
        for _ in range(1000):
            time.sleep(0.01)
    assert capsys.readouterr().err == ""
