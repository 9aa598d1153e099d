"""Devices hear damaged and made-up messages, and load damaged states. None may raise, or lose its estimate.

python -m benchmarks.fuzz_device [--seconds 600] [--seed 0]
"""

import argparse
import hashlib
import itertools
import math
import random
import struct
import time

import numpy as np

from benchmarks.narrow import narrow_device
from colme_dist import Device

_ODD = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, 5e-324, 1e-300, 1e-30, 1e12, 1e59, -3e60, 1e120, 1e240, 1e308]
_ODD += [math.nan, math.inf, -math.inf]


def damaged(data: bytes, rng: random.Random, width: int) -> bytes:
    """Numbers take `width` bytes. Most changes leave the rest of the message as it was."""
    kind, changed = rng.random(), bytearray(data)
    if kind < 0.1:
        return rng.choice(
            [data[: rng.randrange(len(data))], data + rng.randbytes(3), rng.randbytes(len(data))]
        )
    for _ in range(rng.choice([1, 1, 2, 8])):
        if kind < 0.4:
            changed[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        else:
            at, number = rng.randrange(len(data) - width), rng.choice([*_ODD, 10 ** rng.uniform(-80, 80)])
            changed[at : at + width] = struct.pack("<d", number)[8 - width :]
    return bytes(changed)


def fuzz(seed: int, kind: type = Device, ticks: int = 80) -> int:
    """One small fleet. Returns the number of damaged messages that it heard."""
    rng, count = random.Random(seed), 0
    settings = {key: rng.random() < 0.5 for key in ("track", "thrifty", "broadcast")}
    settings |= {
        "early": rng.random() < 0.8,
        "robust": rng.random() < 0.7,
        "warmup": rng.choice([2, 10]),
        "reconnect": True,
    }
    settings["quantities"] = quantities = rng.choice([1, 1, 2])
    names = range(5)
    devices = [kind(a, [b for b in names if b != a], settings) for a in names]
    scale, share = 10 ** rng.uniform(-5, 5), rng.choice([0.05, 0.5])
    for _, (a, device) in itertools.product(range(ticks), enumerate(devices)):
        reading = rng.choice([rng.gauss(0, scale)] * 6 + [None, scale]) if a else scale
        for to, data in device.step([reading] * quantities):
            for b in [to] if to is not None else set(names) - {a}:
                devices[b].receive(
                    a, data if rng.random() > share else damaged(data, rng, 3 if settings["thrifty"] else 8)
                )
                count += share
        found = np.array([device.estimate, device.standard_error, device.low, device.high], float)
        assert not np.isinf(found).any(), (seed, found)
        assert reading is None or np.isfinite(found[0]).all(), (seed, settings)
    load_damaged(devices[1].save(), rng, kind)
    return round(count)


def load_damaged(saved: bytes, rng: random.Random, kind: type) -> None:
    """Damage is refused. With the checksum made right, it is refused or makes a device."""
    for _ in range(20):
        data = damaged(saved, rng, 8)
        for each in (data, data[:-8] + hashlib.sha256(data[:-8]).digest()[:8]):
            try:
                kind.load(each)
            except ValueError:
                continue
            assert each is not data or data == saved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    end, first, messages = time.monotonic() + options.seconds, options.seed * 10**6, 0
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(first)):
        messages += fuzz(seed, Device if seed % 8 else narrow_device())
    print(f"{seed - first + 1:,} fleets heard {messages:,} damaged messages, with no exception.")


if __name__ == "__main__":
    main()
