"""How far the readings are from independent ones with a steady mean, going by the run's samples."""

import math
from typing import Any, NamedTuple

import polars as pl

from colme_dist.result import Result

CORRELATED = 0.3  # a smaller correlation is not worth telling
_MOST_CORRELATED = 0.99  # formulas divide by 1 − ρ
_SPANS = 100  # the record is cut into so many, and one sampled reading stands for each
_FEWEST_SAMPLES = 12
_CHANCE = 3.0  # standard errors of a figure that is 0 for independent readings
_SLOW_CHANCE = 4.0
_LEAST_SLOW = 0.02  # of the readings' variance


class Streams(NamedTuple):
    """What the sampled readings of a typical agent look like. What they cannot show is 0."""

    correlation: float = 0.0  # between one reading and the next
    drift: float = 0.0  # from the first third of the record to the last, in standard deviations
    slow: float = 0.0  # the share of the variance that is a slowly moving level
    shared: float = 0.0  # the correlation between different agents at the same tick
    repeats: float = 0.0  # the share of readings that equal the one before, beyond chance


def streams_of(result: Result) -> Streams:
    streams = _sampled(result.details.get("samples", pl.DataFrame()))
    if (repeats := _share_repeated(result.info.get("live", {}))) < CORRELATED:
        return streams
    return streams._replace(
        repeats=repeats, correlation=min(max(streams.correlation, repeats), _MOST_CORRELATED)
    )


def _share_repeated(live: dict[str, Any]) -> float:
    chance = live.get("repeats_by_chance", 0)
    return float((live.get("repeats", 0) - chance) / max(live.get("repeats_of", 0) - chance, _FEWEST_SAMPLES))


def _sampled(samples: pl.DataFrame) -> Streams:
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
        correlation=min(correlation, _MOST_CORRELATED) if correlation > 2 * chance else 0.0,
        drift=drift if drift > math.sqrt(6) * (chance + 1 / math.sqrt(count)) else 0.0,
        slow=_slow_share(even, max(correlation, 0)),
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
    return min(float(products) / float(pairs), _MOST_CORRELATED)


def _slow_share(samples: pl.DataFrame, correlation: float) -> float:
    """The share of the readings' variance that is a slowly moving level, or 0 if chance explains it.

    `samples` has each agent's standardized `score` at spaced ticks. Noise is forgotten from one to the
    next, but for what its `correlation` carries over, and a level is not. Unlike a trend over the whole
    record, this shows cycles too, and the moves of only some agents.
    """
    score = pl.col("score")
    pairs = samples.select(
        product=((score * score.shift()) + 1 / pl.len()).over("agent"),  # centring takes off 1/n
        carried=correlation ** pl.col("tick").diff().over("agent"),
        tick="tick",
    ).drop_nulls()
    # Agents may share their noise, so each tick counts as one sample.
    by_tick = pairs.group_by("tick").agg(excess=(pl.col("product") - pl.col("carried")).mean())["excess"]
    if len(by_tick) < 2:
        return 0.0
    share, spread = by_tick.to_numpy().mean(), by_tick.to_numpy().std(ddof=1)
    return float(share) if share > max(_LEAST_SLOW, _SLOW_CHANCE * spread / math.sqrt(len(by_tick))) else 0.0
