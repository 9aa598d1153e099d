"""Placement: which shard holds which agents, and what each is told about them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from colme_dist.arrays import Indices
from colme_dist.errors import InputError
from colme_dist.runtime.sampling import Sample, choose_sample
from colme_dist.scenario.custom import Custom
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import Gathered, State
from colme_dist.world.graphs import Graph
from colme_dist.world.networks.interface import Territory
from colme_dist.world.peer_sampling import with_slots
from colme_dist.world.population import Population
from colme_dist.world.world import World

_WORK_PER_SHARD = 40_000  # links a tick; below this, exchanging frames costs more than a core saves
_PYTHON_STEP = 500  # a call in plain Python takes about as long as this many links


@dataclass(frozen=True)
class Layout:
    shards: int
    split: bool  # every shard has a part of every realization; else each has some whole ones

    def shards_of(self, realization: int) -> range:
        whole = realization % self.shards
        return range(self.shards) if self.split else range(whole, whole + 1)


@dataclass(frozen=True)
class Plan:
    """One shard's part of one realization."""

    scenario: Scenario
    custom: Custom
    realization: int
    territory: Territory
    reach: Graph | None  # its agents' rows of `World.reach`
    founders: int  # the agents that are there from the start. Any others join later
    populations: list[Population]  # by quantity
    sample: Sample
    state: State | None  # to go on from, with the tick it was saved at
    tick: int

    @property
    def shard(self) -> int:
        return self.territory.shard


def choose_layout(world: World, asked: int | None, cpus: int, nodes: int) -> Layout:
    if asked is not None:
        if asked > world.places:
            raise InputError(
                f"{world.agents:,} agents cannot fill {asked:,} shards. Use --shards {world.agents} or fewer."
            )
        return Layout(asked, split=True)
    polls = world.scenario.method.algorithm == "colme"
    plain = [part for part, each in world.custom.parts.items() if not each.compiled]
    per_agent, per_link = _PYTHON_STEP if plain else 1, _PYTHON_STEP if "rule" in plain else 1
    work = world.agents * per_agent + (0 if polls else world.link_ends * per_link)
    worth = min(max(world.dimensions * work // _WORK_PER_SHARD, nodes, 1), cpus, world.agents)
    side_by_side = min(world.scenario.realizations, cpus)
    return Layout(side_by_side, split=False) if side_by_side >= worth else Layout(worth, split=True)


def make_plans(
    world: World,
    graph: Graph,
    layout: Layout,
    *,
    realization: int = 0,
    state: State | None = None,
    tick: int = 0,
) -> Iterator[Plan]:
    populations = [world.population(realization, quantity) for quantity in range(world.dimensions)]
    founders = world.size_at(0)
    sample, shards = choose_sample(graph, founders), layout.shards_of(realization)
    sample = sample._replace(watched=sample.watched[~populations[0].real[sample.watched]])
    owner = np.empty(world.places, np.uint16)
    order = _neighbours_together(graph) if world.edges is not None else np.arange(world.agents)
    for shard, members in zip(shards, np.array_split(order, len(shards)), strict=True):
        owner[members] = shard
    owner[world.agents :] = np.resize(shards, world.places - world.agents)  # so that newcomers spread
    reach = world.reach(realization)
    if world.scenario.method.rewire:
        graph = with_slots(graph, world.most_links)
    for shard in shards:
        ids = np.flatnonzero(owner == shard).astype(np.uint32)
        yield Plan(
            scenario=world.scenario,
            custom=world.custom,
            realization=realization,
            territory=Territory(shard, ids, graph.part(ids), owner),
            reach=reach and reach.part(ids),
            founders=founders,
            populations=populations,
            sample=sample,
            state=state and _part_of(state, graph, ids),
            tick=tick,
        )


def _part_of(state: State, graph: Graph, ids: Indices) -> State:
    """These agents' rows. What is still on disk stays there until the shard reads it."""
    links = graph.links_of(ids)
    rows = {
        "agent": ids,
        "link": np.arange(links.start, links.stop, dtype=np.uint32) if isinstance(links, slice) else links,
    }
    parts = {name: Gathered(values, rows[name.partition(".")[0]]) for name, values in state.items()}
    return {name: part[:] if isinstance(state[name], np.ndarray) else part for name, part in parts.items()}


def _neighbours_together(graph: Graph) -> np.ndarray:
    """An order in which few links are long. The built-in graphs are numbered that way already."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return np.asarray(reverse_cuthill_mckee(graph.matrix(), symmetric_mode=True))
