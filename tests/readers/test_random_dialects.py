"""Any fleet in any dialect is read exactly, at once or after truthful answers. It is never misread."""

import pytest

from tests.readers.dialects import outcome, random_case


@pytest.mark.parametrize(
    "seeds", [range(80), pytest.param(range(80, 600), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_read_exactly_or_asked(tmp_path, seeds):
    questions = []
    for seed in seeds:
        try:
            questions.append(outcome(random_case(seed), tmp_path / "log.csv"))
        except AssertionError as error:
            pytest.fail(f"seed {seed}: {error}")
    assert questions.count(0) > len(questions) / 2  # a reader that always asked would pass otherwise


@pytest.mark.parametrize(
    "seed", [233, 697, 1230, 1310, 1638, 3085, 3835, 4217, 5420, 8996, 10839, 15630, 16096]
)
def test_cases_that_are_hard(tmp_path, seed):
    assert outcome(random_case(seed), tmp_path / "log.csv") <= 3
