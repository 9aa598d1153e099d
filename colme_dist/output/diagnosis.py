"""Why collaboration does not help a fleet: no alike agents, correlated readings, or drift."""

import math
from typing import Any, NamedTuple

import polars as pl

from colme_dist.output.drift import ADVICE, slow_share
from colme_dist.output.findings import Findings
from colme_dist.output.lies_text import liars_of
from colme_dist.result import Result
from colme_dist.scenario.method import CUSTOM, FOLDS

_WORTHWHILE_GAIN = 1.5
_UNLIKE = 1.5  # times the spread of noise
_WANDERING = 0.5  # a correlation at which the last reading foretells as well as the mean of all
_FAR_APART = 5.0
_FEW_READINGS = 60  # independent ones; with half as many, no link can be cut
_CORRELATED = 0.3
_SMALL_FLEET = 5
_FEW_LINKS = 0.05
_SPANS = 100  # the record is cut into so many, and one sampled reading stands for each
_FEWEST_SAMPLES = 12
_CHANCE = 3.0  # standard errors of a figure that is 0 for independent readings


class Streams(NamedTuple):
    """What the sampled readings of a typical agent look like. What they cannot show is 0."""

    correlation: float = 0.0  # between one reading and the next
    drift: float = 0.0  # from the first third of the record to the last, in standard deviations
    slow: float = 0.0  # the share of the variance that is a slowly moving level
    shared: float = 0.0  # the correlation between different agents at the same tick
    repeats: float = 0.0  # the share of readings that equal the one before, beyond chance


def diagnose(result: Result) -> list[str]:
    """The reasons, a sentence or two each."""
    found, streams = Findings(result), _streams(result.details.get("samples", pl.DataFrame()))
    if (repeats := _share_repeated(result.info.get("live", {}))) >= _CORRELATED:
        streams = streams._replace(repeats=repeats, correlation=min(max(streams.correlation, repeats), 0.99))
    return [reason for reason in (*_obstacles(found, streams), _drifting(found, streams)) if reason]


def _obstacles(found: Findings, streams: Streams) -> list[str]:
    result = found.result
    if result.info["agents"] == 1:
        return ["There is only one agent, so it has no one to collaborate with."]
    if found.agents.is_empty() or not found.per_agent["messages"] or found.tracks or found.moves:
        return []
    if (liars := liars_of(found)) and liars[0]:  # lies can look like any other obstacle
        return []
    if (found.gain or 0) >= _WORTHWHILE_GAIN:  # with an error that all share, that may be luck
        return [_shared(streams)]
    unlike = _hasty(found) or _unheard(found) or _unsorted(found, streams) or _unlike(found.agents, streams)
    if found.quantity and (alone := (found.agents["links"] == 0).sum() / len(found.agents)) >= 0.5:
        unlike = f"Few agents are alike in every quantity: {alone:.0%} of them ended alone."
    reasons = [unlike, _correlated(streams), _shared(streams)]
    return reasons if any(reasons) or _drifting(found, streams) else _too_little(found)


def _hasty(found: Findings) -> str:
    links = found.means["links"]
    if found.scenario["method"]["rule"] != CUSTOM or not 2 * links[:3][-1] < links[0]:
        return ""
    return "Your rule cut most links by tick 3. Does it expect so few readings, and an sd of NaN?"


def _unheard(found: Findings) -> str:
    """Agents that rewire also give up links that are silent, which says nothing of who is alike."""
    are_most_alone = 2 * (found.agents["links"] == 0).sum() >= len(found.agents)
    if found.quantity or not (found.scenario["method"].get("rewire") and are_most_alone):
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
    alone = agents.select((pl.col("links") == 0).mean()).item()
    if alone >= 0.5:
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


def _share_repeated(live: dict[str, Any]) -> float:
    chance = live.get("repeats_by_chance", 0)
    return float((live.get("repeats", 0) - chance) / max(live.get("repeats_of", 0) - chance, _FEWEST_SAMPLES))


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
    if (correlation := streams.correlation) < _CORRELATED:
        return ""
    return (
        f"Readings are correlated: {correlation:.2f} from one to the next for a typical agent. "
        f"It takes about {(1 + correlation) / (1 - correlation):.0f} to tell what one independent reading "
        "would, so agents are slow to learn who is alike."
    )


def _shared(streams: Streams) -> str:
    if streams.shared < 0.3:
        return ""
    return (
        f"Agents rise and fall together: their readings have a correlation of {streams.shared:.2f}, "
        "and pooling cannot average away an error that all of them share."
    )


def _drifting(found: Findings, streams: Streams) -> str:
    # Totals that climb, and samples that repeat, only look like drift.
    is_doubted = any("running total" in each or "raw samples" in each for each in found.cautions)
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
        return f"Readings may drift: each stays near the last, as when a level wanders or cycles. {ADVICE}"
    else:
        return ""
    return f"Readings drift: {seen}, so the mean of the whole record is not the mean of the moment. {ADVICE}"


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


def _streams(samples: pl.DataFrame) -> Streams:
    if samples.is_empty():
        return Streams()
    # Early ticks are sampled more densely, for logarithmic axes.
    span = (pl.col("tick") - 1) * _SPANS // pl.col("tick").max()
    reading, sd = pl.col("reading"), pl.col("sd").last()
    even = (
        samples.filter(pl.col("tick") == pl.col("tick").max().over(span), reading.is_not_null())
        .filter(pl.len().over("agent") >= _FEWEST_SAMPLES, reading.n_unique().over("agent") > 1)
        .sort("tick")
        .with_columns(score=((reading - reading.mean()) / reading.std()).over("agent"))
    )
    if even.is_empty():
        return Streams()
    score, third = pl.col("score"), pl.len() // 3
    each = even.group_by("agent").agg(
        correlation=1 - (sd / reading.std()) ** 2,
        drift=(score.tail(third).mean() - score.head(third).mean()).abs(),
        samples=pl.len(),
    )
    correlation, drift, count = each.drop("agent").median().row(0)
    # A median over agents is surer than one agent's figure, though that of a size keeps its bias.
    chance = _CHANCE / math.sqrt(count * len(each))
    return Streams(
        correlation=min(correlation, 0.99) if correlation > 2 * chance else 0.0,
        drift=drift if drift > math.sqrt(6) * (chance + 1 / math.sqrt(count)) else 0.0,
        slow=slow_share(even, max(correlation, 0)),
        shared=_correlation_between_agents(even),
    )


def _correlation_between_agents(even: pl.DataFrame) -> float:
    score = pl.col("score")
    ticks = even.group_by("tick").agg(
        products=score.sum() ** 2 - (score**2).sum(), pairs=pl.len() * (pl.len() - 1)
    )
    products, pairs = ticks["products"].sum(), ticks["pairs"].sum()
    if float(products) <= _CHANCE * math.sqrt(2 * float(pairs)):
        return 0.0
    return min(float(products) / float(pairs), 0.99)
