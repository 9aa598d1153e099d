"""The report of one run with several quantities: what they share, and then each by itself."""

from dataclasses import replace

from colme_dist.output import quantities_text
from colme_dist.output.accuracy_text import headline
from colme_dist.output.findings import Findings, Several
from colme_dist.output.summary import own_points, shared_points
from colme_dist.report import listings
from colme_dist.report.charts.accuracy import error_chart
from colme_dist.report.charts.bytes_sent import traffic_chart
from colme_dist.report.charts.graph_drawing import graph_chart
from colme_dist.report.charts.link_counts import alone_chart, links_chart, rewiring_chart
from colme_dist.report.charts.moving_means import following_chart
from colme_dist.report.charts.odd_sensors import odd_chart
from colme_dist.report.charts.separation_times import cuts_chart
from colme_dist.report.charts.trajectories import estimates_chart, final_estimates_chart
from colme_dist.report.overlays import final_gains_chart, gains_chart
from colme_dist.report.page import Page, Section, Table
from colme_dist.report.run_page import answers_first, fleet_tiles, health_tiles, subtitle_of
from colme_dist.wording import shortened


def quantities_page(several: Several, title: str) -> Page:
    first, runs = several[0], [(quantities_text.name_of(each), each) for each in several]
    header, *rows = quantities_text.listing(several)
    note = (
        "Each error is in its quantity's own unit, squared. A link counts for the quantity that first cut it."
    )
    gains = [final_gains_chart(runs, "quantity"), gains_chart(runs, "quantity")]
    links = [links_chart(first), cuts_chart(several), alone_chart(first), rewiring_chart(first)]
    traffic = [listings.traffic_table(first), listings.radios_table(first)]
    sections = [
        Section("Quantities", "", gains, [Table("Gain and error", header, rows, note=note)]),
        Section("Links", "", [*links, graph_chart(first)], [listings.groups_table(several)]),
        *(_section(found, number) for number, found in enumerate(several, 1)),
        Section("Traffic", "", [traffic_chart(first)], traffic),
        Section("Scenario", tables=[listings.settings_table(first)]),
    ]
    subtitle = f"{subtitle_of(first)} · {len(several)} quantities"
    tiles, told = health_tiles(several) | fleet_tiles(first), answers_first(several, shared_points(several))
    return Page(shortened(title, 200), subtitle, quantities_text.headline(several), sections, tiles, told)


def _section(found: Findings, number: int) -> Section:
    draws = (odd_chart, following_chart, error_chart, estimates_chart, final_estimates_chart)
    lists = (listings.odd_table, listings.agents_table, listings.real_table, listings.classes_table)
    charts = [chart._replace(name=f"{chart.name}-{number}") for draw in draws if (chart := draw(found))]
    tables = [replace(table, folded=True) for make in lists if (table := make(found))]
    name = quantities_text.name_of(found)
    title = name.capitalize() if found.quantity.isdecimal() else name
    return Section(title, headline(found), charts, tables, own_points(found))
