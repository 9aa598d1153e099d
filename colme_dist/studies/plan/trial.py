"""A short run on a recording's first readings. No formula knows how alike its agents are."""

from dataclasses import replace

import numpy as np

from colme_dist.output.findings import Several, findings_of
from colme_dist.runner import Request, run_world
from colme_dist.world.world import World

_MOST_AGENTS, _MOST_CELLS, _FEWEST_TICKS = 10_000, 5_000_000, 200


def trial(world: World) -> Several:
    """Of a large fleet whose graph is not given, it takes a sample."""
    recording, scenario = world.recording, world.scenario
    assert recording is not None
    if world.agents > 2 * _MOST_AGENTS and scenario.graph.kind in ("regular", "erdos-renyi"):
        kept = np.random.default_rng(scenario.seed).choice(world.agents, _MOST_AGENTS, replace=False)
        names = tuple(recording.agents[each] for each in kept)
        recording = replace(recording, agents=names, values=recording.values[:, kept], classes=None)
    ticks = min(world.ticks, max(_FEWEST_TICKS, _MOST_CELLS // len(recording.agents)))
    scenario = scenario.model_copy(update={"ticks": ticks, "realizations": 1, "real": None})
    short = World(scenario, len(recording.agents), ticks, recording, world.edges, ())
    return findings_of(run_world(short, "trial", Request(engine="inline"), None))
