"""Any fleet in any dialect is read exactly, at once or by always taking the first advice."""

import pytest

from tests.readers.dialects import outcome, random_case


@pytest.mark.parametrize(
    "seeds", [range(50), pytest.param(range(50, 245), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_the_first_advice_ends_in_the_exact_fleet(tmp_path, seeds):
    questions = []
    for seed in seeds:
        try:
            questions.append(outcome(random_case(seed), tmp_path / "log.csv"))
        except AssertionError as error:
            pytest.fail(f"seed {seed}: {error}")
    assert questions.count(0) > len(questions) / 3  # a reader that always asked would pass otherwise


@pytest.mark.parametrize("seed", [660, 732, 1886, 2044, 2121, 2127, 2347, 3085, 3323, 3734, 4550, 4857])
def test_cases_that_are_hard(tmp_path, seed):
    assert outcome(random_case(seed), tmp_path / "log.csv") <= 3
