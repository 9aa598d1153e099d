"""The tables of one run's report. Each is cut to a length that a page can hold, and says so."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import polars as pl

from colme_dist.output.airtime import RadioCost, sends_of, share, tick_length
from colme_dist.output.battery import Battery
from colme_dist.output.ceiling_text import gains_beside_ceiling
from colme_dist.output.findings import Findings, Several
from colme_dist.output.groups_text import digits_to_tell_apart, first_names, made_of, whereabouts
from colme_dist.output.health_text import reason
from colme_dist.output.intervals import intervals_in
from colme_dist.output.radios import RADIOS
from colme_dist.output.run_tables import TRAFFIC
from colme_dist.report.page import Table
from colme_dist.wording import duration, number, shortened, size

_MOST_GROUPS, _MOST_MEMBERS, _MOST_AGENTS, _MOST_CLASSES = 40, 60, 600, 40
_NUMBERED_MEMBERS = 8  # synthetic agents have only numbers, which say little
_ABOUT = ("started", "started_version", "engine", "recoveries", "versions")  # keys of run.json
_STEPS = (
    "The sd comes from successive differences, so it is far below the readings' own if their level moves. "
)
_CHARGES = (
    "The mAh are for a day: always listening, waking only for neighbours, or just sending every reading. "
)
_UNITS: dict[str, Callable[[float], str]] = {"Messages": number, "Bytes": size}


def groups_table(several: Several) -> Table | None:
    found = several[0]
    if found.groups.is_empty():
        return None
    groups = found.groups.head(_MOST_GROUPS)
    most = _NUMBERED_MEMBERS if found.synthetic else _MOST_MEMBERS
    classes = found.agents["class"].count() > 0
    rows = []
    for group, place in zip(groups.iter_rows(named=True), whereabouts(several, _MOST_GROUPS), strict=True):
        members = found.members(group["group"])
        cells = [str(group["group"]), f"{group['size']:,}", place]
        rows.append([*cells, *[made_of(group)] * classes, first_names(members, most)])
    if found.alone:
        alone = found.agents.filter(pl.col("group") > len(found.groups))["agent"]
        rows.append(["Alone", f"{found.alone:,}", "", *[""] * classes, first_names(alone, most)])
    header = ["Group", "Agents", "Estimates", *["Made of"] * classes, "Members"]
    note = "A group is a set of agents that are still joined by links at the end. "
    return Table("Groups", header, rows, (0, 2, 3, 4), note + _rest(len(found.groups), _MOST_GROUPS))


def odd_table(found: Findings) -> Table | None:
    if found.odd.is_empty():
        return None
    rows = [
        [shortened(each["agent"], 80), each["health"], reason(found, each), number(each["readings"])]
        for each in found.odd.head(_MOST_AGENTS).iter_rows(named=True)
    ]
    note = "Each is compared with its peers at the same times. " + _rest(len(found.odd), _MOST_AGENTS)
    header = ["Sensor", "Health", "It", "Readings"]
    return Table("Odd sensors", header, rows, (0, 1, 2), note, folded=len(rows) > 20, narrow=True)


def ceiling_table(found: Findings) -> Table | None:
    rows = [
        [
            *map(number, (each.readings, each.tick, each.ours)),
            "≥ " * bool(each.is_least) + number(each.central),
        ]
        for each in gains_beside_ceiling(found)
    ]
    note = "The central estimate is empirical Bayes over the whole fleet, in whichever of its forms did best."
    header = ["Readings", "Tick", "Our gain", "Central gain"]
    return Table("Beside a central estimate", header, rows, (), note, narrow=True) if rows else None


def agents_table(found: Findings) -> Table | None:
    if found.agents.is_empty() or found.synthetic:
        return None
    return _estimates_table("Each agent's estimate", found, found.agents, "")


def real_table(found: Findings) -> Table | None:
    if (agents := found.real_agents).is_empty():
        return None
    note = "The scenario's scores leave them out. "
    return _estimates_table("What each last reported", found, agents, note)


def _estimates_table(title: str, found: Findings, all_of: pl.DataFrame, note: str) -> Table:
    digits, agents = digits_to_tell_apart(found), all_of.head(_MOST_AGENTS)
    columns = {
        "class": ("Class", lambda name: shortened(name or "")),
        "group": ("Group", number),
        "readings": ("Readings", number),
        "local_mean": ("Local mean", lambda value: number(value, digits)),
        "estimate": ("Estimate", lambda value: number(value, digits)),
        "standard_error": ("Standard error", lambda value: number(value, 2)),
        "low": ("Low", lambda value: number(value, digits)),
        "high": ("High", lambda value: number(value, digits)),
        "sd": ("Sd of steps", number),
        "links": ("Links", number),
        "health": ("Health", str),
        "offset": ("Offset", number),
        "reported_at": ("Reported at tick", number),
    }
    shown = {name: how for name, how in columns.items() if name in agents.columns and agents[name].count()}
    rows = [
        [shortened(agent["agent"] or "", 80), *(write(agent[name]) for name, (_, write) in shown.items())]
        for agent in agents.iter_rows(named=True)
    ]
    header, words = ["Agent", *(title for title, _ in shown.values())], (0, 1) if "class" in shown else (0,)
    note += "".join(f"{each.meaning} " for each in intervals_in(agents))
    note += _STEPS * ("sd" in shown) + _rest(len(all_of), _MOST_AGENTS)
    return Table(title, header, rows, words, note, folded=len(rows) > 20)


def traffic_table(found: Findings) -> Table | None:
    if not found.per_agent["messages"]:
        return None
    agents, rows = found.result.agents, []
    fates = {fate: pair for fate, pair in TRAFFIC.items() if found.per_agent[pair[0]]}
    for fate, pair in fates.items():
        for column, (unit, write) in zip(pair, _UNITS.items(), strict=True):
            spread = [] if agents.is_empty() else [agents[column].quantile(each) for each in (0, 0.5, 1)]
            rows.append(
                [f"{unit} {fate}", *(write(value or 0) for value in [found.per_agent[column], *spread])]
            )
    header = ["", "Mean", "Least", "Median", "Most"][: len(rows[0])]
    note = "A message expires when it grows too old to use before a newer one arrives." * ("expired" in fates)
    return Table("Per agent, over the run", header, rows, note=note, narrow=True)


def radios_table(found: Findings) -> Table | None:
    """All the radios, since choosing another takes no new run."""
    if not (sends := sends_of(found)):
        return None
    network, tick = found.scenario["network"], tick_length(found.scenario, found.times)
    cells = [_radio_cells(name, RadioCost(radio, sends, tick), network) for name, radio in RADIOS.items()]
    note = f"Frames are those of the largest message, of {sends.largest:,} bytes. "
    note += "Airtime is per agent, over the run. "
    note += f"Duty cycles are for ticks of {duration(tick)}. " if tick else ""
    note += "The peak is the busiest agent's busiest hour. At the shortest tick it is within LoRaWAN's 1%, "
    note += "or for other radios within 100%, and BLE advertises at most every 20 ms. "
    note += _CHARGES * bool(tick) + "LoRaWAN devices cannot hear each other. Retries are left out."
    rows = [list(each.values()) for each in cells]
    return Table("On a radio", list(cells[0]), rows, note=note, folded="radio" not in network)


def _radio_cells(name: str, cost: RadioCost, network: dict[str, Any]) -> dict[str, str]:
    """By heading. The scenario's currents are those of the radio that it names."""
    least = "≥ " * (cost.frames > 1)
    cells = {"Radio": name, "A frame holds": size(cost.radio.payload), "Frames": f"{cost.frames:,}"}
    cells["Airtime"] = least + duration(cost.airtime)
    if tick := cost.tick_seconds:
        cells |= {"Duty cycle": least + share(cost.duty_cycle), "At its peak": least + share(cost.peak(tick))}
        battery = Battery(cost, network if name == network.get("radio") else {})
        charges = {
            "listening": battery.always_listening,
            "scheduled": battery.scheduled,
            "to a gateway": battery.gateway,
        }
        for way, charge in charges.items():
            cells[f"mAh {way}"] = number(charge) if (cost.duty_cycle or 1) < 1 else "–"
    cells["Shortest tick"] = least + duration(shortest) if (shortest := cost.shortest_tick) else "over a day"
    return cells


def classes_table(found: Findings) -> Table | None:
    classes = [dict(flattened(each)) for each in found.scenario.get("fleet", {}).get("classes", ())]
    if not classes:
        return None
    used = (key for each in classes for key, value in each.items() if value not in ("0.0", "false", "[]"))
    keys = list(dict.fromkeys(["distribution", "mean", "sd", *used]))
    rows = [
        [str(name), *(each.get(key, "") for key in keys)]
        for name, each in enumerate(classes[:_MOST_CLASSES], 1)
    ]
    note = _rest(len(classes), _MOST_CLASSES, "run.json")
    header = ["Class", *(key.replace(".", " ").capitalize() for key in keys)]
    return Table("Classes", header, rows, (0, 1), note, folded=len(rows) > 8)


def settings_table(found: Findings) -> Table:
    info = found.result.info
    about = {key: value for key, value in info.items() if key in _ABOUT}
    settings = dict(flattened(found.settings)) | dict(flattened(about))
    rows = [
        [key, shortened(value, 300)]
        for key, value in settings.items()
        if not key.startswith("fleet.classes.")
    ]
    return Table("Settings and versions", ["Key", "Value"], rows, (0, 1), folded=True)


def flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Dotted keys and their values, as `--set` takes them."""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        elif value and isinstance(value, list) and isinstance(value[0], Mapping):
            yield from flattened({str(n): each for n, each in enumerate(value, 1)}, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _rest(count: int, shown: int, file: str = "agents.csv") -> str:
    return f"These are the first {shown:,} of {count:,}; {file} has them all." if count > shown else ""
