"""Running a grid of scenarios."""

from pathlib import Path

import polars as pl

from colme_dist.errors import InputError
from colme_dist.runner import Request
from colme_dist.scenario.load import Source, scenario_name
from colme_dist.studies.batch import Point
from colme_dist.studies.naming import as_text
from colme_dist.studies.study import Study, check_ours
from colme_dist.studies.sweep.grid import Grid
from colme_dist.studies.sweep.users_methods import with_parameters
from colme_dist.studies.world_cache import Worlds


def run_sweep(source: Source, grid: Grid, worlds: Worlds, folder: Path, request: Request) -> pl.DataFrame:
    """Run the points that `folder` lacks, write its table and report, and return the table."""
    check_ours(folder, "sweep")
    points = []
    for values in grid.points():
        try:
            custom = with_parameters(grid.instances(values), grid.fixed | values)
            points.append(
                Point(grid.name(values), worlds.make(grid.scenario, grid.overrides(values), custom))
            )
        except InputError as error:
            points.append(Point(grid.name(values), None, "failed", str(error)))
    valid = [point.world for point in points if point.world]
    if not valid:
        raise InputError(f"No point of this sweep can run. At {points[0].name}: {points[0].error}")

    with Study("sweep", folder, points, _keys(grid), request).completed() as table:
        if request.on_result:
            request.on_result(table)
        from colme_dist.studies.sweep.overview import write_sweep_report

        write_sweep_report(scenario_name(source, valid[0].scenario), points, table, folder)
    return table


def _keys(grid: Grid) -> pl.DataFrame:
    """A column for each varied key: numbers or switches if all its values are, or else text."""
    points, columns = list(grid.points()), []
    for key, values in grid.varied.items():
        kinds = {str if type(value) is int and abs(value) >= 2**63 else type(value) for value in values}
        plain = kinds in ({int}, {float}, {bool})
        cell = float if kinds == {int, float} else kinds.pop() if plain else as_text
        columns.append(pl.Series(key, [cell(grid.shown(point[key])) for point in points]))
    return pl.DataFrame(columns)
