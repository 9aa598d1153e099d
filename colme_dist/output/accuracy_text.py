"""Did collaboration help, by how much, from when, and how sure is that?"""

import math

import numpy as np

from colme_dist.output.findings import CLEAR_GAIN, Findings
from colme_dist.output.verdict import SAME
from colme_dist.wording import counted, number, percent

_NARROW = 1.25  # an interval that reaches further from 1 leaves room for a difference that matters
TRACKING_GAINS = "A gain with tracking is over a lone agent that tracks too, so it is not like the others."
_MEASURED_ON = {
    "later": "Recorded readings have no truth, so each estimate is judged on the agent's later readings, "
    "less their own noise.",
    "next": "These readings have no truth, so each estimate is judged on the agent's next reading. That "
    "reading's own noise is in both errors, so the gain on the mean itself is further from 1.",
    None: "Recorded readings have no truth. Each agent's mean over its whole record stands in, "
    "so only early ticks say much, and errors are judged a tenth of the way in.",
}


def measured_on(found: Findings) -> str:
    """What stands in for the truth, if anything must."""
    return "" if found.synthetic else _MEASURED_ON[found.unseen]


def headline(found: Findings) -> str:
    gain, when = found.gain, found.when
    if not found.ticks:
        return "The run stopped before its first tick."
    if found.result.info["agents"] == 1:
        return "Nothing was gained: a single agent has only its own readings."
    if not found.per_agent["messages"]:
        return "No message was sent, so each agent has only its own readings."
    if found.score("mse_local") is not None and found.score("mse") in (None, math.inf):
        return f"The gain is not known: {when} some estimates were not numbers, or were too large to score."
    if found.score("mse") is None:
        formed = f" formed {counted(len(found.groups), 'group')}" if len(found.agents) else " ran"
        cause = "Live readings have no truth" if found.live else f"No agent can be scored {when}"
        return f"{counted(found.result.info['agents'], 'agent')}{formed}. {cause}, so the gain is not known."
    if gain is None or gain == 0:
        spoiled = "" if gain is None else f", and collaboration added an MSE of {number(found.score('mse'))}"
        return f"There was nothing to gain: {when} the local means were exact{spoiled}."
    if gain == math.inf:
        return f"Collaboration helped: {when} the estimates were exact, and the local means were not."
    return _compared(found, gain)


def _compared(found: Findings, gain: float) -> str:
    verdict = found.verdict
    error = f"{found.when} the error{' on the next reading' * (found.unseen == 'next')}"
    if found.helped:
        at_least = "at least " * bool(verdict and verdict.high == math.inf)
        times = verdict.low if verdict and at_least else gain
        return f"Collaboration helped: {error} was {at_least}{ratio(times)} times smaller than alone."
    if found.hurt:
        return f"Collaboration hurt: {error} was {ratio(1 / gain)} times larger than alone."
    if abs(gain - 1) < SAME:
        return f"There was no gain: {error} was the same as alone, to within 1%."
    narrow = not verdict or 1 / _NARROW <= verdict.low <= verdict.high <= _NARROW
    if 1 / CLEAR_GAIN < gain < CLEAR_GAIN and (narrow or found.sure):
        return f"Collaboration made little difference: {error} was within 5% of that alone."
    return f"It is not clear whether collaboration helped: {error} differed no more than chance explains."


def error_text(found: Findings) -> str:
    if (mse := found.score("mse")) is None:
        return ""
    others = [f"{number(found.score('mse_local'))} alone"] * bool(found.per_agent["messages"])
    if (oracle := found.score("mse_oracle")) is not None:
        others.append(f"{number(oracle)} for an oracle that knows the classes{' and tracks' * found.moves}")
    text = f"The mean squared error (MSE) was {number(mse)}"
    text += f", against {' and '.join(others)}" * bool(others)
    text += f", over {found.realizations:,} realizations." if found.realizations > 1 else "."
    told = [text, measured_on(found)]
    if found.tracks and found.per_agent["messages"]:
        told.append("Alone, an agent tracks too.")
    if (faults := found.scenario["faults"])["faulty"] and faults["faulty_from"] <= found.judged_tick:
        told.append(f"The {percent(faults['faulty'])} of agents that turned faulty are not scored.")
    return " ".join(filter(None, told))


def gain_text(found: Findings) -> str:
    """What the headline's number is, and how far chance can move it."""
    if not found.per_agent["messages"] or found.gain in (None, 0, math.inf):
        return ""
    text = f"The gain, {ratio(found.gain or 0)}, is the MSE alone over the MSE with collaboration"
    if verdict := found.verdict:
        if verdict.high < math.inf:
            return f"{text}. Its 95% interval is {ratio(verdict.low)} to {ratio(verdict.high)}."
        bound = f"it is at least {ratio(verdict.low)}" if verdict.low else "it could be anything"
        return (
            f"{text}. With 95% confidence {bound}: there are too few agents or unseen readings to say more."
        )
    if not found.synthetic or not found.helped:
        return ""
    if found.realizations == 1:  # with few classes it turns on a few draws, however large the fleet
        return (
            f"{text}, in this one realization. It varies with the seed: --set realizations=10 averages that."
        )
    rows = slice(found.judged_ticks[0] - 1, found.judged_tick)
    alone, together = (found.by_realization(column)[rows].sum(axis=0) for column in ("mse_local", "mse"))
    with np.errstate(all="ignore"):
        spread = f"from {number(np.nanmin(alone / together))} to {number(np.nanmax(alone / together))}"
    return f"{text}, each averaged over the realizations. Single ones gained {spread}."


def gain_figure(found: Findings) -> str:
    """The gain in a few characters, no surer than it is."""
    verdict = found.verdict
    if not found.gain or not found.per_agent["messages"]:
        return ""
    if abs(found.gain - 1) < SAME and not (found.helped or found.hurt):
        return "none"
    if verdict and verdict.high == math.inf:
        return f"at least {number(verdict.low)}×" if verdict.sure else "not known"
    if verdict and not verdict.sure and number(verdict.low) != number(verdict.high):
        return f"{number(verdict.low)} to {number(verdict.high)}×"
    return f"{number(found.gain)}×"


def interval_aside(low: float, high: float) -> str:
    """What follows a gain that has a 95% interval, where it is named in passing."""
    if high < math.inf:
        return f" (95% interval {ratio(low)} to {ratio(high)})"
    return f" (with 95% confidence, at least {ratio(low)})" if low else " (it could be anything)"


def when_text(found: Findings) -> str:
    if not found.gain or not found.per_agent["messages"] or not found.judged_by_tick:
        return ""
    told, gains = [], found.gains[: found.judged_tick]
    if found.helped:
        text = f"It helped from tick {found.helped_from:,}"
        text += f", and over 20 times from tick {tick:,}" if (tick := found.twenty_fold_tick) else ""
        told.append(f"{text}.")
    elif CLEAR_GAIN <= (best := np.nanmax(gains)) < math.inf:
        told.append(
            f"At best, at tick {np.nanargmax(gains) + 1:,}, the error was {number(best)} times smaller."
        )
    if found.helped and found.synthetic and (tick := found.oracle_tick):
        told.append(f"From tick {tick:,} the error was within 3 times the oracle's.")
    if CLEAR_GAIN <= (worst := found.worst_over_local or 0) < math.inf:
        told.append(
            f"At worst, at tick {found.worst_tick:,}, the error was {number(worst)} times larger than alone."
        )
    return " ".join(told)


def ratio(value: float) -> str:
    """With more digits near 1, where they matter."""
    return f"{value:.3f}" if 0.9 < value < 1.1 else number(value)
