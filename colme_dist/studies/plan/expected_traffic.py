"""What the average agent will send."""

import math
from dataclasses import dataclass

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.method.catalog import choose_pooling, choose_publisher
from colme_dist.method.publishing.publisher import Publisher
from colme_dist.output.airtime import Sends
from colme_dist.studies.plan.expected_gain import Reach
from colme_dist.world.world import World

_MOST_CHANCES = 50_000  # to send, that are gone through one by one. By then every publisher has a steady pace


@dataclass(frozen=True)
class Traffic:
    sends: Sends | None  # None if there are no links
    at_first: float  # the bytes of one round of sending, with every link up
    once_sorted: float  # NaN if links keep changing, and `sends` then has them all up throughout


def traffic_of(world: World, reach: Reach, sorted_at: float) -> Traffic:
    """`sorted_at` is the tick at which the average wrong link is cut, or NaN if that cannot be told."""
    scenario, publisher = world.scenario, choose_publisher(world.scenario, quantities=world.dimensions)
    whole, bare = publisher.sizes(world.ticks)

    def one_round(links: float, up: float) -> tuple[float, float]:
        """Its messages and bytes."""
        addressed = links if scenario.method.reconnect else up
        if choose_pooling(scenario.method).polls:
            return 1, whole
        if not scenario.network.broadcast:
            return addressed, up * whole + (addressed - up) * bare
        size = publisher.broadcast_sizes(
            world.ticks, links=np.ceil(links), addressed=np.array(addressed), up=np.array(up)
        )
        speaking = 1 if addressed == links else 1 - reach.alone
        return speaking, speaking * float(size)

    if not reach.degree:
        return Traffic(None, 0, 0)
    first, later = one_round(reach.degree, reach.degree), one_round(reach.degree, reach.kin)
    busiest = one_round(reach.most_links, reach.most_links)[1]
    ends, rounds = _rounds(publisher, world)
    online = 1 - scenario.faults.offline
    messages, volume = online * rounds * np.where(ends[:, None] > sorted_at, later, first).T
    largest = round(busiest) if scenario.network.broadcast else whole
    sends = Sends(messages, volume, ends, largest, busiest / first[1])
    return Traffic(sends, online * first[1], math.nan if math.isnan(sorted_at) else online * later[1])


def _rounds(publisher: Publisher, world: World) -> tuple[Floats, Floats]:
    """The last ticks of spans that cover the run, and how often an agent sends in each."""
    horizon = min(world.ticks, _MOST_CHANCES * world.scenario.network.send_interval)
    sent = publisher.send_ticks(horizon)
    ends = np.setdiff1d(np.r_[sent - 1, sent, horizon], [0]).astype(float)
    rounds = np.isin(ends, sent).astype(float)
    if horizon == world.ticks:
        return ends, rounds
    return np.r_[ends, world.ticks], np.r_[rounds, (world.ticks - horizon) / (sent[-1] - sent[-2])]
