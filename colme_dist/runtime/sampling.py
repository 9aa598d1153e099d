"""What is recorded for the report: a bounded sample of agents at a bounded number of ticks."""

from collections import deque
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices, spans
from colme_dist.core.wire.layout import UP
from colme_dist.method.agents import Agents
from colme_dist.method.moments import sd_and_kurtosis
from colme_dist.world.graphs import Graph
from colme_dist.world.motion import Truth

_WATCHED, _TRACED, _DRAWN_LINKS = 1000, 60, 10_000
# Shares of a run. Of 2,500 ticks, the paper shows 500, 700, 1,000 and 2,000.
_PORTRAIT_TIMES = (0, 0.04, 0.2, 0.28, 0.4, 0.8, 1)
_TRACE_POINTS = 100  # evenly spaced, and as many again for a logarithmic axis

# Every table of details starts with `realization` and `tick`, then has these columns.
DETAILS = {
    "depths": ("depth", "agents", "squared_error"),
    "samples": ("agent", "class", "reading", "local_mean", "estimate", "sd", "kurtosis", "alone", "truth"),
    "links": ("source", "target"),
}


class Sample(NamedTuple):
    watched: Indices  # a connected patch of the graph, where there is one. The first are also traced
    thinning: int  # one in so many of the links among them is recorded


def choose_sample(graph: Graph, founders: int) -> Sample:
    """Agents from `founders` on may never exist, so they come last."""
    agents = len(graph.start) - 1
    watched: dict[int, None] = {}
    for root in range(agents):
        queue = deque([root])
        while queue and len(watched) < _WATCHED:
            if (agent := queue.popleft()) not in watched:
                watched[agent] = None
                peers = graph.peers[graph.start[agent] : graph.start[agent + 1]][:_WATCHED]
                queue.extend(peers[peers < founders].tolist())
        if len(watched) == _WATCHED:
            break
    ids = np.array(list(watched), np.uint32)
    first = np.sort(ids[ids < founders])
    links = np.count_nonzero(np.isin(graph.part(first).peers, first)) // 2
    return Sample(ids, max(1, -(-int(links) // _DRAWN_LINKS)))


class Sampler:
    def __init__(self, sample: Sample, ids: Indices, graph: Graph, ticks: int, realization: int) -> None:
        self._realization, self._ids = realization, ids
        self._watched = np.flatnonzero(np.isin(ids, sample.watched))
        self._traced = np.flatnonzero(np.isin(ids, sample.watched[:_TRACED]))
        self._portrait_ticks = {max(1, round(share * ticks)) for share in _PORTRAIT_TIMES}
        spaced = np.r_[np.linspace(1, ticks, _TRACE_POINTS), np.geomspace(1, ticks, _TRACE_POINTS)]
        self._trace_ticks = {*spaced.round().astype(int).tolist(), *self._portrait_ticks}

        self._sample, self._links = sample, spans(graph.start[self._watched], graph.degrees[self._watched])

    def record(
        self, tick: int, agents: Agents, quantity: int, readings: Floats, truth: Truth
    ) -> dict[str, Floats]:
        """Rows for the tables in DETAILS. Most ticks have none."""
        if tick not in self._trace_ticks:
            return {}
        found, means, rows, known = {}, truth.means, self._watched, agents.quantities[quantity]
        rows = rows[truth.healthy[rows] & np.isfinite(means[rows] + known.moments.mean[rows])]
        by_depth = known.pooling.by_depth(agents.payloads[quantity, rows], known.estimator.pooled[rows])
        if by_depth is not None:
            errors = ((by_depth - means[rows, None]) ** 2).sum(axis=0)
            found["depths"] = np.column_stack(
                [np.arange(len(errors)), np.full(len(errors), len(rows)), errors]
            )
        if self._realization == 0:
            rows = self._watched if tick in self._portrait_ticks else self._traced
            columns = (self._ids, truth.labels, readings, known.moments.mean, known.estimator.estimate)
            own = [column[rows] for column in columns]
            alone = known.alone()[rows]
            found["samples"] = np.column_stack(
                [*own, *sd_and_kurtosis(known.moments, rows), alone, means[rows]]
            )
            if tick in self._portrait_ticks and quantity == 0:
                found["links"] = self._links_up(agents)
        return {
            name: np.column_stack([np.tile([float(self._realization), tick], (len(table), 1)), table])
            for name, table in found.items()
        }

    def _links_up(self, agents: Agents) -> np.ndarray:
        links, sample = self._links[agents.links.verdict[self._links] == UP], self._sample
        near, far = self._ids[agents.links.owner[links]].astype(np.int64), agents.peers[links]
        drawn = (near < far) & np.isin(far, sample.watched) & ((near + far) % sample.thinning == 0)
        return np.column_stack([near, far])[drawn]
