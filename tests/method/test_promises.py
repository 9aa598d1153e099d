"""Combinations that once failed: benchmarks/promises.py, with fewer realizations."""

import pytest

from benchmarks.promises import PROMISES, Trial

EFFORTS = {"thrift": 0.5, "age": 0.5, "sparse": 0.3, "rates": 0.3, "rare": 0.3, "wild": 0.3}


@pytest.mark.slow
@pytest.mark.parametrize("name", EFFORTS)
def test_the_promise_is_kept(name):
    checks = list(PROMISES[name](Trial(seed=3, effort=EFFORTS[name])))
    assert checks and [each for each in checks if not each.met] == []
