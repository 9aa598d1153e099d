"""A result with several quantities, taken apart into a result for each."""

from dataclasses import replace

import polars as pl

from colme_dist.result import Result
from colme_dist.scenario.fleet import Fleet


def apart(result: Result) -> list[Result]:
    """Each has its name as `quantity` in its info. A result with one quantity stays as it is."""
    return [_only(result, place) for place in range(len(result.info.get("quantities", ())))] or [result]


def by_quantity(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The only quantity has no name."""
    if "quantity" not in rows:
        return {"": rows}
    return {
        name: part for (name,), part in rows.partition_by("quantity", as_dict=True, include_key=False).items()
    }


def one_row_a_tick(rows: pl.DataFrame) -> pl.DataFrame:
    """For the links and the traffic, which the rows of every quantity repeat."""
    return rows.filter(pl.col("quantity") == pl.first("quantity")) if "quantity" in rows else rows


def _only(result: Result, place: int) -> Result:
    info, scenario = result.info.copy(), result.info["scenario"]
    info["dimensions"] = len(info["quantities"])
    info["quantity"] = name = info.pop("quantities")[place]
    info["units"] = info.get("units", [])[place:][:1]
    if live := info.get("live"):
        info["live"] = live | live.get("quantities", {}).get(name, {})
    if isinstance(epsilon := scenario.get("epsilon"), list):
        info["scenario"] = scenario = scenario | {"epsilon": epsilon[place]}
    if "fleet" in scenario:
        fleet = Fleet.model_validate(scenario["fleet"]).of(place)
        info["scenario"] = scenario | {"fleet": fleet.model_dump(mode="json", exclude_none=True)}

    def rows(table: pl.DataFrame) -> pl.DataFrame:
        return table.filter(quantity=name).drop("quantity") if "quantity" in table else table

    details = {key: rows(table) for key, table in result.details.items()}
    agents = details.pop("parts", rows(result.agents))  # with an angle's cosine and sine
    return replace(result, info=info, ticks=rows(result.ticks), agents=agents, details=details)
