"""Which network a scenario runs on: the quickest that can do all that it asks."""

from colme_dist.scenario.scenario import Scenario
from colme_dist.state import State
from colme_dist.world.networks.handover import HandoverNetwork
from colme_dist.world.networks.interface import Network
from colme_dist.world.networks.lockstep.network import LockstepNetwork
from colme_dist.world.networks.packets import PacketNetwork
from colme_dist.world.networks.turns import TurnNetwork


def choose_network(scenario: Scenario, saved: State | None = None) -> type[Network]:
    if scenario.lockstep:
        return LockstepNetwork
    began_on_packets = saved is not None and "link.ring_verdict" not in saved
    if scenario.addressed or began_on_packets:
        return HandoverNetwork if HandoverNetwork.suits(scenario) else PacketNetwork
    return TurnNetwork
