import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_report(monkeypatch):
    """For tests that write many run folders and look at none of their figures."""
    monkeypatch.setattr("colme_dist.report.write_report", lambda results, folder: None)


@pytest.fixture
def no_sweep_report(monkeypatch):
    monkeypatch.setattr("colme_dist.studies.sweep.overview.write_sweep_report", lambda *_: None)


def pytest_make_parametrize_id(val, argname):
    """Packed files hold the time, and tests that run side by side must agree on their names."""
    return argname if isinstance(val, bytes) else None
