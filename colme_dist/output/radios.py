"""How much each radio frame holds, and how long it is on the air. docs/radios.md gives the sources."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats

_LORAWAN_HEADERS = 13  # bytes
_NO_PEERS = " LoRaWAN devices cannot hear each other: a server would have to relay every message."


class Radio(NamedTuple):
    title: str
    payload: int  # the most bytes of a message in one radio frame
    frame_seconds: Callable[[Floats], Floats]  # by payload
    duty_limit: float = 1.0  # the share of an hour for which a device may transmit
    transmit_ma: float = 4.8
    receive_ma: float = 4.6
    least_interval: float = 0.0  # seconds from one radio frame to the next
    caution: str = ""

    def airtime(self, messages: Floats, volume: Floats) -> Floats:
        """Seconds, for so many messages of `volume` bytes in all. Long ones count as full radio frames."""
        frames = np.maximum(messages, volume / self.payload)
        return frames * self.frame_seconds(np.round(volume / np.where(frames > 0, frames, 1), 6))


def lora_seconds(payload: Floats, spreading: int) -> Floats:
    """Semtech's formula, at 125 kHz with coding rate 4/5, 8 symbols of preamble, a header and a CRC."""
    bits = 8 * (payload + _LORAWAN_HEADERS) - 4 * spreading + 44
    bits_per_block = 4 * (spreading - 2 * (spreading >= 11))  # the slowest rates allow for clock drift
    return (12.25 + 8 + 5 * np.ceil(bits / bits_per_block)) * 2**spreading / 125_000


RADIOS = {
    # 6 bytes before the radio frame, and 25 of header and checksum, at 250 kbit/s.
    "802.15.4": Radio("IEEE 802.15.4", 102, lambda payload: (payload + 31) * 32e-6),
    # At 1 Mbit/s. A pointer of 17 bytes on each of three channels, then the data with 24 bytes round it.
    "ble": Radio(
        "BLE extended advertising", 241, lambda payload: (3 * 17 + payload + 24) * 8e-6, least_interval=0.02
    ),
    # The data on each of three channels, with 20 bytes round it.
    "ble-legacy": Radio(
        "BLE legacy advertising", 27, lambda payload: 3 * (payload + 20) * 8e-6, least_interval=0.02
    ),
    **{
        f"lorawan-dr{rate}": Radio(
            f"LoRaWAN EU868 at DR{rate}",
            payload,
            partial(lora_seconds, spreading=12 - rate),
            duty_limit=0.01,
            transmit_ma=45,
            receive_ma=4.2,
            caution=_NO_PEERS,
        )
        for rate, payload in enumerate((51, 51, 51, 115, 222, 222))
    },
}
