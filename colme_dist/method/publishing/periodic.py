"""The usual publisher: plain messages of whole numbers, at every tick or at a fixed interval."""

import numpy as np

from colme_dist.core.wire import plain
from colme_dist.method.publishing.publisher import NAMED_LINK, Publisher


class Periodic(Publisher):
    def sizes(self, tick: int) -> tuple[int, int]:
        return plain.size_of(self._layout, tick, True), plain.size_of(self._layout, tick, False)

    def broadcast_sizes(
        self, tick: int, links: np.ndarray, addressed: np.ndarray, up: np.ndarray
    ) -> np.ndarray:
        return plain.broadcast_size(
            self._layout, tick, NAMED_LINK * addressed if self._method.rewire else links, up
        )

    def send_ticks(self, ticks: int) -> np.ndarray:
        return np.arange(1, ticks + 1, self.schedule.interval)
