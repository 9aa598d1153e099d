"""Why collaboration does not help a fleet: no alike agents, correlated readings, or drift."""

import math

import polars as pl

from colme_dist.output.findings import Findings
from colme_dist.output.streams import CORRELATED, Streams, streams_of
from colme_dist.scenario.method import CUSTOM, FOLDS

_WORTHWHILE_GAIN = 1.5
_UNLIKE = 1.5  # times the spread of noise
_WANDERING = 0.5  # a correlation at which the last reading foretells as well as the mean of all
_FAR_APART = 5.0
_FEW_READINGS = 60  # independent ones; with half as many, no link can be cut
_SMALL_FLEET = 5
_FEW_LINKS = 0.05
_TRACK = "To follow the mean of the moment, use --track."
# Totals that climb, and samples that repeat, only look like drift. run.json has a caution as its text alone.
_LIKE_DRIFT = ("may be a running total", "export the raw samples")


def diagnose(found: Findings) -> list[str]:
    """The reasons, a sentence or two each."""
    streams = streams_of(found.result)
    return [reason for reason in (*_obstacles(found, streams), _drifting(found, streams)) if reason]


def _obstacles(found: Findings, streams: Streams) -> list[str]:
    if found.result.info["agents"] == 1:
        return ["There is only one agent, so it has no one to collaborate with."]
    if found.agents.is_empty() or not found.per_agent["messages"] or found.tracks or found.moves:
        return []
    if found.liars and found.liars.total:  # lies can look like any other obstacle
        return []
    if (found.gain or 0) >= _WORTHWHILE_GAIN:  # with an error that all share, that may be luck
        return [_shared(streams)]
    unlike = _hasty(found) or _unheard(found) or _unsorted(found, streams) or _unlike(found.agents, streams)
    if found.quantity and (alone := _share_alone(found.agents)) >= 0.5:
        unlike = f"Few agents are alike in every quantity: {alone:.0%} of them ended alone."
    reasons = [unlike, _correlated(streams), _shared(streams)]
    return reasons if any(reasons) or _drifting(found, streams) else _too_little(found)


def _share_alone(agents: pl.DataFrame) -> float:
    return len(agents.filter(links=0)) / len(agents)


def _hasty(found: Findings) -> str:
    links = found.means["links"]
    if found.scenario["method"]["rule"] != CUSTOM or not 2 * links[:3][-1] < links[0]:
        return ""
    return "Your rule cut most links by tick 3. Does it expect so few readings, and an sd of NaN?"


def _unheard(found: Findings) -> str:
    """Agents that rewire also give up links that are silent, which says nothing of who is alike."""
    if found.quantity or not found.rewires or _share_alone(found.agents) < 0.5:
        return ""
    cut = sum(found.by_realization(f"cut_{fold}")[:, 0].sum() for fold in FOLDS)
    links = found.by_realization("links")[0, 0] + found.by_realization("links_made")[1:, 0].sum()
    if 2 * cut >= links - found.by_realization("links")[-1, 0]:
        return ""
    return "Too few messages arrive: most agents ended alone, having given up links that fell silent."


def _unsorted(found: Findings, streams: Streams) -> str:
    """Where classes are known, agents may have many peers, and be linked to others too."""
    wrong = found.means["wrong_links"][found.judged_tick - 1]
    if not wrong >= _FEW_LINKS or _disagreement(found.agents, streams, "class") >= _UNLIKE:
        return ""
    text = (
        f"The classes are not told apart yet: at tick {found.judged_tick:,}, {wrong:.0%} of the links "
        "between them are still up."
    )
    if not found.scenario["method"]["folds"]:
        return f"{text} With no method.folds, none is ever cut."
    if found.scenario["network"]["loss"] == 1 or found.scenario["faults"]["missed"] == 1:
        return f"{text} With no readings or messages, none is ever cut."
    if found.scenario["method"]["rule"] == "intervals":
        return f"{text} That takes more ticks, or method.rule=calibrated, which needs fewer."
    return f"{text} That takes more ticks."


def _unlike(agents: pl.DataFrame, streams: Streams) -> str:
    if (alone := _share_alone(agents)) >= 0.5:
        if _disagreement(agents.with_columns(fleet=0), streams, "fleet") < _UNLIKE:
            return f"{alone:.0%} of agents cut all their links, though noise explains how their means differ."
        return f"Few agents are alike: {alone:.0%} of them differed from every neighbour, and ended alone."
    if not _UNLIKE <= (times := _disagreement(agents, streams, "group")) < math.inf:
        return ""
    if too_few := _too_few_readings(agents, streams, times):
        return too_few
    return (
        f"Agents are not alike: within the groups that links still join, means differ {times:.1f} times as "
        "much as noise explains, so one agent's readings say little of another's mean."
    )


def _too_few_readings(agents: pl.DataFrame, streams: Streams, times: float) -> str:
    """Even a few such agents join unlike groups into one."""
    readings = agents.filter(pl.len().over("group") > 1)["readings"].to_numpy()
    worth = readings * (1 - streams.repeats)
    few = readings[worth <= _FEW_READINGS]
    if 2 * len(few) < len(readings) and (times < _FAR_APART or 2 * worth.min() > _FEW_READINGS):
        return ""
    return (
        f"There are too few readings to tell who is alike: {len(few):,} of {len(readings):,} linked agents "
        f"have {few.max():,} or fewer. Their links are still up, though they join means that differ "
        f"{times:.1f} times as much as noise explains. It takes more readings to cut them."
    )


def _disagreement(agents: pl.DataFrame, streams: Streams, within: str) -> float:
    """The spread of local means among agents that agree on a column, over the spread of noise alone."""
    linked = agents.filter(pl.col("readings") > 1).filter(pl.len().over(within) > 1)
    apart = (pl.col("local_mean") - pl.col("local_mean").mean().over(within)) ** 2
    spread, noise = linked.select(apart.mean(), (pl.col("sd") ** 2 / pl.col("readings")).mean()).row(0)
    if not spread or not noise:
        return math.inf if spread else 0.0
    # `sd` comes from successive differences, so for AR(1) readings its square is 1 − ρ of the variance.
    noise *= (1 - streams.shared) * (1 + streams.correlation) / (1 - streams.correlation) ** 2
    return math.sqrt(spread / noise)


def _correlated(streams: Streams) -> str:
    if streams.repeats:
        return (
            f"Devices repeat themselves: {streams.repeats:.0%} of readings only repeat the one before. "
            "Repeats are no news, and make noise look smaller than it is. If you can, send each value once."
        )
    if (correlation := streams.correlation) < CORRELATED:
        return ""
    return (
        f"Readings are correlated: {correlation:.2f} from one to the next for a typical agent. "
        f"It takes about {(1 + correlation) / (1 - correlation):.0f} to tell what one independent reading "
        "would, so agents are slow to learn who is alike."
    )


def _shared(streams: Streams) -> str:
    if streams.shared < CORRELATED:
        return ""
    return (
        f"Agents rise and fall together: their readings have a correlation of {streams.shared:.2f}, "
        "and pooling cannot average away an error that all of them share."
    )


def _drifting(found: Findings, streams: Streams) -> str:
    is_doubted = any(phrase in caution for caution in found.cautions for phrase in _LIKE_DRIFT)
    if found.tracks or (found.synthetic and not found.moves) or is_doubted:
        return ""
    if found.moves:
        seen = "this fleet's means move"
    elif streams.drift >= 0.5:
        seen = (
            f"a typical agent's level moves by {streams.drift:.1f} standard deviations from the first third "
            "of the record to the last"
        )
    elif streams.slow:
        seen = f"slow moves of the level make up at least {streams.slow:.0%} of their variance"
    elif streams.correlation >= _WANDERING:
        return f"Readings may drift: each stays near the last, as when a level wanders or cycles. {_TRACK}"
    else:
        return ""
    return f"Readings drift: {seen}, so the mean of the whole record is not the mean of the moment. {_TRACK}"


def _too_little(found: Findings) -> list[str]:
    if found.gain is None:
        return []
    if (agents := found.result.info["agents"]) <= _SMALL_FLEET:
        return [f"The fleet is small: {agents} agents can hardly tell being alike from agreeing by chance."]
    tick, links = found.judged_tick, found.means["links"]
    cut_later = 1 - links[-1] / links[tick - 1] if links[tick - 1] else 0.0
    if tick > 5 * found.scenario["method"]["warmup"] and cut_later < _FEW_LINKS:
        return []
    return [
        f"The {'run' if found.synthetic else 'record'} is short: it is judged at tick {tick:,}, "
        "when agents have had too few readings to learn who is alike."
    ]
