"""The page that compares a sweep's points."""

from pathlib import Path

import polars as pl

from colme_dist.output.findings import findings_of
from colme_dist.report.comparison import MOST_DRAWN, MOST_LISTED, about_scores, by_quantity
from colme_dist.report.overlays import errors_chart, gains_chart, shares_chart, wrong_estimates_chart
from colme_dist.report.page import PAPER_FORMATS, Page, Section, Table, write_page
from colme_dist.report.plotting import styled
from colme_dist.studies.batch import Point
from colme_dist.studies.sweep import ranking
from colme_dist.studies.sweep.sensitivity import cost_chart, key_chart
from colme_dist.wording import counted, shortened


@styled()
def write_sweep_report(name: str, points: list[Point], table: pl.DataFrame, folder: Path) -> None:
    table = ranking.judged_fairly(table)
    keys, told = ranking.keys_of(table), ranking.points(table, folder)
    # Points that come to the same run are drawn once, as a built-in method is whatever a user's parameters.
    distinct: dict[Path | None, Point] = {}
    for point in points:
        if point.status == "done":
            distinct.setdefault(point.folder, point)
    sections = [Section("Points", tables=[_points_table(table)])]
    if drawn := list(distinct.values())[:MOST_DRAWN]:
        findings = [findings_of(point.result()) for point in drawn]
        runs = by_quantity([point.name for point in drawn], findings)[:MOST_DRAWN]
        by_key = [*(key_chart(table, key) for key in keys), cost_chart(table)]
        over_time = [errors_chart(runs), gains_chart(runs), wrong_estimates_chart(runs)]
        over_time += [shares_chart(runs, column) for column in ("wrong_links", "lost_links")]
        cut = f"These show the first {MOST_DRAWN} points." * (len(distinct) > MOST_DRAWN)
        sections = [Section("Gain and cost", charts=by_key), *sections, Section("Over time", cut, over_time)]
        if scores := about_scores(runs):
            told["Scores"] = scores
    subtitle = f"{counted(len(table), 'point')} over {', '.join(keys)}"
    page = Page(
        f"Sweep of {shortened(name, 200)}", subtitle, ranking.headline(table, folder), sections, points=told
    )
    write_page(page, folder / "report.html", PAPER_FORMATS)


def _points_table(table: pl.DataFrame) -> Table:
    """Points that are done have the numbers that the charts over time give them."""
    header, *rows = ranking.listing(table.head(MOST_LISTED), 120)
    numbers: dict[tuple[str, str | None], int] = {}
    numbered = []
    for cells, row in zip(rows, table.iter_rows(named=True), strict=False):
        drawn_as = row["folder"], row.get("quantity")
        number = numbers.setdefault(drawn_as, len(numbers) + 1) if row["status"] == "done" else ""
        numbered.append([str(number), *cells])
    note = "The gain stays above 20 from the 20× tick. Bytes are per agent. A dash is never, or not known. "
    note += f"These are the first {MOST_LISTED:,} points. " * (len(table) > MOST_LISTED)
    note += "sweep.csv names each point's run folder, of which `colme report` makes a full report."
    return Table("Scores", ["", *header], numbered, range(1 + len(ranking.keys_of(table))), note)
