"""An agent's two 95% intervals, as the summary and the report tell them. See docs/results.md."""

from typing import NamedTuple

import polars as pl


class Interval(NamedTuple):
    name: str
    meaning: str
    low: pl.Expr
    high: pl.Expr


_REACH = 1.96 * pl.col("standard_error")
_BY_COLUMN = {
    "standard_error": Interval(
        "± 1.96 standard errors",
        "The estimate ± 1.96 standard errors is a 95% interval on average over the fleet, but can miss for "
        "an agent just outside a large class.",
        pl.col("estimate") - _REACH,
        pl.col("estimate") + _REACH,
    ),
    "low": Interval(
        "Low to high",
        "Low to high is a 95% interval for each agent, whatever its neighbours are.",
        pl.col("low"),
        pl.col("high"),
    ),
}


def intervals_in(agents: pl.DataFrame) -> list[Interval]:
    """Those that some agent has. Runs of version 0.1 lack `low` and `high`."""
    return [each for column, each in _BY_COLUMN.items() if column in agents and agents[column].count()]
