"""A run's findings in plain words: the closing summary, which also leads the report."""

import math
from typing import Any

import numpy as np
import polars as pl

from colme_dist.output.accuracy_text import error_text, gain_text, headline, when_text
from colme_dist.output.airtime import RadioCost, sends_of
from colme_dist.output.diagnosis import diagnose
from colme_dist.output.findings import Findings
from colme_dist.output.intervals import intervals_in
from colme_dist.output.isolation import rewiring_advice, stranded
from colme_dist.output.run_tables import TRAFFIC
from colme_dist.output.terminal import path_line, topics, wrapped
from colme_dist.result import Result
from colme_dist.wording import counted, number, percent, shortened, size

_GROUPS_NAMED, _MEMBERS_NAMED = 5, 3
_NEAR = 4  # standard errors of a local mean, from the least estimate of a group to the most


def summarize(result: Result) -> str:
    found = Findings(result)
    where = [path_line("Results", result.folder)] if result.folder else []
    return "\n".join(["", *wrapped(headline(found)), *topics(points(found)), *where])


def points(found: Findings) -> dict[str, str]:
    """The rest of the answer, by topic."""
    told = {"Status": _status(found)}
    if found.ticks:
        told |= {
            "Error": error_text(found),
            "Gain": gain_text(found),
            "Limits": "\n".join(diagnose(found.result)),
            "When": when_text(found),
            "Trust": _trust(found),
            "No data": _peers_only(found),
            "Links": _links(found),
            "Groups": _groups(found),
            "Alone": _alone(found),
            "Traffic": _traffic(found),
            "Radio": _radio(found),
        }
    return {topic: text for topic, text in told.items() if text}


def listed(names: pl.Series, most: int) -> str:
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(shortened(name or "") for name in names.head(most)) + more


def made_of(group: dict[str, Any]) -> str:
    """The commonest class in a row of `Findings.groups`."""
    share = group["of_class"] / group["size"]
    return f"{'all' if share == 1 else percent(share)} from class {shortened(group['class'] or '')}"


def whereabouts(group: dict[str, Any], digits: int) -> str:
    """Where the estimates in a row of `Findings.groups` lie. Being linked does not make agents agree."""
    if group["estimate"] is None:
        return ""
    least, most = number(group["least"], digits), number(group["most"], digits)
    if least == most or group["most"] - group["least"] <= _NEAR * (group["noise"] or 0):
        return f"near {number(group['estimate'], digits)}"
    return f"between {least} and {most}"


def digits_to_tell_apart(found: Findings) -> int:
    """How many digits the estimates need, so that a large offset does not hide their differences."""
    values = found.agents["estimate"].drop_nulls().to_numpy()
    if not len(values) or not 0 < (spread := np.ptp(values)) < math.inf:
        return 4
    return min(15, 3 + max(0, math.ceil(math.log10(np.abs(values).max() / spread) - 0.3)))


def _status(found: Findings) -> str:
    status, planned = found.result.info["status"], found.scenario.get("ticks") or found.ticks
    if status == "done" or (found.live and status == "interrupted"):  # Ctrl-C is how a live run ends
        return ""
    state = {"running": "is still going or was killed", "failed": "failed"}.get(status, "was interrupted")
    return f"The run {state}, with {found.ticks:,} of {counted(planned, 'tick')} done."


def _trust(found: Findings) -> str:
    agents, told = found.result.agents, []
    for _, meaning, low, high in intervals_in(agents):
        if width := agents.select((high - low).median()).item():
            text = f"{meaning} For the median agent it is {number(width, 2)} wide"
            held = agents.filter(~pl.col("faulty")).select(pl.col("true_mean").is_between(low, high).mean())
            if found.synthetic and held.item() is not None:
                text += f", and it holds the truth for {percent(held.item())} of agents"
            told.append(f"{text}.")
    return "\n".join(told)


def _peers_only(found: Findings) -> str:
    if "peers_only" not in found.agents.columns or not len(
        names := found.agents.filter("peers_only")["agent"]
    ):
        return ""
    return (
        f"{counted(len(names), 'agent')} had no reading: {listed(names, _MEMBERS_NAMED)}. An estimate for "
        "such an agent rests on its peers alone, and says nothing of the agent (peers_only in agents.csv)."
    )


def _links(found: Findings) -> str:
    links, made = found.means["links"], found.links_made
    if not (ever := max(np.nanmax(links, initial=0), links[0] + made)):
        return ""
    told = [f"{links[-1]:,.0f} of {ever:,.0f} links are up at the end."]
    if found.scenario["method"].get("rewire"):
        told.insert(0, f"Rewiring added {made:,.0f} links to the first {links[0]:,.0f}.")
    if (wrong := found.score("wrong_links")) is not None:
        since = f" (under 1% from tick {tick:,})" if (tick := found.sorted_tick) else ""
        told.append(f"Of those between classes, {percent(wrong) if wrong else 'none'} are still up{since}.")
    if (lost := found.score("lost_links")) is not None:
        told.append(f"Of those within a class, {percent(lost) if lost else 'none'} are cut.")
    return " ".join(told)


def _groups(found: Findings) -> str:
    groups, alone = found.groups, found.alone
    if found.agents.is_empty():
        return "None are known, as the run has not written agents.csv."
    if groups.is_empty():
        return "None formed: each agent is alone."
    text = f"{counted(len(groups), 'group')} formed" + " in the first realization" * (found.realizations > 1)
    text += f", and {counted(alone, 'agent')} ended alone" if alone else ""
    lines = [f"{text}. The largest:" if len(groups) > _GROUPS_NAMED else f"{text}:"]
    digits = digits_to_tell_apart(found)
    for group in groups.head(_GROUPS_NAMED).iter_rows(named=True):
        text = f"{group['size']:,} agents {whereabouts(group, digits)}".rstrip()
        text += "" if group["class"] is None else f", {made_of(group)}"
        if not found.synthetic:
            text += f": {listed(found.members(group['group']), _MEMBERS_NAMED)}"
        lines.append(text)
    return "\n".join(lines)


def _alone(found: Findings) -> str:
    agents = found.result.info["agents"]
    advice = rewiring_advice(found.scenario, agents, 2 * np.nanmax(found.means["links"], initial=0) / agents)
    if not advice or not (count := stranded(found)):
        return ""
    return f"{counted(count, 'agent')} ended alone though others are like them. {advice}"


def _radio(found: Findings) -> str:
    cost = RadioCost.named_in(found.scenario, sends_of(found))
    return cost.describe() if cost else ""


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
