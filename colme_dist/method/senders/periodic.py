"""The usual sender: a msgpack message of full numbers, at every tick or at a fixed interval."""

from collections.abc import Sequence
from functools import cache

import msgpack
import numpy as np

from colme_dist.arrays import Flags
from colme_dist.method.interfaces import Cadence, Pooling
from colme_dist.method.messages import BY_MEAN, UP
from colme_dist.method.senders.sender import NAMED_LINK, Sender
from colme_dist.scenario.scenario import Scenario


class Periodic(Sender):
    def __init__(self, scenario: Scenario, summary_size: int, pooling: Pooling) -> None:
        self._network, self._rewire = scenario.network, scenario.method.rewire
        self._summary, self._payload, self._echo = summary_size, pooling.payload_size, pooling.echo_size
        network = scenario.network
        self.cadence = Cadence(network.send_interval, network.send_interval, network.mean_delay)

    def sizes(self, tick: int) -> tuple[int, int]:
        return message_sizes(tick, self._summary, self._payload)

    def broadcast_sizes(
        self, tick: int, links: np.ndarray, addressed: np.ndarray, up: np.ndarray
    ) -> np.ndarray:
        """[tick, verdicts, summary, payload, echoes], with an echo for each link that is up."""
        whole, bare = self.sizes(tick)
        verdicts = NAMED_LINK * addressed if self._rewire else links
        return np.where(up > 0, whole, bare) - 1 + _bin_size(verdicts) + _bin_size(8 * self._echo * up)

    def send_ticks(self, ticks: int) -> np.ndarray:
        return np.arange(1, ticks + 1, self._network.send_interval)

    def speak(self, tick: int, online: Flags) -> Flags:
        return online & self._network.sends_at(tick)

    def age_limit(self, tick: int) -> int:
        return self._network.age_limit


def encode_message(tick: int, verdict: int, summary: Sequence[float], payload: Sequence[float]) -> bytes:
    """A message as a device would put it on its radio."""
    packed = [np.asarray(numbers, dtype="<f8").tobytes() for numbers in (summary, payload)]
    return bytes(msgpack.packb([tick, verdict, *packed]))


def message_sizes(tick: int, summary_size: int, payload_size: int) -> tuple[int, int]:
    """The bytes of a message over a link that is up, and over one that is cut."""
    return _sizes(2 ** tick.bit_length() - 1, summary_size, payload_size)  # a tick that packs as long


@cache
def _sizes(tick: int, summary_size: int, payload_size: int) -> tuple[int, int]:
    summary = [0.0] * summary_size
    return (
        len(encode_message(tick, UP, summary, [0.0] * payload_size)),
        len(encode_message(tick, BY_MEAN, summary, [])),
    )


def _bin_size(length: np.ndarray) -> np.ndarray:
    """Of so many bytes in msgpack."""
    return length + np.select([length < 2**8, length < 2**16], [2, 3], 5)
