"""What the coordinator keeps of the ticks done: their scores, and the samples for the report."""

from collections import defaultdict

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.runtime.sampling import DETAILS
from colme_dist.runtime.shard import Sums
from colme_dist.scenario.method import FOLDS
from colme_dist.state import State, numbered, part_for
from colme_dist.world.convergence import wrong_shares
from colme_dist.world.holdout import HOLDOUT_COLUMNS
from colme_dist.world.networks.traffic import TRAFFIC
from colme_dist.world.oracle import ORACLE_SUMS, Oracle, TrackingOracle
from colme_dist.world.scoring import finish_scores
from colme_dist.world.world import World

_SCORES = ("mse", "mse_local", "mse_oracle", "wrong_links", "lost_links", "links")
COLUMNS = (*_SCORES, *(f"cut_{fold}" for fold in FOLDS), *TRAFFIC, "links_made", "agents_alone")
_DEFENCE = ("messages_refused", "honest_links_cut")
_WHOLE_NUMBERS = {
    *("realization", "tick", "links", "agents_alone", "later_agents", "next_readings", *TRAFFIC, *_DEFENCE),
    *("depth", "agents", "agent", "class", "source", "target"),  # in the details
}


class History:
    """Of all quantities."""

    def __init__(self, world: World) -> None:
        self._names = world.quantities
        self._parts = [
            _OfQuantity(world.of(quantity), len(world.class_names)) for quantity in range(world.dimensions)
        ]

    @property
    def tick(self) -> int:
        return self._parts[0].tick

    def add(self, first: int, sums: list[Sums]) -> None:
        """Take all shards' sums for the ticks from `first` on. Those that are run again give the same."""
        for quantity, part in enumerate(self._parts):
            part.add(first, [each for each in sums if each.quantity == quantity])

    def ticks(self, first: int, last: int) -> pl.DataFrame:
        """Rows of ticks.csv."""
        table = self._stacked([part.ticks(first, last) for part in self._parts])
        return table.sort("realization", "tick", maintain_order=True) if self._names else table

    def details(self, last: int) -> dict[str, pl.DataFrame]:
        """The samples, with agents and classes still as numbers. All quantities have the same links."""
        parts = [part.details(last) for part in self._parts]
        return {
            name: table if name == "links" else self._stacked([each[name] for each in parts])
            for name, table in parts[0].items()
        }

    def state(self, last: int) -> State:
        return numbered(part.state(last) for part in self._parts)

    def restore(self, state: State) -> None:
        for quantity, part in enumerate(self._parts):
            part.restore(part_for(quantity, state))

    def rewind(self, state: State) -> None:
        """The shards go on from this checkpoint, or with an empty one from the start."""
        for quantity, part in enumerate(self._parts):
            part.oracle.rewind(part_for(quantity, state))

    def _stacked(self, tables: list[pl.DataFrame]) -> pl.DataFrame:
        for table, name in zip(tables, self._names, strict=False):
            table.insert_column(table.columns.index("tick") + 1, pl.lit(name).alias("quantity"))
        return pl.concat(tables)


class _OfQuantity:
    def __init__(self, world: World, classes: int) -> None:
        fleet, realizations = world.scenario.fleet, world.scenario.realizations
        self.tick = 0
        self._has_classes = bool(classes)
        self.oracle = TrackingOracle(realizations, len(fleet.classes)) if fleet and fleet.moves else Oracle()
        self._columns = COLUMNS if fleet else (*COLUMNS, *HOLDOUT_COLUMNS)
        if world.scenario.faults.liars or world.scenario.method.robust:
            self._columns += _DEFENCE
        self._classes = 0  # whose shares of wrong estimates follow the columns
        if world.scenario.epsilon is not None:
            self._columns, self._classes = (*self._columns, "wrong_estimates"), classes
        self._scores = np.empty((realizations, 0, len(self._columns) + self._classes))  # with room to spare
        self._details = {name: [np.empty((0, 2 + len(columns)))] for name, columns in DETAILS.items()}

    def add(self, first: int, parts: list[Sums]) -> None:
        last = first + len(parts[0].scores) - 1
        if last > self._scores.shape[1]:
            self._scores = np.pad(self._scores, [(0, 0), (0, last), (0, 0)])
        by_realization = defaultdict(list)
        for part in parts:
            by_realization[part.realization].append((part.scores, part.classes, part.traffic))
            for details in part.details:
                for name, rows in details.items():
                    self._details[name].append(rows[rows[:, 1] > self.tick])
        for realization, sums in by_realization.items():
            scores, classes, traffic = (np.sum(each, axis=0) for each in zip(*sums, strict=True))
            finished = finish_scores(scores, self.oracle.errors(realization, classes), self._has_classes)
            finished |= dict(zip(TRAFFIC, traffic.T, strict=True))
            if "wrong_estimates" in self._columns:
                finished["wrong_estimates"] = wrong_shares(classes[..., ORACLE_SUMS:], self._classes)
            self._scores[realization, first - 1 : last] = np.column_stack(
                [finished[name] for name in self._columns]
            )
        self.tick = max(self.tick, last)

    def ticks(self, first: int, last: int) -> pl.DataFrame:
        scores = self._scores[:, first - 1 : last, : len(self._columns)]
        realization, offset = np.indices(scores.shape[:2]).reshape(2, -1)
        rows = np.column_stack([realization, first + offset, scores.reshape(-1, len(self._columns))])
        return _table(rows, self._columns)

    def details(self, last: int) -> dict[str, pl.DataFrame]:
        state = self.state(last)
        tables = {name: _table(state[name], columns) for name, columns in DETAILS.items()}
        mse = (pl.col("squared_error").sum() / pl.col("agents").sum()).fill_nan(None)
        return {
            "depths": tables["depths"]
            .group_by("realization", "tick", "depth")
            .agg(mse=mse)
            .sort(pl.nth(0, 1, 2)),
            "samples": tables["samples"].drop("realization").sort("tick", "agent"),
            "links": tables["links"].drop("realization").sort(pl.all()),
        } | ({"classes": self._by_class(last)} if self._classes else {})

    def state(self, last: int) -> State:
        details = {name: np.concatenate(parts) for name, parts in self._details.items()}
        return {
            "scores": self._scores[:, :last],
            **self.oracle.state(),
            **{name: rows[rows[:, 1] <= last] for name, rows in details.items()},
        }

    def restore(self, state: State) -> None:
        self._scores, self.tick = _widened(state["scores"], self._scores.shape[2]), state["scores"].shape[1]
        self._details = {name: [_widened(state[name], 2 + len(names))] for name, names in DETAILS.items()}

    def _by_class(self, last: int) -> pl.DataFrame:
        shares = self._scores[:, :last, len(self._columns) :]
        realization, offset, label = np.indices(shares.shape).reshape(3, -1)
        rows = np.column_stack([realization, 1 + offset, label, shares.ravel()])
        return _table(rows, ("class", "wrong_estimates"))


def _widened(table: Floats, columns: int) -> Floats:
    """An older checkpoint lacks the last columns."""
    lacking = np.full((*table.shape[:-1], columns - table.shape[-1]), np.nan)
    return np.concatenate([table, lacking], axis=-1)


def _table(rows: Floats, columns: tuple[str, ...]) -> pl.DataFrame:
    names = ("realization", "tick", *columns)
    table = pl.DataFrame({name: rows[:, i] for i, name in enumerate(names)}, nan_to_null=True)
    return table.cast({name: pl.Int64 for name in names if name in _WHOLE_NUMBERS})
