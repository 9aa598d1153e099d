"""A run that fails halfway on three shards, and goes on from its checkpoint on two."""

from unittest.mock import patch

import pytest
from polars.testing import assert_frame_equal

import colme_dist
from colme_dist.events import Observer


class Interrupt(Observer):
    def advanced(self, progress):
        if progress.tick >= 50:
            raise KeyboardInterrupt


def assert_same_after_a_checkpoint(scenario, keys, folder):
    how, folder = {"overrides": keys, "engine": "inline", "estimates_every": 10}, folder / "run"
    whole = colme_dist.run(scenario, **how)
    with pytest.raises(KeyboardInterrupt), patch("colme_dist.runner._displays", return_value=[Interrupt()]):
        colme_dist.run(scenario, shards=3, out=folder, checkpoint_every=20, **how)
    assert list((folder / "checkpoints").iterdir())
    with patch("colme_dist.report.write_report"):
        resumed = colme_dist.resume(folder, engine="inline", shards=2)
    assert resumed.agents.equals(whole.agents) and resumed.estimates.equals(whole.estimates)
    assert_frame_equal(resumed.ticks, whole.ticks, rel_tol=1e-6)
