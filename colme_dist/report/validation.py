"""Reading a run folder for its report, and refusing one that is out of the shape the report relies on."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from colme_dist.errors import InputError
from colme_dist.output.findings import SCORES, Findings
from colme_dist.output.folder import read_result
from colme_dist.output.quantities import apart
from colme_dist.output.run_tables import COUNTS
from colme_dist.output.tables import TEXT_COLUMNS
from colme_dist.result import Result
from colme_dist.scenario.method import FOLDS
from colme_dist.scenario.scenario import Scenario

_STATUSES = ("running", "done", "interrupted", "failed")
_ESTIMATES = ("agent", "class", "local_mean", "estimate", "sd", "kurtosis")
_TRUST = ("standard_error", "true_mean", "faulty")
_REWIRING = ("links_made", "agents_alone")
_COLUMNS = {
    "ticks": ("realization", "tick", *SCORES, *(f"cut_{fold}" for fold in FOLDS), *COUNTS),
    "agents": ("realization", "readings", "links", "group", *_ESTIMATES, *_TRUST, *COUNTS),
    "depths": ("tick", "depth", "mse"),
    "samples": ("tick", "reading", *_ESTIMATES),
    "links": ("tick", "source", "target"),
}
_NEVER_EMPTY = ("realization", "tick", "depth", "group", "agent", "source", "target")


def read_checked(folder: Path) -> Result:
    """Scenario keys that are newer than the run get their defaults."""
    result = read_result(folder)
    try:
        scenario = Scenario.model_validate(result.info["scenario"])
    except ValidationError as error:
        key = ".".join(map(str, ("scenario", *error.errors()[0]["loc"])))
        raise InputError(
            f"{folder / 'run.json'} has a {key} that this version cannot read. "
            "Upgrade colme-dist if a newer one made the run; otherwise restore the file."
        ) from None
    result = replace(
        result, info=result.info | {"scenario": scenario.model_dump(mode="json", exclude_none=True)}
    )
    for file, fault in _faults(result):
        raise InputError(f"{folder / file} {fault}. Restore it, or run again.")
    return result


def _faults(result: Result) -> Iterator[tuple[str, str]]:
    """Files and what is wrong with them. Each check relies on those before it."""
    yield from (("run.json", f"has a wrong value for {key}") for key in _wrong_keys(result.info))
    tables = {"ticks": result.ticks, "agents": result.agents}
    for name, table in tables.items() if "quantities" in result.info else ():
        yield from ((f"{name}.csv", fault) for fault in _column_faults(table, ("quantity",)))
    for part in apart(result):
        yield from _table_faults(part)


def _table_faults(result: Result) -> Iterator[tuple[str, str]]:
    if result.info["scenario"]["method"]["rewire"]:  # older runs lack these, and did not rewire
        yield from (("ticks.csv", fault) for fault in _column_faults(result.ticks, _REWIRING))
    if "low" in result.agents or "high" in result.agents:  # older runs have neither
        yield from (("agents.csv", fault) for fault in _column_faults(result.agents, ("low", "high")))
    tables = {"ticks": result.ticks, "agents": result.agents}
    for name, table in (tables | result.details).items():
        file = f"{'' if name in tables else 'details/'}{name}.csv"
        yield from ((file, fault) for fault in _column_faults(table, _COLUMNS.get(name, ())))

    found, info, done = Findings(result), result.info, result.info["status"] == "done"
    expected = np.arange(1, found.ticks + 1).repeat(found.realizations)
    if len(result.ticks) and not np.array_equal(found.rows["tick"].to_numpy(), expected):
        yield "ticks.csv", "does not have each tick once"
    if done and found.ticks != info["ticks"]:
        yield "ticks.csv", f"has {found.ticks:,} whole ticks of the run's {info['ticks']:,}"
    if (done or len(result.agents)) and len(result.agents) != (rows := info["agents"] * found.realizations):
        yield "agents.csv", f"has {len(result.agents):,} rows of the run's {rows:,}"
    depths = result.details.get("depths", pl.DataFrame())
    grid = depths.n_unique("tick") * depths.n_unique("depth") if len(depths) else 0
    if grid and depths.n_unique(["tick", "depth"]) != grid:
        yield "details/depths.csv", "does not have each depth at each tick"
    samples = result.details.get("samples", pl.DataFrame())
    if len(samples) and samples.n_unique(["tick", "agent"]) != len(samples):
        yield "details/samples.csv", "has an agent twice at one tick"


def _wrong_keys(info: dict[str, Any]) -> list[str]:
    def is_count(value: Any) -> bool:
        return type(value) is int and value >= 0

    def are_texts(values: Any) -> bool:
        return isinstance(values, list) and all(isinstance(each, str) for each in values)

    names, fleet = info.get("quantities", []), Scenario.model_validate(info["scenario"]).fleet
    are_named = "quantities" not in info or (are_texts(names) and len(set(names)) == len(names) > 1)
    right = {
        "agents": is_count(info["agents"]),
        "ticks": is_count(info["ticks"]),
        "largest_message_bytes": is_count(info.get("largest_message_bytes") or 0),
        "quantities": are_named and (not fleet or list(fleet.quantities) == names),
        **{key: isinstance(info.get(key, {}), dict) for key in ("algorithm_parameters", "rule_parameters")},
        "status": info["status"] in _STATUSES,
        "notes": are_texts(info.get("notes", [])),
    }
    return [key for key, holds in right.items() if not holds]


def _column_faults(table: pl.DataFrame, columns: tuple[str, ...]) -> Iterator[str]:
    for column in columns if len(table) else ():
        if column not in table.columns:
            yield f"lacks the column {column}"
        elif not _is_of_its_kind(table[column]):
            yield f"has a value of the wrong kind in the column {column}"
        elif column in _NEVER_EMPTY and table[column].has_nulls():
            yield f"has an empty cell in the column {column}"


def _is_of_its_kind(column: pl.Series) -> bool:
    if column.name == "faulty":
        return column.dtype == pl.Boolean
    return column.name in TEXT_COLUMNS or (
        column.dtype.is_integer() if column.name in COUNTS else column.dtype.is_numeric()
    )
