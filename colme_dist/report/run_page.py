"""The report of one run."""

from colme_dist.output.accuracy_text import gain_figure, headline
from colme_dist.output.findings import Findings, Several
from colme_dist.output.health_text import odd_names, odd_text
from colme_dist.output.summary import points
from colme_dist.report import listings
from colme_dist.report.charts import draw_charts
from colme_dist.report.page import Page, Section
from colme_dist.wording import counted, percent, shortened, size

_MOST_NOTES = 20


def run_page(found: Findings, title: str) -> Page:
    charts = draw_charts(found)
    tables = {
        "Odd sensors": [listings.odd_table(found)],
        "Accuracy": [listings.ceiling_table(found)],
        "Groups": [listings.groups_table([found]), listings.agents_table(found)],
        "Real devices": [listings.real_table(found)],
        "Traffic": [listings.traffic_table(found), listings.radios_table(found)],
        "Scenario": [listings.classes_table(found), listings.settings_table(found)],
    }
    first = ["Accuracy", "Groups"] if found.synthetic else ["Groups", "Accuracy"]
    titles = dict.fromkeys(
        ["Odd sensors", *first, "Real devices", "Links", "Readings", "Traffic", *charts, "Scenario"]
    )
    sections = [Section(each, "", charts.get(each, ()), tables.get(each, ())) for each in titles]
    tiles = health_tiles([found]) | _gain_tiles(found) | fleet_tiles(found)
    told = answers_first([found], points(found))
    return Page(shortened(title, 200), subtitle_of(found), headline(found), sections, tiles, told)


def answers_first(several: Several, told: dict[str, str]) -> dict[str, str]:
    """Which sensors are odd, whether it is worth it, and what it costs. The run's notes come last."""
    notes = several[0].result.info.get("notes", [])[:_MOST_NOTES]
    told = told | {"Odd": odd_text(several), "Notes": "\n".join(shortened(note, 1000) for note in notes)}
    order = ("Status", "Odd", "Health", "Ceiling", "Battery", *told)
    return {topic: told[topic] for topic in order if told.get(topic)}


def health_tiles(several: Several) -> dict[str, str]:
    agents = several[0].agents
    if "health" not in agents or all((each.agents["health"] == "unknown").all() for each in several):
        return {}
    return {"Odd sensors": f"{len(odd_names(several)):,} of {len(agents):,}"}


def subtitle_of(found: Findings) -> str:
    counts = [
        (found.result.info["agents"], "agent"),
        (found.ticks, "tick"),
        (found.realizations, "realization"),
    ]
    return " · ".join([shortened(found.algorithm), *_conditions(found), *(counted(*each) for each in counts)])


def _conditions(found: Findings) -> list[str]:
    """The rule, and what sets the run apart from the paper's."""
    method, network, faults = (found.scenario[table] for table in ("method", "network", "faults"))
    applies = {
        f"{method['rule']} rule": found.per_agent["messages"],
        "tracking": method.get("track"),
        "rewiring": method.get("rewire"),
        "thrifty": method.get("thrifty"),
        "robust": method.get("robust"),
        "broadcast": network.get("broadcast"),
        f"{percent(network['loss'])} loss": network["loss"],
        "delays": network["delay"] or network["jitter"],
        "partitions": network["partitions"],
        "faults": any(faults[key] for key in ("missed", "offline", "late", "faulty")),
    }
    return [condition for condition, holds in applies.items() if holds]


def _gain_tiles(found: Findings) -> dict[str, str]:
    tiles = {f"Gain {found.when}": gain} if (gain := gain_figure(found)) else {}
    if found.helped and found.synthetic and found.judged_by_tick:
        tiles["Helps from"] = f"tick {found.helped_from:,}"
    return tiles


def fleet_tiles(found: Findings) -> dict[str, str]:
    tiles = {}
    if not found.agents.is_empty():
        tiles["Groups"] = f"{len(found.groups):,}"
    if found.ticks:
        tiles["Sent per agent"] = size(found.per_agent["message_bytes"])
    if found.rewires and not found.agents.is_empty():
        tiles["Still alone"] = f"{found.alone:,}"
    if len(real := found.real_agents):
        tiles["Real devices heard"] = f"{real['reported_at'].count():,} of {len(real):,}"
    if liars := found.liars:
        tiles["Liars cut off"] = f"{liars.cut_off:,} of {liars.total:,}"
    if found.per_agent["messages_lost"] and not found.scenario["network"].get("broadcast"):
        tiles["Messages lost"] = percent(found.per_agent["messages_lost"] / found.per_agent["messages"])
    return tiles
