"""A paced, checkpointed run for tests/chaos.py to disturb. It is a script, so that it may have an algorithm.

python tests/trial.py TRIAL_AS_JSON run|resume SHARDS
"""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

import colme_dist

_LOSSY = {
    "fleet.agents": 60,
    "network.loss": 0.2,
    "network.delay": 2,
    "network.jitter": 1,
    "faults.offline": 0.05,
}
_MOVING = {
    "fleet.classes.1.walk": 0.02,
    "fleet.classes.2.steps": [{"tick": 150, "by": 2.0}],
    "fleet.classes.3.own_walk": 0.01,
    "fleet.switches": [{"tick": 250, "share": 0.1}],
}
# The keys that each feature sets. The last four are no keys of a scenario: see Trial.
FEATURES = {
    "tracking": {"method.track": True, **_MOVING},
    "rewiring": {"method.rewire": True},
    "thrift": {"method.thrifty": True},
    "robust": {"method.robust": True},
    "broadcast": {"network.broadcast": True},
    "radio": {"network.radio": "802.15.4", "network.tick_seconds": 10},
    "outages": {"network.burst": 3, "network.partitions": [{"start": 100, "end": 300, "share": 0.5}]},
    "sparse": {"faults.missed": 0.5, "faults.late": 0.2},
    "liars": {"faults.faulty": 0.1, "faults.faulty_from": 50, "faults.lie": "crude"},
    "drift": {"faults.faulty": 0.1, "faults.faulty_from": 50, "faults.fault": "drift"},
    "quantities": {"fleet.classes.2.mean": [0.1, 3]},
    "realizations": {"realizations": 2},
    "epsilon": {"epsilon": 0.5},
    "estimates": {},
    "kinds": {},
    "rule": {},
    "algorithm": {},
}
_CLASHES = [
    {"tracking", "rule"},
    {"tracking", "algorithm"},
    {"robust", "algorithm"},
    {"liars", "drift"},
    {"kinds", "quantities"},
    {"kinds", "tracking", "epsilon"},
]
_PACE, _CHECKPOINT_EVERY = 250, 30


def combinable(features):
    """Each of the features that can go with those before it."""
    kept = []
    for feature in features:
        if not any(clash <= {*kept, feature} for clash in _CLASHES):
            kept.append(feature)
    return kept


class RandomGossip(colme_dist.Algorithm):
    message_size = memory_size = 1
    compiled = True

    def step(self, agent):
        agent.message[0] = agent.mean
        if len(agent.weights):
            heard = agent.received[int(agent.random() * len(agent.weights)), 0]
            agent.memory[0] += (heard - agent.memory[0]) / (2 + agent.id % 5)
        return agent.memory[0]


class Wavering(colme_dist.Rule):
    """It remembers and draws, so a checkpoint has something of its own to keep."""

    message_size, memory_size = 2, 1
    compiled = True

    def summarize(self, agent):
        agent.memory[0] += agent.random()
        agent.message[0], agent.message[1] = agent.mean, agent.memory[0] / agent.tick

    def weigh(self, ours, theirs):
        return self.CUT if abs(ours[0] - theirs[0]) > 1 + ours[1] else ours[1]


@dataclass(frozen=True)
class Trial:
    """Of four-class on a lossy network: by the default method with these features, or else the paper's."""

    features: list[str] = field(default_factory=list)
    engine: str = "ray"
    address: str | None = None
    seed: int = 0
    ticks: int = 0

    @property
    def folder(self):
        return Path(f"run-{self.seed}")

    def start(self, command, shards):
        how = {"engine": self.engine, "address": self.address, "shards": shards, "progress": True}
        how |= {"pace": _PACE, "checkpoint_every": _CHECKPOINT_EVERY}
        if command == "run":
            self._run(self.folder, **how)
        else:
            with _no_report():
                colme_dist.resume(self.folder, **self._own(), **how)

    def check(self):
        """The results are those of an undisturbed run on one shard."""
        calm = self._run(Path(f"calm-{self.folder}"), engine="inline")
        result = colme_dist.load(self.folder)
        assert (self.folder / "agents.csv").read_bytes() == (calm.folder / "agents.csv").read_bytes()
        # Whole numbers must be equal. Errors are summed shard by shard, and so differ in their last digits.
        assert_frame_equal(result.ticks, calm.ticks, rel_tol=1e-9, abs_tol=0)
        assert result.info["status"] == "done"
        if "estimates" in self.features:
            assert len(calm.estimates) and result.estimates.equals(calm.estimates)

    def _run(self, out, **how):
        keys = {"method": {}, "graph.degree": 6} if self.features else {}
        keys |= _LOSSY | {"seed": self.seed, "ticks": self.ticks}
        for feature in self.features:
            keys |= FEATURES[feature]
        scenario = "four-class"
        if "kinds" in self.features:
            scenario = {"data": self._recording(agents=keys["fleet.agents"])}
            keys = {key: value for key, value in keys.items() if not key.startswith("fleet.")}
        every = 7 if "estimates" in self.features else None
        with _no_report():
            return colme_dist.run(
                scenario, overrides=keys, out=out, estimates_every=every, **self._own(), **how
            )

    def _own(self):
        own = {"rule": Wavering(), "algorithm": RandomGossip()}
        return {part: each for part, each in own.items() if part in self.features}

    def _recording(self, agents):
        """The [data] table of a file with a quantity of each kind."""
        chance, shape = np.random.default_rng(self.seed), (self.ticks + 1, agents)
        time, device = np.indices(shape)
        columns = {
            "angle": chance.normal(120 * (device % 3), 40) % 360,
            "counter": chance.poisson(3 + device % 3).cumsum(axis=0),
            "on-change": np.where(chance.random(shape) < 0.5, chance.normal(device % 3), np.nan),
        }
        table = {"time": 1_700_000_000 + 60 * time, "device": device} | columns
        path = Path(f"readings-{self.seed}.csv")
        pl.DataFrame({name: each.ravel() for name, each in table.items()}, nan_to_null=True).write_csv(path)
        kinds = {name: name for name in columns}
        return {"path": path, "value_column": list(kinds), "kind": kinds, "every": "1min"}


def _no_report():
    return mock.patch("colme_dist.report.write_report")


if __name__ == "__main__":
    Trial(**json.loads(sys.argv[1])).start(sys.argv[2], int(sys.argv[3]))
