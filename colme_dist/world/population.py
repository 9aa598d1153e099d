"""Who the agents really are, in one realization and quantity. Only sensors and scoring may see it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.errors import InputError
from colme_dist.readers.recording import Recording
from colme_dist.scenario.fleet import RAW_LIMITS, Fleet
from colme_dist.scenario.scenario import Scenario
from colme_dist.wording import quoted, quoted_list
from colme_dist.world.distributions import add_gaussians
from colme_dist.world.draws import Key, ranks, stream, uniforms
from colme_dist.world.holdout import Holdout, hold_out


@dataclass(frozen=True)
class Population:
    quantity: int
    labels: Indices  # each agent's class at the start
    means: Floats  # its true mean before any motion, or for recorded readings its mean over the whole record
    faulty: Flags
    real: Flags
    joins: Indices  # the tick at which it is switched on
    later: Holdout | None  # for readings that have no truth

    @property
    def class_means(self) -> Floats:
        sizes = np.bincount(self.labels)
        return np.bincount(self.labels, self.means, len(sizes)) / np.maximum(sizes, 1)


def populate(
    scenario: Scenario, realization: int, recording: Recording | None, places: int = 0, quantity: int = 0
) -> Population:
    """`places` may be more than the recording has agents, if others can join."""

    def key(purpose: str, quantity: int = 0) -> np.uint64:
        return stream(scenario.seed, realization, purpose, quantity)

    def chosen(share: float, purpose: str) -> Flags:
        return pick(key(purpose), share, count)

    if recording is not None:
        recording = recording.of(quantity)
        labels, means = _recorded(recording)
        spare = (0, max(places - len(labels), 0))
        labels, means = np.pad(labels, spare), np.pad(means, spare, constant_values=np.nan)
    else:
        assert scenario.fleet is not None
        keys = key("class"), key("spread", quantity), key("offset", quantity)
        labels, means = _synthetic(scenario.fleet.of(quantity), *keys)
    count, faults = len(labels), scenario.faults
    joins = np.ones(count, np.uint32)
    late = np.flatnonzero(chosen(faults.late, "late"))
    joins[late] = 2 + uniforms(key("join"), len(late)) * (faults.late_until - 1)
    later = hold_out(recording.values, scenario.ticks or len(recording.values)) if recording else None
    if later and places:
        later = Holdout._make(np.pad(each, (0, count - len(each))) for each in later)
    real = real_agents(scenario, recording, count)
    return Population(quantity, labels, means, chosen(faults.faulty, "faulty") & ~real, real, joins, later)


def agent_names(recording: Recording | None, agents: int) -> Sequence[str]:
    return recording.agents if recording else [str(agent) for agent in range(agents)]


def real_agents(scenario: Scenario, recording: Recording | None, count: int) -> Flags:
    real = np.zeros(count, np.bool_)
    if scenario.real:
        names = agent_names(recording, count)
        ids = {name: agent for agent, name in enumerate(names)}
        if unknown := [name for name in scenario.real.agents if name not in ids]:
            known = f"They are {quoted_list(names)}" if recording else f"They go from 0 to {count - 1}"
            raise InputError(f"real.agents names {quoted(unknown[0])}, and no agent has that id. {known}.")
        real[[ids[name] for name in scenario.real.agents]] = True
    return real


def pick(key: Key, share: float, count: int) -> Flags:
    """Exactly this share of a fleet."""
    return ranks(key, count) < round(share * count) if share else np.zeros(count, np.bool_)


def possible_means(fleet: Fleet, labels: Indices) -> tuple[Floats, Floats]:
    """The least and the most for each agent. A rate cannot be negative, nor a chance above 1."""
    limits = [(0, RAW_LIMITS[each.distribution]) if each.raw else (-np.inf, np.inf) for each in fleet.classes]
    least, most = np.array(limits, float).T
    return least[labels], most[labels]


def _synthetic(fleet: Fleet, order: Key, spread: Key, offset: Key) -> tuple[Indices, Floats]:
    ends = np.round(np.cumsum(fleet.shares) / sum(fleet.shares) * fleet.agents)
    labels = np.searchsorted(ends, ranks(order, fleet.agents), side="right").astype(np.uint32)
    means = np.array([each.mean for each in fleet.classes])[labels]
    spreads = np.array([each.spread for each in fleet.classes])
    if spreads.any():
        means += spreads[labels] * (2 * uniforms(spread, fleet.agents) - 1)
    offset_sds = np.array([each.offset_sd for each in fleet.classes])
    if offset_sds.any():
        add_gaussians(offset, 0, np.arange(fleet.agents, dtype=np.uint32), offset_sds[labels], means)
        means = means.clip(*possible_means(fleet, labels))
    return labels, means


def _recorded(recording: Recording) -> tuple[Indices, Floats]:
    present = ~np.isnan(recording.values)
    with np.errstate(invalid="ignore"):
        means = recording.values.sum(axis=0, where=present) / present.sum(axis=0)
    number = {name: index for index, name in enumerate(sorted(set(recording.classes or ())))}
    labels = [number[name] for name in recording.classes] if recording.classes else np.zeros(len(means))
    return np.array(labels, np.uint32), means
