"""A table of where agents stand: x and y, or latitude and longitude, by agent id."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from colme_dist.arrays import Floats
from colme_dist.errors import InputError, did_you_mean
from colme_dist.readers.formats import read_tables
from colme_dist.readers.roles.agent_column import id_rank
from colme_dist.readers.table import Table
from colme_dist.readers.table.columns import Column, without
from colme_dist.readers.ticks.numbers import read_numbers
from colme_dist.scenario.data import Data
from colme_dist.wording import listed, quoted, quoted_list

_AXES = {
    "latitude": r"lat|latitude?|(?:geo ?)?breite(?:ngrad)?",
    "longitude": r"lon|lng|long|longitude?|(?:geo ?)?lae?nge(?:ngrad)?",
    "x": "x|east|easting",
    "y": "y|north|northing",
    "z": "z",
}
_FORM = "It needs a header such as id,x,y or id,latitude,longitude, and a row for each agent."


def read_positions(path: Path, agents: Sequence[str], data: Data | None = None) -> tuple[Floats, str]:
    """A point for each agent, such that nearer agents have nearer points, and a note for the user."""
    try:
        return _read(Data(path=(path,)), agents)
    except InputError:
        # The flags that settle how a file is written are the readings', and may be meant for this one too.
        keys = {"encoding", "decimal", "separator"}
        if not (data and (flags := data.model_dump(include=keys, exclude_none=True))):
            raise
        return _read(Data(path=(path,), **flags), agents)


def _read(data: Data, agents: Sequence[str]) -> tuple[Floats, str]:
    found = [table for _, table in read_tables(data, [])]
    if not (tables := [table for table in found if isinstance(table, Table)]):
        faults = (each for each in found if isinstance(each, InputError))
        raise next(faults, InputError(f"{data.path[0]} is empty. {_FORM}"))
    table = next((table for table in tables if _axes(table)), tables[0])  # a workbook has other sheets
    if not (axes := _axes(table)):
        raise InputError(f"{table.source} has no positions among {listed(map(str, table.columns))}. {_FORM}")
    ids, owners = _owners(without(table.columns, axes.values()), table, agents)
    numbers = read_numbers(table, list(axes.values()), data)
    points = _by_agent(numbers.values.T, owners, table, agents)
    note = f"Positions from {' and '.join(map(str, axes.values()))} in {table.source}, by {ids}."
    if "latitude" not in axes:
        return points / (np.abs(points).max() if np.abs(points).max() > 1e100 else 1), note
    if numbers.unit not in (None, "°") or (np.abs(points) > (90, 360)).any():
        raise InputError(
            f"{table.source} needs degrees as plain numbers: latitudes from -90 to 90, and longitudes from "
            "-180 to 360. Check that the columns are not swapped, and name them x and y if they are lengths."
        )
    # On a sphere, the straight line between two points grows with the distance along the ground.
    north, east = np.radians(points.T)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]), note


def _axes(table: Table) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for axis, pattern in _AXES.items():
        exact = [column for column in table.columns if re.fullmatch(pattern, column.measure.bare)]
        partly = [column for column in table.columns if re.search(rf"\b(?:{pattern})\b", column.measure.bare)]
        if len(its := exact or partly) == 1:
            found[axis] = its[0]
    if {"latitude", "longitude"} <= found.keys():
        return {axis: found[axis] for axis in ("latitude", "longitude")}
    return {axis: found[axis] for axis in "xyz" if axis in found} if "x" in found else {}


def _owners(columns: list[Column], table: Table, agents: Sequence[str]) -> tuple[Column, NDArray[np.int64]]:
    """The column that names the most agents, and each row's agent, or -1."""
    index = {agent: i for i, agent in enumerate(agents)}
    options = []
    for column in columns[:50]:
        labels, codes = column.labels()
        known = np.array([index.get(id_, index.get(id_.removesuffix(".0"), -1)) for id_ in labels] + [-1])
        options.append(((len(set(known) - {-1}), id_rank(column), bool(column.name)), column, known[codes]))
    if not options:
        raise InputError(f"{table.source} has no column of ids. {_FORM}")
    merit, ids, owners = max(options, key=lambda option: option[0])
    if absent := [agents[i] for i in np.setdiff1d(np.arange(len(agents)), owners)]:
        unknown = [label for label in ids.labels()[0][:10_000] if label not in index]
        raise InputError(
            f"{table.source} has no row for {quoted_list(absent, 4)}."
            f"{did_you_mean(absent[0], unknown)} Its {ids} holds {ids.examples}. Give each agent a position."
        )
    if rival := next((c for its, c, others in options if its == merit and (others != owners).any()), None):
        raise InputError(f"In {table.source}, both {ids} and {rival} may hold the ids. Remove one of them.")
    return ids, owners


def _by_agent(rows: Floats, owners: NDArray[np.int64], table: Table, agents: Sequence[str]) -> Floats:
    """Rows of other devices do not matter, and a row may be repeated."""
    points = np.zeros((len(agents), rows.shape[1]))
    points[owners[owners >= 0]] = rows[owners >= 0]
    faults = {
        "no usable position": np.isnan(rows).any(axis=1),
        "one of two positions": (points[owners] != rows).any(axis=1),
    }
    for fault, wrong in faults.items():
        if (wrong := wrong & (owners >= 0)).any():
            row = int(wrong.argmax())
            agent = quoted(agents[owners[row]])
            raise InputError(f"{table.place(row)}, has {fault} for {agent}. Give it one.")
    return points
