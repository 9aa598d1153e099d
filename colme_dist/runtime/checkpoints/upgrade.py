"""From a checkpoint of any format to the state that the parts of a shard restore."""

from colme_dist.method.agents import Agents
from colme_dist.runtime.checkpoints.old_echoes import with_echoes_factored
from colme_dist.runtime.checkpoints.old_moments import with_central_moments
from colme_dist.runtime.checkpoints.old_packets import with_messages_as_packets
from colme_dist.runtime.checkpoints.old_trust import with_trust_rescaled
from colme_dist.state import State


def upgrade(saved: State, agents: Agents, tick: int) -> State:
    """`saved` holds the rows of these agents, at `tick`. Each migration tells from the keys if it is due."""
    saved = with_trust_rescaled(saved, agents.method, tick)  # first, as it rescales echoes and messages
    saved = with_echoes_factored(saved, agents.links.owner, tick)
    saved = with_messages_as_packets(saved, agents.peers)
    return with_central_moments(saved)
