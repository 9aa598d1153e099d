"""A run's findings in plain words: the closing summary, which also leads the report."""

import numpy as np
import polars as pl

from colme_dist.output import quantities_text
from colme_dist.output.accuracy_text import error_text, gain_text, headline, measured_on, when_text
from colme_dist.output.airtime import RadioCost
from colme_dist.output.battery import Battery
from colme_dist.output.ceiling_text import ceiling_text
from colme_dist.output.convergence_text import class_found_text, epsilon_text
from colme_dist.output.diagnosis import diagnose
from colme_dist.output.findings import Findings, Several, findings_of
from colme_dist.output.groups_text import first_names, groups_text
from colme_dist.output.health_text import health_text, odd_text
from colme_dist.output.intervals import intervals_in
from colme_dist.output.isolation import rewiring_advice, stranded
from colme_dist.output.lies_text import lies_text
from colme_dist.output.real_text import real_text
from colme_dist.output.run_tables import TRAFFIC, emulated
from colme_dist.output.terminal import columns, path_line, topics, wrapped
from colme_dist.result import Result
from colme_dist.wording import counted, listed, number, percent, size

_EMULATED = " This traffic is emulated: the devices sent only their readings."
_PEERS_ONLY = (
    "An estimate for such an agent rests on its peers alone, and says nothing of the agent "
    "(peers_only in agents.csv)."
)


def summarize(result: Result) -> str:
    found, *_ = several = findings_of(result)
    lines = []
    if odd := odd_text(several):
        head, *sensors = odd.split("\n")
        lines += ["", head, *(line for each in sensors for line in wrapped(each, "  "))]
    if len(several) == 1:
        lines += ["", *wrapped(headline(found)), *topics(points(found))]
    else:
        table = ["", *columns(quantities_text.listing(several)), ""] if found.ticks else []
        lines += ["", *wrapped(quantities_text.headline(several)), *table, *topics(shared_points(several))]
    if result.folder:
        lines.append(path_line("Results", result.folder))
    return "\n".join(lines)


def points(found: Findings) -> dict[str, str]:
    """The rest of the answer, by topic."""
    return _said(_of_readings([found]) | own_points(found) | _of_fleet([found]))


def own_points(found: Findings) -> dict[str, str]:
    """Those that are about one quantity."""
    if not found.ticks:
        return {}
    return _said(
        {
            "Error": error_text(found),
            "Gain": gain_text(found),
            "Ceiling": ceiling_text(found),
            "Limits": "\n".join(diagnose(found)),
            "When": when_text(found),
            "Epsilon": epsilon_text(found),
            "Trust": _trust(found),
            "No data": _peers_only(found),
        }
    )


def shared_points(several: Several) -> dict[str, str]:
    """Those that are about several quantities together."""
    told, first = _of_readings(several), several[0]
    if first.ticks:
        unit = f"Each MSE is in its quantity's own unit, squared. {measured_on(first)}"
        lacking = [quantities_text.name_of(each) for each in several if _peers_only(each)]
        told |= {
            "Error": unit.strip() * any(each.score("mse") is not None for each in several),
            "Epsilon": "\n".join(
                f"{quantities_text.name_of(each)}: {text}" for each in several if (text := epsilon_text(each))
            ),
            "No data": f"Some agents had no reading of {listed(lacking, 4)}. {_PEERS_ONLY}" * bool(lacking),
            "Cuts": quantities_text.cuts_text(several),
            "Apart": quantities_text.apart_text(several),
        }
    return _said(told | _of_fleet(several))


def _of_readings(several: Several) -> dict[str, str]:
    return {
        "Status": _status(several[0]),
        "Caution": "\n".join(several[0].cautions),
        "Angles": quantities_text.directions_text(several),
        "Health": health_text(several),
    }


def _of_fleet(several: Several) -> dict[str, str]:
    if not (found := several[0]).ticks:
        return {}
    return {
        "Links": _links(found),
        "Class": class_found_text(found),
        "Lies": lies_text(found),
        "Real": real_text(several),
        "Groups": groups_text(several),
        "Alone": _alone(several),
        "Traffic": _traffic(found) + _EMULATED * bool(found.live and found.per_agent["messages"]),
        "Radio": _radio(found),
        "Battery": _battery(found),
    }


def _said(told: dict[str, str]) -> dict[str, str]:
    return {topic: text for topic, text in told.items() if text}


def _status(found: Findings) -> str:
    status, planned = found.result.info["status"], found.scenario.get("ticks") or found.ticks
    if status == "done" or (found.live and status == "interrupted"):  # Ctrl-C is how a live run ends
        return ""
    state = {"running": "is still going or was killed", "failed": "failed"}.get(status, "was interrupted")
    return f"The run {state}, with {found.ticks:,} of {counted(planned, 'tick')} done."


def _trust(found: Findings) -> str:
    agents, told = emulated(found.result.agents), []
    for _, meaning, low, high in intervals_in(agents):
        if width := agents.select((high - low).median()).item():
            text = f"{meaning} For the median agent it is {number(width, 2)} wide"
            held = agents.filter(~pl.col("faulty")).select(pl.col("true_mean").is_between(low, high).mean())
            if found.synthetic and held.item() is not None:
                text += f", and it holds the truth for {percent(held.item())} of agents"
            told.append(f"{text}.")
    return "\n".join(told)


def _peers_only(found: Findings) -> str:
    if "peers_only" not in found.agents or not found.agents["peers_only"].any():
        return ""
    names = found.agents.filter("peers_only")["agent"]
    return f"{counted(len(names), 'agent')} had no reading: {first_names(names)}. {_PEERS_ONLY}"


def _links(found: Findings) -> str:
    links, made = found.means["links"], found.links_made
    if not (ever := max(np.nanmax(links, initial=0), links[0] + made)):
        return ""
    told = [f"{links[-1]:,.0f} of {ever:,.0f} links are up at the end."]
    if found.rewires:
        told.insert(0, f"Rewiring added {counted(round(made), 'link')} to the first {links[0]:,.0f}.")
    if (wrong := found.score("wrong_links")) is not None:
        since = f" (under 1% from tick {tick:,})" if (tick := found.sorted_tick) else ""
        told.append(f"Of those between classes, {percent(wrong) if wrong else 'none'} are still up{since}.")
    if (lost := found.score("lost_links")) is not None:
        told.append(f"Of those within a class, {percent(lost) if lost else 'none'} are cut.")
    return " ".join(told)


def _alone(several: Several) -> str:
    found = several[0]
    agents = found.result.info["agents"]
    advice = rewiring_advice(found.scenario, agents, 2 * np.nanmax(found.means["links"], initial=0) / agents)
    if not advice or not (count := stranded(several)):
        return ""
    return f"{counted(count, 'agent')} ended alone though others are like them. {advice}"


def _radio(found: Findings) -> str:
    cost = RadioCost.of(found)
    return cost.describe() if cost else ""


def _battery(found: Findings) -> str:
    """Users' own readings get an example, where they name no radio."""
    cost = RadioCost.of(found, None if found.synthetic else "802.15.4")
    if cost and not cost.tick_seconds and not found.synthetic:
        return "Set network.tick_seconds for the energy that this takes in a day."
    return Battery(cost, found.scenario["network"]).describe() if cost else ""


def _traffic(found: Findings) -> str:
    each = found.per_agent
    if not each["messages"]:
        return ""
    sent, lost, expired = (
        f"{counted(each[messages], 'message')} ({size(each[volume])})"
        for messages, volume in TRAFFIC.values()
    )
    text = f"Per agent, {sent} sent, or {size(each['message_bytes'] / found.ticks)} a tick"
    if not each["messages_lost"] and not each["messages_expired"]:
        return f"{text}; none lost or expired."
    if not each["messages_lost"]:
        return f"{text}; none lost; {expired} expired."
    if found.scenario["network"].get("broadcast"):
        return f"{text}. Counted for each neighbour that missed them, {lost} lost; {expired} expired."
    share = percent(each["messages_lost"] / each["messages"])
    return f"{text}; {lost} lost, which is {share}; {expired} expired."
