"""A sweep's table in plain words: the closing summary, which also leads its report."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from colme_dist.output.accuracy_text import TRACKING_GAINS, interval_aside, ratio
from colme_dist.output.airtime import share
from colme_dist.output.findings import CLEAR_GAIN, span_text
from colme_dist.output.folder import read_info
from colme_dist.output.terminal import columns, path_line, topics
from colme_dist.output.verdict import settled_ticks
from colme_dist.scenario.scenario import Scenario
from colme_dist.studies.naming import as_text, point_name, short_keys
from colme_dist.studies.sweep.grid import MOST_POINTS
from colme_dist.wording import counted, duration, number, percent, shortened, size

_MOST_PRINTED, _MOST_CAUSES = 40, 5
_WITHIN_EPSILON = (
    "“Within ε” is the share of agents that end within it. The mean tick from which they stay there is given "
    "only where all do. sweep.csv has medians, and sweep-classes.csv any classes."
)
# By heading: a column of the table, and how to write it.
_SCORES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "Gain": ("gain", number),
    "MSE": ("mse", number),
    "20× tick": ("twenty_fold_tick", number),
    "Within ε": ("converged_share", percent),
    "Mean tick": ("converged_mean", number),
    "Wrong links": ("wrong_links", percent),
    "Lost links": ("lost_links", percent),
    "Sent a tick": ("bytes_per_agent_tick", lambda count: "–" if count is None else size(count)),
    "Frames": ("frames", number),
    "Airtime": ("airtime_seconds", lambda seconds: "–" if seconds is None else duration(seconds)),
    "Duty cycle": ("duty_cycle", share),
}


def summarize(table: pl.DataFrame, folder: Path) -> str:
    table = judged_fairly(table)
    header, *rows = listing(table.head(_MOST_PRINTED), 30)
    more = [f"  and {len(table) - len(rows):,} more"] * (len(table) > len(rows))
    listed = columns([header, *rows], len(keys_of(table)))
    where = path_line("Table", folder / "sweep.csv")
    return "\n".join(["", *listed, *more, "", headline(table, folder), *topics(points(table, folder)), where])


def judged_fairly(table: pl.DataFrame) -> pl.DataFrame:
    """With the scores on unseen readings, where there are any, in place of those on the whole record."""
    if "unseen_gain" not in table.columns:
        return table
    fair = {"mse": "unseen_mse", "gain": "unseen_gain", "judged_tick": "unseen_tick"}
    return table.with_columns(
        *(pl.coalesce(unseen, name).fill_nan(None).alias(name) for name, unseen in fair.items()),
        pl.when(pl.col("unseen_tick").is_null()).then("twenty_fold_tick"),
    )


def keys_of(table: pl.DataFrame) -> list[str]:
    return table.columns[: table.columns.index("status")]


def listing(table: pl.DataFrame, widest: int) -> list[list[str]]:
    """A header, then each point's values and scores."""
    keys = short_keys(keys_of(table))
    known = {heading: score for heading, score in _SCORES.items() if score[0] in table.columns}
    rows = [[*keys.values(), *known]]
    for row in table.iter_rows(named=True):
        first, *scores = (write(row[column]) for column, write in known.values())
        values = [shortened(as_text(row[key]), widest) for key in keys]
        rows.append([*values, first if row["status"] == "done" else row["status"], *scores])
    return rows


def headline(table: pl.DataFrame, folder: Path) -> str:
    gains = table["gain"].drop_nulls()
    if not (table["status"] == "done").any():
        return "Every point failed."
    if gains.is_empty():
        return "No point has a gain to compare."
    judged = table["folder", "judged_tick"].drop_nulls().rows()
    spans = {_judged_ticks(_scenario_of(folder / run), last) for run, last in judged}
    start = f"{span_text(spans.pop()).capitalize()}, collaboration" if len(spans) == 1 else "Collaboration"
    helped = pl.col("gain") >= CLEAR_GAIN
    if "unseen_helped" in table.columns:
        helped = pl.coalesce("unseen_helped", helped)
    rows = counted(len(gains), "point" if table["folder"].drop_nulls().is_unique().all() else "row")
    return f"{start} helped in {len(table.filter(helped)):,} of {rows}."


@lru_cache(maxsize=MOST_POINTS)
def _scenario_of(run: Path) -> Scenario:
    """It cannot change, as a point's folder is named after it."""
    return Scenario.model_validate(read_info(run)["scenario"])


def _judged_ticks(scenario: Scenario, last: int) -> range:
    """The table has only the last of them."""
    averaged = scenario.method.track or (scenario.fleet and scenario.fleet.moves)
    return settled_ticks(last) if averaged else range(last, last + 1)


def _unequal(table: pl.DataFrame, folder: Path) -> dict[str, str]:
    """A rule brings defaults of its own, which may matter more than the rule does."""
    runs = table.filter(status="done")["folder"].unique() if "method.rule" in table.columns else ()
    shrinks = [_scenario_of(folder / run).method.shrink for run in runs]
    if len(set(shrinks)) < 2 or "method.shrink" in table.columns:
        return {}
    return {
        "Unequal": f"method.shrink is on in {sum(shrinks):,} of {len(shrinks):,} points, by their rules' "
        "defaults. To compare the rules alone, set it for all."
    }


def points(table: pl.DataFrame, folder: Path) -> dict[str, str]:
    """The rest of the answer, by topic."""
    told = _unequal(table, folder)
    ranked = table.drop_nulls("gain").sort("gain", descending=True, maintain_order=True)

    def told_of(row: dict[str, Any]) -> str:
        name = shortened(point_name({key: row[key] for key in keys_of(table)}), 120)
        cost = f"{size(row['bytes_per_agent_tick'])} per agent and tick"
        low, high = row.get("unseen_gain_low"), row.get("unseen_gain_high")
        aside = "" if low is None or high is None else interval_aside(low, high)
        return f"{name}: a gain of {ratio(row['gain'])}{aside}, for {cost}."

    if len(ranked):
        best, worst = ranked.row(0, named=True), ranked.row(-1, named=True)
        near = ranked.filter(pl.col("gain") >= best["gain"] / 2)
        cheap = near.sort("bytes_per_agent_tick", maintain_order=True).row(0, named=True)
        told["Best"] = told_of(best)
        if cheap["gain"] >= CLEAR_GAIN and cheap["bytes_per_agent_tick"] < 0.9 * best["bytes_per_agent_tick"]:
            told["Cheap"] = f"{told_of(cheap)} No cheaper point has half the best gain."
        if CLEAR_GAIN * worst["gain"] < best["gain"]:
            told["Worst"] = told_of(worst)
    if "method.track" in table.columns and table["method.track"].n_unique() > 1:
        told["Scores"] = TRACKING_GAINS
    if "converged_share" in table.columns:
        told["Epsilon"] = _WITHIN_EPSILON
    causes = table.drop_nulls("error").group_by("error", maintain_order=True).len()
    lines = [f"{counted(count, 'point')}: {shortened(cause, 500)}" for cause, count in causes.iter_rows()]
    if lines:
        rest = ["The other causes are in sweep.csv."] * (len(lines) > _MOST_CAUSES)
        told["Failed"] = "\n".join([*lines[:_MOST_CAUSES], *rest])
    return told
