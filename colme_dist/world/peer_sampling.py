"""What the world gives agents that rewire: slots for their links, and a peer-sampling service.

The service names a uniformly random agent within reach, which is what gossip protocols such as Cyclon
(Voulgaris, Gavidia and van Steen, 2005) come close to. It knows nothing of readings or classes.
"""

import numpy as np

from colme_dist.arrays import Indices, spans
from colme_dist.compiled import kernel
from colme_dist.world.draws import Key, branch, ranks, uniform
from colme_dist.world.graphs import Graph, from_degrees, from_edges, while_room
from colme_dist.world.growth import FleetSize


class PeerSampler:
    """`reach` has a row for each of these agents: those in its radio range. Without it, all are."""

    def __init__(self, key: Key, ids: Indices, size: FleetSize, reach: Graph | None) -> None:
        self._key, self._ids, self._size, self._reach = key, ids, size, reach

    def __call__(self, tick: int, seekers: Indices) -> Indices:
        ids, reach = self._ids[seekers], self._reach
        draws = np.empty(len(ids))
        _draw(self._key, tick, ids, draws)
        if reach is None:
            count = self._size.agents
            return ((ids + 1 + (draws * (count - 1)).astype(np.int64)) % count).astype(np.uint32)
        first, choices = reach.start[seekers], reach.start[seekers + 1] - reach.start[seekers]
        near = choices > 0
        ids[near] = reach.peers[(first + (draws * choices).astype(np.int64))[near]]
        return ids


def with_slots(graph: Graph, most: int | None) -> Graph:
    """Pad each agent's row with its own id: up to `most` links, if there is such a limit, and a door."""
    agents = len(graph.degrees)
    slots = 1 + (graph.degrees if most is None else np.full(agents, most))
    padded = from_degrees(slots, np.repeat(np.arange(agents, dtype=np.uint32), slots))
    padded.peers[spans(padded.start[:-1], graph.degrees)] = graph.peers
    return padded


def thinned(graph: Graph, most: int, key: Key) -> Graph:
    """The links that are left if they are taken in a random order, while both ends have room."""
    pairs, agents = graph.edges(), len(graph.degrees)
    return from_edges(agents, while_room(pairs[ranks(key, len(pairs))], agents, most))


@kernel
def _draw(key: Key, tick: int, ids: Indices, draws: np.ndarray) -> None:
    now = branch(key, tick)
    for i, agent in enumerate(ids):
        draws[i] = uniform(now, agent)
