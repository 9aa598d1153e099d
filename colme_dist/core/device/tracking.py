"""Tracking, for one agent."""

from ..arithmetic import WIDE, Any, Row
from ..early.belief import TRACKED_TIES
from ..moments import Moments
from ..own_interval import Own
from ..robust.trackers import PEER, tame, with_median_evidence
from ..tracking import rule, tracker
from ..tracking.joint import Now
from ..tracking.moving_averages import NO_AVERAGES, Averages, advanced
from ..tracking.neighbourhood import Heard, hear, nobody_heard
from ..wire.honesty import is_tracking
from ..wire.layout import NOTHING, SLOWEST, TRACKED, TRACKING
from .memory import new_row
from .method import Method, Turn

_OLDEST = 2.0**39 if WIDE else 2.0**23  # ticks. In 32 bits its age would soon stand still, so it is halved


class Tracking(Method):
    averages: Averages
    horizon: float
    state: tracker.Tracker
    blanks = (("averages", NO_AVERAGES), ("horizon", rule.LONGEST_HORIZON), ("state", tracker.NO_TRACKER))
    row, mean_column, ties = TRACKED, SLOWEST, TRACKED_TIES

    def __init__(self, settings: dict, cadence: Any) -> None:
        super().__init__(
            TRACKING, rule.gap, rule.weigh, rule.recall if settings["early"] else None, is_tracking
        )
        self._warmup, self.strictness = settings["warmup"], rule.strictness(settings["quantities"])
        self._robust = settings["robust"]
        self._manner = tracker.Manner(settings["depth"], cadence, settings["early"])

    def summarize(self, turn: Turn) -> None:
        own = advanced(self.averages, turn.moments.count, turn.reading)
        is_ready = turn.moments.count > self._warmup
        if own.age >= _OLDEST:
            own = Averages(own.means, own.weights, own.age / 2, own.rate, own.variance, own.burst)
        self.averages, self.horizon = own, rule.next_horizon(self.horizon, is_ready, turn.links_up)
        rule.write_summary(own, self.horizon, is_ready, turn.summary)

    def contribute(self, turn: Turn, say: float, own: Row) -> None:
        tracker.contribute(turn.summary, self.averages.rate, own)

    def finish(self, turn: Turn, lead: float, own: Row, pooled: Row) -> tuple[float, float]:
        heard = nobody_heard(turn.summary, turn.last_summary)
        if tracker.needs_help(self._manner, turn.summary):
            heard = self._listen(heard, turn)
        now = Now(turn.tick, turn.moments.count, turn.reading, turn.summary, turn.last_summary)
        pool = tracker.pool_means(own, pooled)
        self.state = tracker.tracked(self.state, self._manner, now, self.averages, heard, pool)
        return self.state.results.estimate, self.state.results.trust

    def alone(self, moments: Moments) -> float:
        return self.state.results.alone

    def uncertainty(self, moments: Moments) -> tuple[float, Own]:
        results, n = self.state.results, moments.count
        return tracker.variance_of(results, n), tracker.own_evidence(results, self.averages.variance, n)

    def has_moved(self, summary: Row, said: Row, pause: int) -> bool:
        return tracker.has_moved(self._manner.cadence, self.state.results.gain, summary, said, pause)

    def _listen(self, heard: Heard, turn: Turn) -> Heard:
        peers = [self._as_heard(turn.last_summary, turn.summary)]
        for link in turn.links:
            if link.heard != NOTHING:
                theirs = self._as_heard(link.summary, turn.summary)
                heard = hear(heard, turn.summary, theirs, link.weight)
                peers += [theirs] * (link.weight >= PEER)
        return with_median_evidence(heard, peers, new_row(len(peers))) if self._robust else heard

    def _as_heard(self, theirs: Row, ours: Row) -> Row:
        if not self._robust:
            return theirs
        tame(theirs, ours, tamed := new_row(len(TRACKING)))
        return tamed
