"""A part ignores a saved array that it does not ask for, so a renamed key would lose state in silence."""

import json
from pathlib import Path

import pytest

from colme_dist.runtime.placement import Layout, make_plans
from colme_dist.runtime.shard import Shard
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world

PINNED = json.loads((Path(__file__).parents[1] / "stored/checkpoint-keys.json").read_text())


@pytest.mark.parametrize("case", PINNED.values(), ids=list(PINNED))
def test_no_key_is_renamed_or_dropped(case):
    world = make_world(load_scenario(case["scenario"], case["overrides"] | {"fleet.agents": 30}))
    shard = Shard(next(make_plans(world, world.graph(0), Layout(1, split=True))))
    assert set(case["keys"].split()) <= shard.state().keys()
