"""C-colME: consensus on the local means.

    W(a,p) = min(w(t), w(t−1)) / (max(D_a(t−1), D_p(t−1)) + 1)
    μ_a(t) = (1 − α) mean_a(t) + α (μ_a(t−1) + Σ_p W(a,p) (μ_p(t−1) − μ_a(t−1)))

D is the sum of an agent's link weights. The payload is μ and D. An agent with no reading yet takes no part.
"""

import math

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.core.wire.layout import COUNT, LEVEL, SUM, UP
from colme_dist.method.interfaces import Pooling, Pools, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import Inbox
from colme_dist.scenario.method import Method
from colme_dist.state import LiveState

DEGREE = COUNT
_MOST_THRIFTY_ALPHA = 0.9


def alpha_at(method: Method, tick: int) -> float:
    """Thrifty neighbours mix only when they speak, so with α near 1 they would never forget their start."""
    return min(tick / (tick + method.alpha_offset), _MOST_THRIFTY_ALPHA if method.thrifty else 1.0)


class CColme(Pooling):
    link_floats = 1

    def __init__(self, method: Method, kinds: list[int]) -> None:
        self._method, self.row = method, [LEVEL, *kinds[COUNT:]]  # a mean takes the place of the sum

    def attach(self, links: Links, ids: Indices) -> None:
        super().attach(links, ids)
        self._last_weight = np.zeros(len(links.weight))

    def pool(self, tick: Tick, pools: Pools) -> None:
        t = tick.number
        alpha = alpha_at(self._method, t) if t > self._method.warmup else 0.0
        _mix(alpha, self._last_weight, pools, tick.links, tick.inbox)

    def forget(self, links: Indices) -> None:
        self._last_weight[links] = 0.0

    def state(self) -> LiveState:
        return {"link.last_weight": self._last_weight}


@inlined
def mixing_weight(weight: float, last_weight: float, our_degree: float, their_degree: float) -> float:
    return min(weight, last_weight) / (max(our_degree, their_degree) + 1)


@kernel
def _mix(alpha: float, last_weight: Floats, pools: Pools, links: Links, inbox: Inbox) -> None:
    for a in range(len(pools.own)):
        ours, pull, degree = pools.sent[a], 0.0, 0.0
        for place in open_places(links, a):
            link = links.open[place]
            look_ahead(inbox.payloads, inbox.payload_row, links, place)
            weight, theirs = links.weight[link], inbox.payloads[inbox.payload_row[link]]
            if inbox.verdict[link] == UP and not math.isnan(theirs[SUM]):
                share = mixing_weight(weight, last_weight[link], ours[DEGREE], theirs[DEGREE])
                pull += share * (theirs[SUM] - ours[SUM])
            last_weight[link] = weight
            degree += weight

        value = pools.own[a, SUM] / pools.own[a, COUNT]
        if alpha > 0 and not math.isnan(ours[SUM]):
            value = (1 - alpha) * value + alpha * (ours[SUM] + pull)
        pools.sending[a, SUM] = pools.pooled[a, SUM] = value
        pools.sending[a, DEGREE], pools.pooled[a, COUNT] = degree, 1.0
