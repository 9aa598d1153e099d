"""An agent's tick for one quantity: judge its links, read, pool and estimate, as `Agents.step` does.

Readings are less an *origin* that follows them, so that 32-bit floats spend no digit on where zero is.
"""

import math

from ..arithmetic import INF, NAN, WIDE, Any, Row, sqrt
from ..moments import NO_MOMENTS, Moments, with_reading
from ..numbers import known
from ..own_interval import doubt, low_and_high
from ..records import A_LEVEL
from ..robust import tables as defence
from ..tables import add_share, pass_on, weigh_table
from ..verdicts import by_gap, settled, shared_gap
from ..wire import honesty
from ..wire.layout import BY_MEAN, FOLDS, NOTHING, SURVEY, UP, Layout
from .link import Link
from .memory import Memory, copy_into, new_row
from .method import Method, Turn
from .prior import Prior

_LONGEST_RECORD = 2.0**39 if WIDE else 2.0**20  # readings. In 32 bits, more would be lost in the sums
_SETTLED = 64  # readings, after which the origin moves only once in so many ticks


def _method_for(settings: dict, folds: tuple, cadence: Any) -> Method:
    """Only one is imported, as code takes most of a board's memory."""
    if settings["track"]:
        from .tracking import Tracking

        return Tracking(settings, cadence)
    from .steady import Steady

    return Steady(settings, folds)


class Agent(Memory):
    moments: Moments
    estimate: float
    trust: float
    origin: float
    said_readings: float  # that it had when it last spoke
    blanks = (
        ("moments", NO_MOMENTS),
        ("estimate", A_LEVEL),
        ("trust", 0.0),
        ("origin", 0.0),
        ("said_readings", 0.0),
    )
    rows = ("summary", "said")

    def __init__(self, settings: dict, cadence: Any) -> None:
        super().__init__()
        self._settings, self._folds = settings, tuple([fold in settings["folds"] for fold in FOLDS])
        self.method = method = _method_for(settings, self._folds, cadence)
        self._prior = Prior(method, settings) if settings["early"] else None
        self.layout = layout = Layout(
            method.summary + (SURVEY if self._prior else []),
            method.row,
            settings["depth"],
            settings["quantities"],
        )
        self.links: list = []
        self.summary, self._last_summary = new_row(layout.summary_size), new_row(layout.summary_size)
        self.said = new_row(layout.summary_size, NAN)  # its summary as its neighbours decoded it
        self.payload = new_row(layout.payload_size)
        self.parts: list = [self, method] + ([self._prior] if self._prior else [])

    def new_link(self, name: Any) -> Link:
        return Link(name, self.layout, self._settings["thrifty"] and self._settings["broadcast"])

    def is_honest(self, summary: Row, payload: Row) -> bool:
        kinds, size = self.layout.kinds, len(self.method.summary)
        return (
            self.method.is_summary(kinds, summary, size, self._settings["early"])
            and (not self._prior or honesty.is_survey(kinds, summary, size, summary[self.method.mean_column]))
            and honesty.is_payload(kinds, summary + list(payload), len(summary))
        )

    def gap(self, link: Link) -> tuple[float, int]:
        if link.suspicion > 1:
            return INF, BY_MEAN
        return self.method.gap(self._folds, self.said, link.summary) if link.heard != NOTHING else (0.0, UP)

    def judge(self, link: Link, own: float, largest: float, fold: int) -> None:
        """By its own gap, and the largest of any quantity's."""
        method, settings, ours, theirs = self.method, self._settings, self.said, link.summary
        largest *= method.strictness
        weight = method.weigh(shared_gap(own, largest), ours, theirs) if settings["weighted"] else 1.0
        verdict, weight = by_gap(largest, fold, weight)
        link.verdict, link.weight = settled(verdict, weight, link.verdict, link.heard, settings["reconnect"])
        if method.recall and link.heard != NOTHING:
            link.memory, most = method.recall(link.memory, link.verdict != UP, ours, theirs)
            link.weight = min(link.weight, most)
        if self._prior and not link.is_open(settings["reconnect"]):
            self._prior.sifted += 1 / len(self.links)

    def step(self, tick: int, reading: float) -> None:
        method, prior, layout = self.method, self._prior, self.layout
        reading = self._take(tick, reading)

        self.summary, self._last_summary = self._last_summary, self.summary
        up = sum([link.verdict == UP for link in self.links])
        turn = Turn(tick, reading, self.moments, self.links, up, self._last_summary, self.summary)
        method.summarize(turn)
        say = prior.listen(turn) if prior else 1.0

        own, pooled, totals = [0.0] * layout.columns, [0.0] * layout.columns, [0.0] * layout.payload_size
        method.contribute(turn, say, own)
        self._share_out(tick, own)
        for link in self.links:
            add_share(totals, link.share)
        pass_on(own, totals, layout.columns, layout.payload_size, self.payload, pooled)
        self.estimate, self.trust = method.finish(turn, prior.belief.lead if prior else 1.0, own, pooled)
        if prior:
            self.estimate = prior.pulled(self.estimate, self.moments, self.trust)

    def level(self) -> float:
        """Its own, or failing that its pool's, or zero. Compact messages are rounded around it."""
        for level in (self.method.alone(self.moments), self.estimate):
            if math.isfinite(level):
                return level
        return -self.origin

    def uncertainty(self) -> tuple[float, float, float]:
        """The standard error, low and high."""
        (variance, own), prior = self.method.uncertainty(self.moments), self._prior
        if prior:
            variance = prior.variance(variance, self.moments, self.trust) + doubt(own, self.estimate)
        low, high = low_and_high(own, self.moments, prior.belief.event if prior else NAN, self.estimate)
        return sqrt(variance), self.origin + low, self.origin + high

    def shift(self, by: float) -> None:
        super().shift(by)
        for row in (self.summary, self.said):
            copy_into(row, self.layout.shifted(row, (), by)[0])

    def _share_out(self, tick: int, own: Row) -> None:
        """Find each link's share of the pool."""
        held, robust = [], self._settings["robust"]
        for link in self.links:
            is_held = link.heard == UP and link.is_open(self._settings["reconnect"])
            weigh_table(is_held and (robust or link.weight), link.table, link.share)
            held += [link] * is_held
        if robust and held:
            tables, weights = [link.share for link in held], [link.weight for link in held]
            for link, odd in zip(held, defence.vet(tables, weights, self.method.row, own, self.moments)):
                link.suspicion = defence.suspected(link.suspicion, odd, link.weight, tick)

    def _take(self, tick: int, reading: float) -> float:
        """Return the reading less the origin, or NaN if it is of no use."""
        count = self.moments.count
        if count == 0 and known(reading):
            self._move_origin(reading)
        elif 0 < count < _SETTLED or (count and tick % _SETTLED == 0):
            self._move_origin(self.origin + self.level())
        if count < _LONGEST_RECORD:
            self.moments = with_reading(self.moments, reading - self.origin)
        return reading - self.origin if count < _LONGEST_RECORD or self._settings["track"] else NAN

    def _move_origin(self, origin: float) -> None:
        by, self.origin = self.origin - origin, origin
        for part in self.parts + self.links if by else ():
            part.shift(by)
