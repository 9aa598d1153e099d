"""What the default method and tracking each do for an agent: a rule, and an estimator."""

from collections import namedtuple

from ..arithmetic import Any, Row
from ..moments import Moments
from ..own_interval import Own
from .memory import Memory

# All that the agent knows at one tick. The moments have the reading in, and the links are as just judged.
Turn = namedtuple("Turn", "tick reading moments links links_up last_summary summary")


class Method(Memory):
    row: list  # the kinds of what it pools
    mean_column: int
    ties: int
    strictness = 1.0

    def __init__(self, summary: list, gap: Any, weigh: Any, recall: Any, is_summary: Any) -> None:
        super().__init__()
        self.summary, self.is_summary = summary, is_summary
        self.gap, self.weigh, self.recall = gap, weigh, recall

    def summarize(self, turn: Turn) -> None:
        raise NotImplementedError

    def contribute(self, turn: Turn, say: float, own: Row) -> None:
        raise NotImplementedError

    def finish(self, turn: Turn, lead: float, own: Row, pooled: Row) -> tuple[float, float]:
        """The estimate, and the trust in the pool."""
        raise NotImplementedError

    def alone(self, moments: Moments) -> float:
        raise NotImplementedError

    def uncertainty(self, moments: Moments) -> tuple[float, Own]:
        """The variance of the estimate, and what the agent would say alone."""
        raise NotImplementedError

    def has_moved(self, summary: Row, said: Row, pause: int) -> bool:
        return False
