"""C-colME for a shrunk estimate: each agent follows the weighted average of its neighbours.

    W(a,p) = w(a,p) / (0.01 + Σ_p w(a,p))
    μ_a(t) = (1 − α) mean_a(t) + α (μ_a(t−1) + Σ_p W(a,p) (μ_p(t−1) − μ_a(t−1)))

Unlike the paper's W, this one is not symmetric. A newcomer's links all weigh little, so it follows its
neighbours in full while they all but ignore it.

The other columns are evidence of how far μ can be trusted, and the count's place carries its total weight.
An agent adds its own with the weight 3(n + 1)(n + 2), so evidence from short records fades however late it
comes, and the total speaks for many agents. Without `early`, the run's tick takes the place of n.
"""

import math

from colme_dist.compiled import inlined, kernel
from colme_dist.core.wire.layout import COUNT, LEVEL, SUM, UP
from colme_dist.method.algorithms.c_colme import alpha_at
from colme_dist.method.interfaces import Pooling, Pools, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import Inbox
from colme_dist.scenario.method import Method

_OWN_WEIGHT = 0.01


@inlined
def total_weight(n: float) -> float:
    """Of the evidence from n readings, one after another."""
    return (n + 1) * (n + 2) * (n + 3)


class Averaging(Pooling):
    def __init__(self, method: Method, kinds: list[int]) -> None:
        self._method, self.row = method, [LEVEL, *kinds[COUNT:]]  # a mean takes the place of the sum

    def pool(self, tick: Tick, pools: Pools) -> None:
        method = self._method
        clock = math.nan if method.early else float(tick.number)
        _average(method.warmup, alpha_at(method, tick.number), clock, pools, tick.links, tick.inbox)


@kernel
def _average(warmup: int, alpha: float, clock: float, pools: Pools, links: Links, inbox: Inbox) -> None:
    columns = pools.own.shape[1]
    for a in range(len(pools.own)):
        own, ours, sending, pooled = pools.own[a], pools.sent[a], pools.sending[a], pools.pooled[a]
        n = own[COUNT] if math.isnan(clock) else clock
        mean, each, fresh = own[SUM] / own[COUNT], total_weight(n) / own[COUNT], 3 / (n + 3)
        if own[COUNT] <= warmup:  # with no reading it sends NaN, and takes no part
            for column in range(COUNT, columns):
                sending[column] = pooled[column] = each * own[column]
            sending[SUM], pooled[SUM] = mean, mean * pooled[COUNT]
            continue

        pooled[:], total = 0.0, _OWN_WEIGHT
        for place in open_places(links, a):
            link = links.open[place]
            look_ahead(inbox.payloads, inbox.payload_row, links, place)
            weight, theirs = links.weight[link], inbox.payloads[inbox.payload_row[link]]
            if inbox.verdict[link] == UP and not math.isnan(theirs[SUM]):
                total += weight
                for column in range(columns):
                    pooled[column] += weight * (theirs[column] - ours[column])

        # It goes by what it has heard, without its own news: trust that follows its own noise does harm.
        for column in range(COUNT, columns):
            pooled[column] = ours[column] + pooled[column] / total
            sending[column] = pooled[column] + fresh * each * own[column]
        sending[SUM] = (1 - alpha) * mean + alpha * (ours[SUM] + pooled[SUM] / total)
        pooled[SUM] = sending[SUM] * pooled[COUNT]
