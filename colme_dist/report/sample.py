"""The agents that a run recorded for drawing, and the colour of each."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from colme_dist.output.findings import Findings
from colme_dist.report.plotting import COLOURS, GREY, fitted

_PANELS = 4


class Kind(NamedTuple):
    """Agents that are drawn alike."""

    label: str
    colour: str
    of_class: str | None = None


class Sample:
    """details/samples.csv and links.csv, coloured by true class or else by final group."""

    def __init__(self, found: Findings) -> None:
        self.found = found
        self.links = found.result.details.get("links", pl.DataFrame())
        table = found.result.details.get("samples", pl.DataFrame())
        known = table if found.agents.is_empty() else found.agents
        self._classes = _ranked_classes(known["class"]) if len(known) else []
        self.kinds = _class_kinds(self._classes) if self._classes else _group_kinds(len(found.groups))
        self.table = self.coloured(table) if len(table) else table

    def sound(self, table: pl.DataFrame) -> pl.DataFrame:
        """Without the odd sensors, which would flatten a chart of values, unless there are no others."""
        return others if len(others := self.found.without_odd(table)) else table

    def about(self, agents: int, when: str = "the start", with_odd: bool = False) -> str:
        """For a caption: what the colours are, and which agents are shown unless `agents` are all."""
        found, told = self.found, ""
        if len(self.kinds) > 1:
            switching = f" at {when}" * bool(found.scenario.get("fleet", {}).get("switches"))
            told = (
                f"Colours are true classes{switching}."
                if self._classes
                else "Colours are the groups at the end."
            )
        shown = (
            [f"{agents:,} of the {fleet:,} agents"] if agents < (fleet := found.result.info["agents"]) else []
        )
        shown += ["the first realization"] * (found.realizations > 1)
        if shown:
            told += f" It shows {' of '.join(shown)}."
        return told + " Odd sensors are left out." * (len(found.odd) > 0 and not with_odd)

    def traced(self, column: str) -> pl.DataFrame:
        """The agents that were recorded at every sampled tick, if `column` is known for any."""
        if column not in self.table.columns or not self.table[column].count():
            return pl.DataFrame()
        whole = self.table.filter(pl.len().over("agent") == pl.col("tick").n_unique())
        return self.sound(whole).sort("agent", "tick")

    def coloured(self, table: pl.DataFrame) -> pl.DataFrame:
        """Add `home`, the rank of each agent's class or group, and `kind`, an index into `kinds`."""
        if self._classes:
            ranks = range(len(self._classes))
            home = (
                pl.col("class").first().over("agent").replace_strict(self._classes, ranks, default=len(ranks))
            )
        elif groups := len(self.found.groups):
            agents = self.found.agents.filter(pl.col("agent").is_in(table["agent"].unique().implode()))
            home = pl.col("agent").replace_strict(agents["agent"], agents["group"] - 1, default=groups)
            home = home.clip(0, groups)
        else:
            home = pl.lit(0)
        return table.with_columns(home=home, kind=home.clip(0, len(self.kinds) - 1))

    def by_kind(self, table: pl.DataFrame) -> Iterator[tuple[Kind, pl.DataFrame]]:
        for index, kind in enumerate(self.kinds):
            if len(part := table.filter(kind=index)):
                yield kind, part

    @cached_property
    def snapshots(self) -> list[int]:
        """The ticks at which all the watched agents and their links were recorded."""
        if self.table.is_empty():
            return []
        counts = self.table["tick"].value_counts(name="agents").sort("tick")
        ticks = counts.filter(pl.col("agents") == pl.max("agents"))["tick"].to_list()
        if len(ticks) < len(counts) or self.links.is_empty():
            return ticks
        # A small fleet is always recorded whole, but its links are not, and a tick with none has no row.
        unlinked = not self.found.by_realization("links")[ticks[-1] - 1 :, 0][:1].any()
        return sorted({*self.links["tick"].unique(), *ticks[-1:] * unlinked}.intersection(ticks))


def a_few(ticks: list[int]) -> list[int]:
    """As many as a chart has room for, with the first and the last."""
    return [ticks[int(place)] for place in np.linspace(0, len(ticks) - 1, min(len(ticks), _PANELS))]


def _ranked_classes(classes: pl.Series) -> list[str]:
    """In the order of their numbers or names; if there are more than colours, the largest first."""
    sizes = classes.drop_nulls().value_counts(name="size")
    ordered = sizes.sort(pl.col("class").cast(pl.Float64, strict=False), "class")
    if len(ordered) > len(COLOURS):
        ordered = ordered.sort("size", descending=True, maintain_order=True)
    return ordered["class"].to_list()


def _class_kinds(names: list[str]) -> list[Kind]:
    pairs = zip(names, COLOURS, strict=False)
    kinds = [Kind(f"Class {fitted(name, 1.45)}", colour, name) for name, colour in pairs]
    return [*kinds, Kind(f"{len(names) - len(kinds):,} more", GREY)]


def _group_kinds(groups: int) -> list[Kind]:
    if not groups:
        return [Kind("", COLOURS[0])]
    kinds = [Kind(f"Group {number}", colour) for number, colour in enumerate(COLOURS[:groups], 1)]
    return [*kinds, Kind("Others" if groups > len(kinds) else "Alone", GREY)]
