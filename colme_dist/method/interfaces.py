"""The parts that a method is made of. `catalog.py` picks one of each, and `agents.py` runs them."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import inlined
from colme_dist.compiled.records import for_each
from colme_dist.core.early.belief import TIES
from colme_dist.core.moments import Moments
from colme_dist.core.own_interval import Own, whole_record
from colme_dist.core.wire.honesty import are_in_range
from colme_dist.core.wire.layout import POOLED
from colme_dist.method.links import Folds, Links, Recall
from colme_dist.method.messages import Inbox
from colme_dist.method.moments import sd_and_kurtosis
from colme_dist.scenario.method import Method
from colme_dist.state import Stateful

NO_EVIDENCE = Own(0.0, 0.0, 0.0, 0.0)


class Tick(NamedTuple):
    """All that the agents know of one quantity at one tick."""

    number: int  # by an agent's own clock
    readings: Floats  # NaN for none
    moments: Moments  # with those readings in
    links: Links  # as judged at this tick
    inbox: Inbox
    last_summaries: Floats
    summaries: Floats  # of this tick, once the rule has written them
    has_news: bool = True  # if not, the links and the inbox are just as they were at the last tick


class Rule(Stateful, ABC):
    """What an agent says of its readings, and how two such summaries are compared."""

    # Of the numbers in its summary, as `core/wire/layout.py` has them. The last LEVEL is the mean.
    kinds: list[int]
    recall: Recall | None = None  # for a rule whose links remember a number, at first 0. Symmetric, inlined

    @property
    def compared(self) -> int:
        """How many numbers `gap` and `weigh` may read of each end."""
        return len(self.kinds)

    @staticmethod
    def strictness(quantities: int) -> float:
        """A factor on the largest of so many quantities' gaps, for a rule with no `delta` to share out."""
        return 1.0

    @abstractmethod
    def summarize(self, tick: Tick) -> None:
        """Write those numbers at the start of each agent's row in `tick.summaries`."""

    def to_compare(self, own: Floats, inbox: Inbox, links: Links, chosen: Indices) -> tuple[Floats, Inbox]:
        """What `gap` and `weigh` are to read of the ends of these links. By default, their summaries."""
        return own, inbox

    @staticmethod
    @abstractmethod
    def gap(folds: Folds, ours: Floats, theirs: Floats) -> tuple[float, int]:
        """The largest gap between two summaries, and its fold. Over 1 cuts the link. Symmetric, inlined."""

    @staticmethod
    @abstractmethod
    def weigh(gap: float, ours: Floats, theirs: Floats) -> float:
        """The weight of a link that is up. Symmetric, inlined."""

    @staticmethod
    @inlined
    def is_honest(kinds: np.ndarray, summary: Floats, size: int, early: bool) -> bool:
        """Whether an honest agent could have sent the first `size` numbers. Inlined."""
        return are_in_range(kinds, summary, 0, size)

    def local_variance(self, moments: Moments) -> Floats:
        """The variance of each agent's own mean."""
        return sd_and_kurtosis(moments)[0] ** 2 / moments.count


class Standing(NamedTuple):
    """How each agent compares with its neighbours. Both are 1 unless a prior has found otherwise."""

    lead: Floats  # how many times as long as its own the records in its pool are
    say: Floats  # how much its evidence should count, which is little if it has taken a wild reading


class Estimator(Stateful, ABC):
    """What an agent puts into its pool, and the estimate that it makes from what comes back."""

    kinds: ClassVar[list[int]] = POOLED  # of the columns that it pools
    ties: ClassVar[int] = TIES

    def __init__(self, method: Method, agents: int) -> None:
        self._method = method
        self.own = np.zeros((agents, len(self.kinds)))
        self.pooled = np.zeros_like(self.own)
        self.estimate = np.full(agents, np.nan)
        self.trust = np.zeros(agents)  # the share of an agent's own noise that its estimate is rid of
        self.standing = Standing(*np.ones((2, agents)))

    @abstractmethod
    def contribute(self, tick: Tick) -> None:
        """Write `own`."""

    @abstractmethod
    def finish(self, tick: Tick) -> None:
        """Write `estimate`, now that the algorithm has written `pooled`."""

    @abstractmethod
    def variance(self, local: Floats, moments: Moments, links: Links) -> Floats:
        """The variance of the estimate, given that of the local mean."""

    def alone(self, moments: Moments) -> Floats:
        """What each agent would estimate with no neighbours."""
        return moments.mean

    def own_evidence(self, local: Floats, moments: Moments) -> Own:
        """`alone`, and how far it can be trusted."""
        return for_each(whole_record, NO_EVIDENCE, len(local), moments, local)

    def has_moved(self, said: Floats, summaries: Floats, pauses: Indices) -> Flags:
        """Whether each agent's level has moved since it sent the summary `said`, so many ticks ago."""
        return np.zeros(len(said), np.bool_)


class Knowledge(Protocol):
    """What agents know of one quantity."""

    links: Links
    moments: Moments
    estimator: Estimator


class Pools(NamedTuple):
    """An algorithm's inputs and outputs at one tick, a row for each agent."""

    own: Floats  # what it contributes
    sent: Floats  # its payload of the last tick
    sending: Floats  # out: its payload of this tick
    pooled: Floats  # out: the columns of `own`, pooled


class Pooling(Stateful, ABC):
    """An algorithm: how an agent pools its columns with those of its neighbours."""

    row: list[int]  # the kinds of the numbers in a row of its payload
    rows = 1  # From the second on, each link's own share, its *echo*, is taken off before they are sent
    link_floats = 0  # further numbers that it keeps for each link
    polls = False  # an agent hears from one peer a tick, rather than from all
    suspicion: Floats  # per link, under the defence. Over 1 cuts the link

    def attach(self, links: Links, ids: Indices) -> None:
        """Make room for these agents and their links."""
        self.echoes = np.zeros((len(links.verdict), 0))

    @abstractmethod
    def pool(self, tick: Tick, pools: Pools) -> None: ...

    def forget(self, links: Indices) -> None:
        """These slots have changed hands."""

    def by_depth(self, payloads: Floats, pooled: Floats) -> Floats | None:
        """The pooled mean that these agents would have at each depth from 0 up, if there are depths."""
        return None
