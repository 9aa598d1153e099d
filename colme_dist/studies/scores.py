"""The scores of a point: the columns of sweep.csv. See docs/studies.md."""

from typing import Any

import polars as pl

from colme_dist.output import convergence
from colme_dist.output.airtime import RadioCost
from colme_dist.output.findings import Findings, findings_of
from colme_dist.result import Result
from colme_dist.world.world import World

_SCORES = {
    **dict.fromkeys(("mse", "mse_local", "mse_oracle", "gain"), pl.Float64),
    **dict.fromkeys(("judged_tick", "twenty_fold_tick"), pl.Int64),
    **dict.fromkeys(("wrong_links", "lost_links", "bytes_per_agent_tick", "messages_lost_share"), pl.Float64),
    "tick_seconds": pl.Float64,
}
_ON_UNSEEN = {
    **dict.fromkeys(("unseen_mse", "unseen_gain", "unseen_gain_low", "unseen_gain_high"), pl.Float64),
    "unseen_tick": pl.Int64,
    "unseen_helped": pl.Boolean,
}
WITH_EPSILON = dict.fromkeys(convergence.SCORES, pl.Float64)
_ON_A_RADIO = {"frames": pl.Int64, "airtime_seconds": pl.Float64, "duty_cycle": pl.Float64}


def score_columns(worlds: list[World]) -> dict[str, Any]:
    """With their types. Those that no point has a use for are left out."""
    columns: dict[str, Any] = {"status": pl.String, **_SCORES, "folder": pl.String, "error": pl.String}
    if any(world.recording for world in worlds):
        columns |= _ON_UNSEEN
    if any(world.scenario.network.radio for world in worlds):
        columns |= _ON_A_RADIO
    if any(world.scenario.epsilon for world in worlds):
        columns |= WITH_EPSILON
    return columns


def scores_of(result: Result) -> list[dict[str, Any]]:
    """By quantity. Besides the columns, each has its scores `by_class`."""
    return list(map(_row, findings_of(result, fair=False), findings_of(result)))


def _row(found: Findings, fair: Findings) -> dict[str, Any]:
    """On recorded readings, `found` is judged on the whole record, and `fair` on unseen readings."""
    verdict = fair.verdict
    sent, radio = found.per_agent, RadioCost.of(found)
    by_class = convergence.scores(found)
    one_receiver = sent["messages"] and not found.scenario["network"].get("broadcast")
    return {
        "quantity": found.quantity or None,
        **{
            name: found.score(name)
            for name in ("mse", "mse_local", "mse_oracle", "wrong_links", "lost_links")
        },
        "gain": found.gain,
        "judged_tick": found.judged_tick,
        "twenty_fold_tick": found.twenty_fold_tick,
        "bytes_per_agent_tick": sent["message_bytes"] / found.ticks,
        "messages_lost_share": sent["messages_lost"] / sent["messages"] if one_receiver else None,
        "tick_seconds": found.result.info["tick_seconds"],
        "unseen_mse": verdict and verdict.together,
        "unseen_gain": verdict and verdict.gain,
        "unseen_gain_low": verdict and verdict.low,
        "unseen_gain_high": verdict and verdict.high,
        "unseen_tick": verdict and verdict.ticks[-1],
        "unseen_helped": verdict and fair.helped,
        "frames": radio and radio.frames,
        "airtime_seconds": radio and radio.airtime,
        "duty_cycle": radio and radio.duty_cycle,
        **by_class.pop(None, {}),
        "by_class": by_class,
    }
