"""One exported device with 10 neighbours, for MicroPython: micropython on_board.py '{"track": true}'

It hears its own messages back from them all, so that it needs no second device's memory.
"""

import gc
import json
import random
import sys
import time

from colme_device import Device

NEIGHBOURS, TICKS = list(range(1, 11)), 100


def main() -> None:
    settings = json.loads(sys.argv[1])
    device, seconds = Device(0, NEIGHBOURS, settings), time.time_ns()
    device.id = NEIGHBOURS[0]  # a broadcast has entries only for its sender's neighbours
    for _ in range(TICKS):
        for to, data in device.step(101_300 + 40 * (random.random() - 0.5)):
            for sender in NEIGHBOURS if to is None else [to]:
                device.receive(sender, data)
    seconds = (time.time_ns() - seconds) / 1e9
    saved = device.save()
    gc.collect()
    print(json.dumps([seconds / TICKS, gc.mem_alloc(), len(saved), sum(device.dropped.values())]))


main()
