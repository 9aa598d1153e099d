"""Agents that are left alone though they have peers elsewhere, and what to do about it."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from colme_dist.output.findings import Findings, Several

_NEAR = 3  # standard errors of the difference between two local means


def stranded(several: Several) -> int:
    """How many agents end with no link up, though in each quantity another of their class is like them."""
    return 0 if several[0].agents.is_empty() else len(set.intersection(*map(_stranded, several)))


def _stranded(found: Findings) -> set[str]:
    mean, sd, readings = pl.col("local_mean"), pl.col("sd"), pl.col("readings")

    def like_the_next(step: int) -> pl.Expr:
        noise = (sd**2 / readings + (sd**2 / readings).shift(step)).sqrt()
        near = [(each - each.shift(step)).abs() <= _NEAR * noise for each in (mean, sd)]
        return (near[0] & near[1]).over("class")

    agents = found.agents.filter(readings > 1, ~pl.col("faulty")).sort(mean)
    return set(agents.filter(pl.col("links") == 0, like_the_next(1) | like_the_next(-1))["agent"])


def rewiring_advice(scenario: Mapping[str, Any], agents: int, degree: float) -> str:
    """Nothing where rewiring is on, or has no links to move, or nobody new to offer."""
    method = scenario["method"]
    if method.get("rewire") or method["algorithm"] in ("colme", "local") or not 0 < degree < agents - 1:
        return ""
    if scenario["graph"]["kind"] == "geometric":  # everyone in range is linked already
        return "With a larger graph.radius, --rewire lets them search further without holding more links."
    return "--rewire lets them find their peers."
