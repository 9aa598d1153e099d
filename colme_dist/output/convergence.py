"""What a run with `epsilon` measured: how soon agents converged and found their classes."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from colme_dist.output.findings import Findings, stays_from
from colme_dist.output.run_tables import emulated, mean_of_known

SHARES = (0.1, 0.01, 0.001)  # of wrong estimates, at which papers read off a tick


class Times(NamedTuple):
    """Of some agents, in all realizations. One that never got there counts as later than any."""

    share: float | None  # that got there
    median: float | None  # if over half did
    mean: float | None  # if all did, like the next
    last: float | None

    @classmethod
    def of(cls, ticks: pl.Series) -> "Times":
        if ticks.is_empty():
            return cls(None, None, None, None)
        times = ticks.cast(pl.Float64).fill_null(math.inf).to_numpy()
        figures = np.isfinite(times).mean(), np.median(times), times.mean(), times.max()
        return cls(*(float(each) if each < math.inf else None for each in figures))


# The columns of a sweep.
SCORES = (
    "wrong_estimates",
    *(f"{name}_{figure}" for name in ("converged", "class_found") for figure in Times._fields),
)


def judged_agents(found: Findings) -> pl.DataFrame:
    """The rows of agents.csv that count, as they do in `wrong_estimates`."""
    agents = found.result.agents
    if "converged_at" not in agents:
        return pl.DataFrame(schema={"class": pl.String, "converged_at": pl.Int64, "class_found_at": pl.Int64})
    turned = found.scenario["faults"]["faulty_from"] <= found.ticks
    return emulated(agents).filter(~(pl.col("faulty") & turned), pl.col("true_mean").is_not_null())


def by_class(agents: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Numbered classes come in the order of their numbers."""
    parts = agents.drop_nulls("class").sort(pl.col("class").cast(pl.Int64, strict=False), "class")
    return {name: part for (name,), part in parts.partition_by("class", as_dict=True).items()}


def scores(found: Findings) -> dict[str | None, dict[str, float | None]]:
    """SCORES for the fleet, under None, and for each class. Without `epsilon`, nothing."""
    if "wrong_estimates" not in found.rows or not found.ticks:
        return {}
    agents, ticks = judged_agents(found), _wrong_ticks(found)
    groups: dict[str | None, pl.DataFrame] = {None: agents}
    groups.update(by_class(agents).items())
    wrong: dict[str | None, float | None] = {None: wrong_share(found)}
    if len(table := found.result.details.get("classes", pl.DataFrame())):
        table = table.filter(pl.col("tick").is_between(ticks[0], ticks[-1]))
        wrong |= dict(table.group_by("class").agg(pl.mean("wrong_estimates")).rows())

    def figures(name: str | None, part: pl.DataFrame) -> list[float | None]:
        class_found_at = part.drop_nulls("class")["class_found_at"]
        return [wrong.get(name), *Times.of(part["converged_at"]), *Times.of(class_found_at)]

    return {name: dict(zip(SCORES, figures(name, part), strict=True)) for name, part in groups.items()}


def _wrong_ticks(found: Findings) -> range:
    """Those whose share of wrong estimates stands for the run."""
    return found.judged_ticks if found.synthetic else range(found.ticks, found.ticks + 1)


def wrong_share(found: Findings) -> float | None:
    ticks = _wrong_ticks(found)
    share = mean_of_known(found.by_realization("wrong_estimates")[ticks[0] - 1 : ticks[-1]].reshape(1, -1))[0]
    return None if math.isnan(share) else float(share)


def ticks_under(found: Findings, column: str) -> list[int | None]:
    """For each of SHARES, the first tick from which a column's mean over realizations stays under it."""
    shares = mean_of_known(found.by_realization(column))
    return [stays_from(shares < limit) for limit in SHARES]
