"""A result's tables, in the shapes that the summary and the report need."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.result import Result
from colme_dist.scenario.fleet import Fleet
from colme_dist.scenario.method import REPLACED
from colme_dist.scenario.parameters import labels_in
from colme_dist.wording import CAUTION, shortened

# Each count of messages, with the count of their bytes.
TRAFFIC = {
    "sent": ("messages", "message_bytes"),
    "lost": ("messages_lost", "bytes_lost"),
    "expired": ("messages_expired", "bytes_expired"),
}
COUNTS = tuple(column for pair in TRAFFIC.values() for column in pair)
_ROUNDING = 1e-13  # of the readings' size; a smaller error is no error
_YEARS = (-3e10, 2e11)  # seconds, within which a date has four digits
UNUSED = "not used"
_NAMES = {"b-colme": "B-colME", "c-colme": "C-colME", "colme": "colME"}


class Liars(NamedTuple):
    total: int
    cut_off: int
    believers: int  # the links over which honest agents still take their tables


@dataclass(frozen=True)
class RunTables:
    """What was run, what it sent and which groups it formed."""

    result: Result

    @property
    def name(self) -> str:
        return str(self.result.info.get("name", "run"))

    @property
    def quantity(self) -> str:
        """Its name, if it is one of several."""
        return str(self.result.info.get("quantity", ""))

    @property
    def scenario(self) -> dict[str, Any]:
        return dict(self.result.info["scenario"])

    @property
    def algorithm(self) -> str:
        """With the rule, if that is a user's."""
        key = self.scenario["method"]["algorithm"]
        return " with ".join(({"algorithm": _NAMES.get(key, key)} | labels_in(self.result.info)).values())

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario, with a user's own methods by name, and the keys that they replace marked."""
        own = labels_in(self.result.info)
        unused = {key: UNUSED for part in own for key in REPLACED[part] if key in self.scenario["method"]}
        return self.scenario | {"method": self.scenario["method"] | unused | own}

    @property
    def realizations(self) -> int:
        return int(self.scenario["realizations"])

    @property
    def synthetic(self) -> bool:
        """Whether the errors are measured from a truth."""
        return "fleet" in self.scenario

    @property
    def live(self) -> bool:
        return "live" in self.scenario

    @property
    def cautions(self) -> list[str]:
        """Why a plain mean of these readings may be the wrong one."""
        info = self.result.info
        notes = info["live"].get("cautions", ()) if "live" in info else info.get("notes", ())
        return [note.removeprefix(CAUTION) for note in notes if note.startswith(CAUTION)]

    @property
    def unit(self) -> str:
        return shortened("".join(self.result.info.get("units", ())), 20)

    def with_unit(self, label: str) -> str:
        return f"{label} ({self.unit})" if self.unit else label

    @cached_property
    def times(self) -> Floats:
        """Some ticks, and their seconds since 1970. Between them ticks are even. Most runs have none."""
        table = self.result.details.get("times", pl.DataFrame())
        times = table.to_numpy().T.astype(float) if len(table) > 1 else np.empty((2, 0))
        return times if ((times[1] > _YEARS[0]) & (times[1] < _YEARS[1])).all() else times[:, :0]

    def moment(self, tick: int) -> str:
        """As exactly as the record's length calls for."""
        ticks, seconds = self.times
        if not len(ticks) or not ticks[0] <= tick <= ticks[-1]:
            return f"tick {tick:,}"
        form = "%H:%M:%S" if np.ptp(seconds) < 1200 else "%H:%M"
        if np.ptp(seconds // 86_400):  # it spans several days
            form = f"%Y-%m-%d {form}" if (seconds % 86_400).any() else "%Y-%m-%d"
        return date_of(float(np.interp(tick, ticks, seconds))).strftime(form)

    @property
    def tracks(self) -> bool:
        return bool(self.scenario["method"].get("track"))

    @property
    def rewires(self) -> bool:
        return bool(self.scenario["method"].get("rewire"))

    @cached_property
    def moves(self) -> bool:
        """Whether the true means are known to move."""
        return self.synthetic and Fleet.model_validate(self.scenario["fleet"]).moves

    @cached_property
    def rows(self) -> pl.DataFrame:
        """ticks.csv by tick and realization, without the ticks that a killed run wrote only in part."""
        table = self.result.ticks
        if table.is_empty():
            return table
        whole = pl.len().over("tick") == self.realizations
        return table.filter(whole).sort("tick", "realization")

    @property
    def ticks(self) -> int:
        """How many are done."""
        return len(self.rows) // self.realizations

    def _averaged(self, column: str) -> Floats:
        return mean_of_known(self._stored(column))

    def _stored(self, column: str) -> Floats:
        """A column of ticks.csv as ticks × realizations."""
        if not self.ticks:
            return np.empty((0, self.realizations))
        values = self.rows[column].cast(pl.Float64).to_numpy().reshape(self.ticks, -1)
        return np.where(values < self.rounding_error, 0.0, values) if column.startswith("mse") else values

    @cached_property
    def per_agent(self) -> dict[str, float]:
        """Each count of TRAFFIC for the whole run, as a mean over agents and realizations."""
        agents = self.result.info["agents"] * self.realizations
        return {column: float(np.nansum(self._stored(column))) / max(agents, 1) for column in COUNTS}

    @cached_property
    def agents(self) -> pl.DataFrame:
        """The first realization's rows of agents.csv. An unfinished run may have none."""
        table = self.result.agents
        return table if table.is_empty() else table.filter(realization=0)

    @property
    def real_agents(self) -> pl.DataFrame:
        return self.agents.filter("real") if "real" in self.agents else pl.DataFrame()

    @property
    def liars(self) -> Liars | None:
        """Of the first realization, once the lies have begun."""
        if "believed_by" not in self.agents or self.ticks < self.scenario["faults"]["faulty_from"]:
            return None
        believers = self.agents["believed_by"].drop_nulls()
        return Liars(len(believers), int((believers == 0).sum()), int(believers.sum()))

    @cached_property
    def odd(self) -> pl.DataFrame:
        """The first realization's odd sensors, worst first, with their `noise` and `stuck_at`."""
        table = self.result.details.get("odd", pl.DataFrame())
        if table.is_empty() or "health" not in self.agents:
            return pl.DataFrame(schema={"agent": pl.String})
        return table.join(self.agents, "agent", maintain_order="left")

    def without_odd(self, table: pl.DataFrame) -> pl.DataFrame:
        return table.filter(~pl.col("agent").is_in(self.odd["agent"].implode())) if len(table) else table

    @cached_property
    def groups(self) -> pl.DataFrame:
        """The first realization's groups of two or more, largest first.

        Each has its `size`, its commonest `class`, and how many are `of_class`.
        """
        if self.agents.is_empty():
            return pl.DataFrame()
        ranked = self.agents.with_columns(of_class=pl.len().over("group", "class"))
        groups = (
            ranked.sort("of_class", "class", descending=[True, False])
            .group_by("group")
            .agg(pl.col("class", "of_class").first(), size=pl.len())
        )
        return groups.filter(pl.col("size") > 1).sort("group")

    def members(self, group: int) -> pl.Series:
        return self.agents["agent"].filter(self.agents["group"] == group)

    @property
    def alone(self) -> int:
        """How many agents of the first realization end in no group."""
        return len(self.agents) - (int(self.groups["size"].sum()) if len(self.groups) else 0)

    @cached_property
    def rounding_error(self) -> float:
        """The MSE that only rounding makes. It matters where all streams are constant."""
        if self.agents.is_empty() or (self.agents["sd"] > 0).any():
            return 0.0
        return (_ROUNDING * (self.agents.select(pl.col("local_mean").abs().max()).item() or 0.0)) ** 2


def emulated(agents: pl.DataFrame) -> pl.DataFrame:
    return agents.filter(~pl.col("real")) if "real" in agents else agents


def date_of(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


def mean_of_known(values: Floats) -> Floats:
    """The mean of each row, which is NaN only if all of the row is."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1))
