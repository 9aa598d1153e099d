"""C-colME for a shrunk estimate: each agent follows the weighted average of its neighbours.

    W(a,p) = w(a,p) / (0.01 + Σ_p w(a,p))
    μ_a(t) = (1 − α) mean_a(t) + α (μ_a(t−1) + Σ_p W(a,p) (μ_p(t−1) − μ_a(t−1)))

Unlike the paper's W, this one is not symmetric. A newcomer's links all weigh little, so it follows its
neighbours in full while they all but ignore it.

The other columns are evidence of how far μ can be trusted. Their α is t/(t + 3), so that they speak for
many agents. They are sent times G = (t + 1)(t + 2)(t + 3): as α = G(t−1)/G(t), a late message then fades
by its true age. The count's place carries the evidence's total weight.
"""

import math

from colme_dist.compiled import kernel
from colme_dist.method.algorithms.c_colme import alpha_at
from colme_dist.method.interfaces import COUNT, LEVEL, PLAIN, SUM, Pooling, Pools, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import UP, Inbox
from colme_dist.scenario.method import Method

_OWN_WEIGHT = 0.01
_EVIDENCE_OFFSET = 3


def growth(tick: int) -> float:
    """G."""
    return float(math.perm(tick + _EVIDENCE_OFFSET, _EVIDENCE_OFFSET))


class Averaging(Pooling):
    def __init__(self, method: Method, columns: int) -> None:
        self._method = method
        self.payload_size = columns

    def kinds(self, sums: dict[int, int]) -> list[int]:
        return [LEVEL if column in sums else PLAIN for column in range(self.payload_size)]

    def pool(self, tick: Tick, pools: Pools) -> None:
        t = tick.number
        alpha, fresh = alpha_at(self._method, t), _EVIDENCE_OFFSET / (t + _EVIDENCE_OFFSET)
        _average(self._method.warmup, alpha, growth(t), fresh, pools, tick.links, tick.inbox)


@kernel
def _average(
    warmup: int, alpha: float, scale: float, fresh: float, pools: Pools, links: Links, inbox: Inbox
) -> None:
    columns = pools.own.shape[1]
    for a in range(len(pools.own)):
        own, ours, sending, pooled = pools.own[a], pools.sent[a], pools.sending[a], pools.pooled[a]
        mean, each = own[SUM] / own[COUNT], scale / own[COUNT]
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
