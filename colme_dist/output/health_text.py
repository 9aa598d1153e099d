"""Which sensors are odd, in words."""

from typing import Any

import polars as pl

from colme_dist.health.verdicts import FEWEST_READINGS, FEWEST_SENSORS
from colme_dist.output.findings import Findings, Several
from colme_dist.output.quantities_text import name_of
from colme_dist.wording import counted, number, shortened

_NAMED = 6
_WORD_FOR = {"stuck": "stuck", "offset": "offset", "drift": "drifting", "noisy": "noisy"}


def odd_names(several: Several) -> set[str]:
    """The sensors that are odd in any quantity."""
    return {name for found in several for name in found.odd["agent"]}


def odd_text(several: Several) -> str:
    """A sentence, and a line for each of the first odd sensors."""
    if not (names := odd_names(several)):
        return ""
    reasons: dict[str, list[str]] = {}
    for found in several:
        for sensor in found.odd.head(_NAMED).iter_rows(named=True):
            of = f"in {name_of(found)}, " * (len(several) > 1)
            reasons.setdefault(sensor["agent"], []).append(of + reason(found, sensor))
    first = several[0]
    head = (
        f"{len(names):,} of {counted(len(first.agents), 'sensor')} {'is' if len(names) == 1 else 'are'} odd"
    )
    lines = [
        f"{shortened(name)}{':' * (len(several) > 1)} {'; '.join(its[:3])}{'; and in more' * (len(its) > 3)}."
        for name, its in list(reasons.items())[:_NAMED]
    ]
    rest = [f"agents.csv has the other {len(names) - len(lines):,}."] * (len(names) > len(lines))
    return "\n".join([head + " in the first realization" * (first.realizations > 1) + ":", *lines, *rest])


def reason(found: Findings, sensor: dict[str, Any]) -> str:
    """For a row of `found.odd`. It follows the sensor's name."""
    tick, offset, unit = sensor["health_since"], sensor["offset"] or 0, f" {found.unit}".rstrip()
    since = "from the start" if tick <= 1 else f"since {found.moment(tick)}"
    roughly = since.replace("since", "since about")
    apart = f"{number(abs(offset))}{unit} {'above' if offset > 0 else 'below'} its peers"
    return {
        "silent": "has given no reading" + f" {since}" * (tick > 1),
        "stuck": f"is stuck at {number(sensor['stuck_at'], 6)}{unit}, {since}",
        "noisy": f"is {number(sensor['noise'], 2)} times as noisy as its peers, {roughly}",
        "offset": f"reads {apart}, {roughly}",
        "drifting": f"has drifted to {apart}, {roughly}",
    }[sensor["health"]]


def health_text(several: Several) -> str:
    """What there is to say besides the names."""
    found = several[0]
    if "health" not in found.agents:
        return ""
    words = pl.concat(each.agents.select("agent", "health") for each in several)
    unknown = words.group_by("agent").agg((pl.col("health") == "unknown").all())["health"].sum()
    thin = f"A verdict takes {FEWEST_READINGS} readings, and {FEWEST_SENSORS} sensors that have so many."
    told = []
    if unknown == len(found.agents):
        told.append(f"Not known. {thin}")
    elif not any(len(each.odd) for each in several):
        told.append("No sensor looks odd beside its peers.")
    if 0 < unknown < len(found.agents):
        told.append(f"It is not known for {counted(float(unknown), 'sensor')}. {thin}")
    return " ".join([*told, _score(several)]).strip()


def _score(several: Several) -> str:
    """Where the run has put the faults in."""
    found, faults = several[0], several[0].scenario["faults"]
    word = _WORD_FOR.get(faults["fault"])
    if not (word and faults["faulty"] and faults["faulty_from"] <= found.ticks):
        return ""
    rows = pl.concat(each.result.agents for each in several)
    faulty, others = rows.filter("faulty")["health"], rows.filter(~pl.col("faulty"))["health"]
    flagged, falsely = (each.is_in(["ok", "unknown"]).not_().sum() for each in (faulty, others))
    text = (
        f"Of {len(faulty):,} that the run made faulty, {flagged:,} were found, and "
        f"{(faulty == word).sum():,} were called {word}. "
        f"Of the {len(others):,} others, {falsely:,} were called odd."
    )
    text += " Each quantity and realization counts." * (len(rows) > len(found.agents))
    if word in ("offset", "noisy") and faults["faulty_from"] == 1 and 2 * flagged < len(faulty):
        text += " Three or more that are alike from the start pass for a class: set faults.faulty_from."
    return text
