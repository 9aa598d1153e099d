"""Checkpoints before format 3 lack the sums about the mean, which `low` and `high` are made from."""

import numpy as np

from colme_dist.state import State


def with_central_moments(saved: State) -> State:
    """The paper's rule kept only successive differences. The readings so far are taken to have no skew."""
    if "agent.scatter" in saved:
        return saved
    if "agent.residual_second" in saved:
        return saved | {"agent.scatter": saved["agent.residual_second"]}
    return saved | {"agent.scatter": np.asarray(saved["agent.squares"]) / 2}
