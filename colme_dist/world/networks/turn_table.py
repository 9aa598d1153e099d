"""One part of the turn network's messages, and which row of it each link holds."""

from collections.abc import Callable
from functools import cache

import numpy as np

from colme_dist.arrays import Codes, Floats, Indices, aligned_planes
from colme_dist.compiled import kernel
from colme_dist.compiled.prefetch import prefetch
from colme_dist.compiled.vectors import copy
from colme_dist.method.links import LOOK_AHEAD
from colme_dist.state import Gathered, LiveState, planes


class TurnTable:
    """For each quantity, `rows` has a layer for each turn, and then a row for each link to copy out to."""

    def __init__(self, quantities: int, turns: int, layer_rows: int, columns: int, heard: Indices) -> None:
        """`heard` is the row in a layer that each link listens to."""
        self._heard, self._first_copy = heard, turns * layer_rows
        self.rows = aligned_planes(quantities, self._first_copy + len(heard), columns)
        self.layers = self.rows[:, : self._first_copy].reshape(quantities, turns, layer_rows, columns)
        self.held = np.arange(self._first_copy, self.rows.shape[1], dtype=np.uint32)

    def hold(self, taken: Codes, turn: int) -> None:
        """The links for which `taken` is 1 now hold what this layer has for them."""
        _hold(taken, turn * self.layers.shape[2], self._heard, self.held)

    def copy_out(self, links: Indices) -> None:
        _copier(self.rows.shape[2])(links, self._first_copy, self.rows, self.held)

    def state(self, name: str) -> LiveState:
        return {
            **planes(
                f"link.ring_{name}", (Gathered(each, self._heard) for each in self.layers.swapaxes(1, 2))
            ),
            **planes(f"link.held_{name}", (Gathered(each, self.held) for each in self.rows)),
        }


@kernel
def _hold(taken: Codes, first_row: int, heard: Indices, held: Indices) -> None:
    for link in range(len(held)):  # a choice would become a masked store, which is slow on some processors
        held[link] += taken[link] * (first_row + heard[link] - held[link])


@cache
def _copier(columns: int) -> Callable[[Indices, int, Floats, Indices], None]:
    @kernel
    def copy_out(links: Indices, first_copy: int, rows: Floats, held: Indices) -> None:
        for place, link in enumerate(links):
            later = links[min(place + LOOK_AHEAD // 2, len(links) - 1)]
            for k in range(len(rows)):
                prefetch(rows[k], held[later])
                prefetch(rows[k], first_copy + later)
                if held[link] < first_copy:  # after a checkpoint it is there already
                    copy(rows[k, held[link]], rows[k, first_copy + link], columns)
            held[link] = first_copy + link

    return copy_out
