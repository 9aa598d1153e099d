"""Random numbers with no generator state.

Every draw is a hash of (seed, realization, purpose, agent or link, tick), so it comes out the same
on any shard, in any order, and after any restart.
"""

import hashlib

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.splitmix import Key, branch, uniform

__all__ = ["Key", "branch", "in_spell", "ranks", "shuffle", "stream", "uniform", "uniforms"]


def stream(seed: int, realization: int, purpose: str, quantity: int = 0) -> Key:
    """The key from which all draws for one purpose follow."""
    purpose += f" of quantity {quantity}" if quantity else ""
    digest = hashlib.blake2b(f"{seed} {realization} {purpose}".encode(), digest_size=8).digest()
    return Key(int.from_bytes(digest, "little"))


@inlined
def in_spell(before: bool, first: bool, share: float, length: float, key: Key) -> bool:
    """The next state of a chain that is on for `share` of the time, `length` steps in a row on average."""
    # Drawing afresh with chance c gives spells of 1 / (c (1 − share)) steps.
    afresh = first or uniform(key, 0) * length * (1 - share) < 1
    return uniform(key, 1) < share if afresh else before


@kernel
def shuffle(key: Key, items: Indices) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = int(uniform(key, i) * (i + 1))
        items[i], items[j] = items[j], items[i]


def ranks(key: Key, count: int) -> Indices:
    """A random order, from which exact shares of a fleet can be picked."""
    order = np.arange(count, dtype=np.uint32)
    shuffle(key, order)
    return order


def uniforms(key: Key, count: int) -> Floats:
    draws = np.empty(count)
    _fill(key, draws)
    return draws


@kernel
def _fill(key: Key, draws: Floats) -> None:
    for i in range(len(draws)):
        draws[i] = uniform(key, i)
