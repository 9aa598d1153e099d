"""From the shards' parts back to a whole fleet, in the order of its agents' ids."""

from collections.abc import Callable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import TypeVar

import numpy as np
import polars as pl

from colme_dist.arrays import Indices
from colme_dist.health.verdicts import WORDS
from colme_dist.runtime.host import Readout
from colme_dist.runtime.shard import Outcome, Snapshot
from colme_dist.world.graphs import Graph, from_degrees
from colme_dist.world.networks.traffic import TRAFFIC
from colme_dist.world.world import World

Part = TypeVar("Part", Outcome, Snapshot)
# Scripts may know the older columns by their places.
_LAST_COLUMNS = (
    "^(low|high|believed_by|real|reported_at|health|health_since|offset|converged_at|class_found_at)$"
)
_WHOLE_NUMBERS = "^(believed_by|reported_at|health_since|converged_at|class_found_at)$"


def by_realization(parts: Sequence[Part]) -> list[tuple[int, list[Part]]]:
    realization = attrgetter("realization")
    return [(number, list(group)) for number, group in groupby(sorted(parts, key=realization), realization)]


def whole_columns(parts: Sequence[Outcome] | Sequence[Readout]) -> dict[str, np.ndarray]:
    ids = [part.ids for part in parts]
    return {name: joined([part.columns[name] for part in parts], ids) for name in parts[0].columns}


def estimates_table(world: World, parts: Sequence[Readout]) -> pl.DataFrame:
    """Rows of estimates.parquet."""
    when = attrgetter("tick", "realization")
    moments = {key: whole_columns(list(group)) for key, group in groupby(sorted(parts, key=when), when)}
    tick, realization = np.repeat(list(moments), world.places, axis=0).T
    places = {"realization": realization, "tick": tick, "agent": np.arange(len(tick)) % world.places}
    values = {name: np.concatenate([each[name] for each in moments.values()]) for name in parts[0].columns}
    present = places["agent"] < np.repeat([world.size_at(tick) for tick, _ in moments], world.places)
    return with_names(_long({name: each[present] for name, each in (places | values).items()}, world), world)


def agents_table(
    world: World,
    tick: int,
    outcomes: Sequence[tuple[int, Sequence[Outcome]]],
    health: Callable[[int, int], dict[str, np.ndarray]],
) -> pl.DataFrame:
    """agents.csv, from each realization's parts and its columns of `health` at this tick."""
    table = pl.concat(
        _agents_of(world, tick, number, parts, health(number, tick)) for number, parts in outcomes
    )
    marked = table.with_columns(peers_only=(pl.col("readings") == 0) & pl.col("estimate").is_not_null())
    return (marked if marked["peers_only"].any() else table).select(pl.exclude(_LAST_COLUMNS), _LAST_COLUMNS)


def _agents_of(
    world: World, tick: int, realization: int, parts: Sequence[Outcome], health: dict[str, np.ndarray]
) -> pl.DataFrame:
    ids, population = [part.ids for part in parts], world.population(realization)
    columns = whole_columns(parts)
    if "class_found_at" in columns and not world.class_names:
        columns["class_found_at"] = np.full(world.places, np.nan)
    degrees = joined([part.up.degrees for part in parts], ids)
    up = from_degrees(degrees, joined([part.up.peers for part in parts], link_places(degrees, ids)))
    heard = columns["readings"].reshape(world.places, -1).sum(axis=1) > 0
    # A device that never spoke cuts no link, nor does a liar. They would join unlike groups into one.
    sincere = (heard | (world.recording is None)) & ~(population.faulty & world.scenario.faults.liars)
    if not sincere.all():
        up = up.keeping(sincere[up.rows] & sincere[up.peers])
    ends_agree = world.scenario.lockstep and world.scenario.method.algorithm != "colme"
    lies = {}
    if believed := [part.believed for part in parts if part.believed is not None]:
        lies["believed_by"] = np.where(
            population.faulty, np.bincount(np.concatenate(believed), minlength=world.places), np.nan
        )
    table = _long(
        {
            "realization": np.full(world.places, realization),
            "agent": np.arange(world.places),
            **columns,
            "group": _groups(up, ends_agree),
            "faulty": population.faulty,
            **lies,
            **health,
        },
        world,
    )
    table = table.with_columns(pl.col(_WHOLE_NUMBERS).cast(pl.Int64))
    first = [*table.columns[: table.columns.index("links") + 1], "group"]
    return with_names(table.head(world.size_at(tick) * world.dimensions), world).select(
        *first, pl.exclude(*first, *TRAFFIC), *TRAFFIC
    )


def _long(columns: dict[str, np.ndarray], world: World) -> pl.DataFrame:
    """With several quantities, an agent has a row for each."""
    if not world.quantities:
        return pl.DataFrame(columns, nan_to_null=True)
    count = world.dimensions
    rows = {name: each.ravel() if each.ndim > 1 else each.repeat(count) for name, each in columns.items()}
    table = pl.DataFrame(rows, nan_to_null=True)
    names = pl.Series("quantity", world.quantities).gather(np.arange(len(table)) % count)
    return table.insert_column(table.columns.index("agent") + 1, names)


def sampled_table(world: World, tick: int, table: pl.DataFrame) -> pl.DataFrame:
    """A table of details, without the places that no device had taken by this tick."""
    return with_names(
        table.filter(pl.col("agent") < world.size_at(tick)) if "agent" in table else table, world
    )


def with_names(table: pl.DataFrame, world: World) -> pl.DataFrame:
    """Put the names of agents, classes and verdicts in place of their numbers."""
    named = []
    for column in table.iter_columns():
        if column.name in ("agent", "source", "target"):
            names = pl.Series(world.names).gather(column) if world.names else column.cast(pl.String)
            named.append(names.alias(column.name))
        elif column.name == "health":
            named.append(pl.Series(column.name, WORDS).gather(column))
        elif column.name == "class":
            classes = pl.Series(column.name, world.class_names, pl.String)
            named.append(
                classes.gather(column) if len(classes) else classes.extend_constant(None, len(column))
            )
    return table.with_columns(named)


def joined(parts: Sequence[np.ndarray], rows: Sequence[np.ndarray | slice]) -> np.ndarray:
    if len(parts) == 1:
        return parts[0]
    whole = np.empty((sum(map(len, parts)), *parts[0].shape[1:]), parts[0].dtype)
    for part, where in zip(parts, rows, strict=True):
        whole[where] = part
    return whole


def link_places(degrees: Indices, ids: Sequence[Indices]) -> list[np.ndarray | slice]:
    """Where the links of each part's agents go, in a fleet of these degrees."""
    outline = from_degrees(degrees, np.empty(0))
    return [outline.links_of(each) for each in ids]


def _groups(up: Graph, ends_agree: bool) -> Indices:
    """Connected components over the links that both ends hold up, numbered from 1 by falling size."""
    from scipy.sparse.csgraph import connected_components

    matrix = up.matrix()
    # In a symmetric graph the strong components are the components, and need no transposed copy.
    _, labels = connected_components(matrix if ends_agree else matrix.multiply(matrix.T), connection="strong")
    _, first_member, sizes = np.unique(labels, return_index=True, return_counts=True)
    return (np.argsort(np.lexsort([first_member, -sizes])) + 1)[labels]
