"""How soon agents converged and found their classes, in words."""

import polars as pl

from colme_dist.output.convergence import SHARES, Times, by_class, judged_agents, ticks_under, wrong_share
from colme_dist.output.findings import Findings
from colme_dist.wording import number, percent, shortened

_MOST_CLASSES = 8


def epsilon_text(found: Findings) -> str:
    if "wrong_estimates" not in found.rows or (share := wrong_share(found)) is None:
        return ""
    when = found.when if found.synthetic else f"at tick {found.ticks:,}"
    text = f"{when.capitalize()}, {percent(share) if share else 'none'} of the estimates were missing or off "
    text += f"by more than ε = {found.scenario['epsilon']:g}."
    reached = zip(SHARES, ticks_under(found, "wrong_estimates"), strict=True)
    if under := [f"{percent(limit)} from tick {tick:,}" for limit, tick in reached if tick]:
        text += f" The share stayed under {', '.join(under)}."
    if not found.synthetic:
        text += " That is from each agent's mean over its whole record, which favours working alone."
    return f"{text}\n{_told(judged_agents(found), 'converged_at', 'stayed within ε')}".strip()


def class_found_text(found: Findings) -> str:
    agents = judged_agents(found).drop_nulls("class")
    if agents.is_empty() or not (found.means["links"] > 0).any():
        return ""
    return _told(agents, "class_found_at", "found their class, with every link rightly up or cut,")


def _told(agents: pl.DataFrame, column: str, deed: str) -> str:
    if agents.is_empty():
        return ""
    times, never = Times.of(agents[column]), agents[column].null_count()
    if never == len(agents):
        return f"No agents {deed} by the end of the run."
    if never:
        text = f"Of the agents, {percent(times.share)} {deed} by the end of the run. "
        text += f"{never:,} of {len(agents):,} did not, so there is no mean tick."
        text += f" The median is {number(times.median)}." if times.median else ""
    else:
        text = f"All agents {deed} from tick {number(times.mean)} on average. "
        text += f"The median is {number(times.median)}, and the last {number(times.last)}."
    if len(classes := by_class(agents)) < 2:
        return text
    each = [f"{shortened(name)}: {_briefly(Times.of(part[column]))}" for name, part in classes.items()]
    more = [f"and {len(each) - _MOST_CLASSES:,} more in agents.csv"] * (len(each) > _MOST_CLASSES)
    return f"{text}\nMeans by class: {'; '.join(each[:_MOST_CLASSES] + more)}."


def _briefly(times: Times) -> str:
    return (
        f"tick {number(times.mean)}" if times.mean else f"none, as {percent(1 - (times.share or 0))} did not"
    )
