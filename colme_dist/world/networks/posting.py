"""Which links carry a message at a tick, on any network but the lockstep one."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Codes, Flags, Indices
from colme_dist.compiled import kernel
from colme_dist.core.wire.layout import NOTHING, UP
from colme_dist.method.agents import Agents
from colme_dist.method.links import Links
from colme_dist.method.messages import DOOR, EMPTY
from colme_dist.state import LiveState, Stateful
from colme_dist.world.networks.traffic import Traffic, tally_one_each, tally_sent


class Posts(NamedTuple):
    verdict: Codes  # per link: what was sent over it at the last tick, or NOTHING
    addressed: Indices  # per agent: over how many links it sent,
    whole: Indices  # over how many of them with a payload,
    greetings: Indices  # whether it greeted a stranger,
    broadcast: Indices  # and the bytes of the one transmission that did for all the links, if there was one


class Poster(Stateful):
    def __init__(self, agents: Agents, broadcast: bool) -> None:
        self._agents, self._broadcast = agents, broadcast
        self._degrees = np.diff(agents.links.start).astype(np.int64)
        addressed, whole, greetings, sizes = np.zeros((4, agents.count), np.uint32)
        self.posts = Posts(np.full(len(agents.peers), NOTHING, np.uint8), addressed, whole, greetings, sizes)

    def post(self, tick: int, online: Flags, held: Codes, traffic: Traffic) -> bool:
        """Decide what goes over each link, given the verdict held from it. False if nothing does."""
        agents, posts = self._agents, self.posts
        speaking = agents.publisher.speak(tick, online, agents.bodies())
        if not (agents.method.rewire or speaking.any()):
            posts.verdict[:] = NOTHING
            return False
        _post(agents.links, speaking, agents.method.reconnect, held, posts)
        sizes = agents.publisher.sizes(tick)
        if self._broadcast:
            unmade = np.bincount(agents.links.owner[agents.links.verdict == EMPTY], minlength=agents.count)
            each = agents.publisher.broadcast_sizes(
                tick, self._degrees - unmade, posts.addressed, posts.whole
            )
            posts.broadcast[:] = each * (posts.addressed > 0)
            tally_one_each(traffic, posts.broadcast)
        else:
            tally_sent(traffic, posts.addressed, posts.whole, sizes)
        if agents.method.rewire:
            tally_one_each(traffic, posts.greetings * np.uint32(sizes[1]))
        return True

    def state(self) -> LiveState:
        return {"link.sent_verdict": self.posts.verdict, "agent.broadcast_bytes": self.posts.broadcast}


@kernel
def _post(links: Links, speaking: Flags, reconnect: bool, held: Codes, posts: Posts) -> None:
    for a in range(len(speaking)):
        addressed = whole = greetings = 0
        for link in range(links.start[a], links.start[a + 1]):
            verdict = links.verdict[link]
            # An end that has cut a link for good says so for as long as the other seems not to know.
            sends = speaking[a] & ((verdict == UP) | (reconnect & (verdict < EMPTY)) | (held[link] == UP))
            posts.verdict[link] = verdict if sends | (verdict > DOOR) else NOTHING
            addressed += sends
            whole += sends & (verdict == UP)
            greetings += verdict > DOOR
        posts.addressed[a], posts.whole[a], posts.greetings[a] = addressed, whole, greetings


@kernel
def select_posted(links: Indices, posted: Codes, places: Indices) -> int:
    """List the places in `links` of those that carry a message, and return their number."""
    count = np.uintp(0)
    for place, link in enumerate(links):  # with no branch, which could not be predicted
        places[count] = place
        count += np.uintp(posted[link] != NOTHING)
    return count  # type: ignore[return-value]
