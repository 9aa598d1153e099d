"""Refusing the messages that no honest agent could have sent. `core/wire/honesty.py` says which those are."""

from collections.abc import Callable
from functools import cache

import numpy as np

from colme_dist.arrays import Flags, Floats
from colme_dist.compiled import kernel
from colme_dist.core.wire.honesty import is_payload, is_survey
from colme_dist.core.wire.layout import EXACT, LEVEL
from colme_dist.method.agents import Agents


class Screen:
    def __init__(self, agents: Agents) -> None:
        own = agents.rule.kinds
        self._kinds, mean = (
            np.array(agents.layout.kinds),
            max(np.flatnonzero(np.equal(own, LEVEL)), default=0),
        )
        self._knows_payloads = EXACT not in agents.layout.kinds[agents.layout.summary_size :]
        self._sizes = int(mean), len(own), agents.layout.summary_size
        self._early, self._screen = agents.method.early, _screener(agents.rule.is_honest)

    def __call__(self, messages: Floats, whole: Flags) -> Flags:
        """Which of them pass. Each row has all quantities' numbers, and the `whole` ones have payloads."""
        passed = np.ones(len(messages), np.bool_)
        self._screen(self._kinds, self._sizes, self._early, messages, whole & self._knows_payloads, passed)
        return passed


@cache
def _screener(is_honest: Callable[..., bool]) -> Callable[..., None]:
    @kernel
    def screen(
        kinds: np.ndarray,
        sizes: tuple[int, int, int],
        early: bool,
        messages: Floats,
        whole: Flags,
        passed: Flags,
    ) -> None:
        mean, own, summary = sizes
        for i in range(len(messages)):
            for first in range(0, messages.shape[1], len(kinds)):
                numbers = messages[i, first : first + len(kinds)]
                passed[i] &= (
                    is_honest(kinds, numbers, own, early)
                    and (own == summary or is_survey(kinds, numbers, own, numbers[mean]))
                    and (not whole[i] or is_payload(kinds, numbers, summary))
                )

    return screen
