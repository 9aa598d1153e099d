"""Checkpoints before format 3 lack the sums about the mean, which `low` and `high` are made from."""

import numpy as np

from colme_dist.state import State


def with_central_moments(saved: State) -> State:
    """The paper's rule kept only successive differences. The readings so far are taken to have no skew."""
    if "agent.scatter" in saved:
        return saved
    scatter = saved.get("agent.residual_second", np.asarray(saved["agent.squares"]) / 2)
    return saved | {"agent.scatter": scatter, "agent.skew": np.zeros(len(scatter))}
